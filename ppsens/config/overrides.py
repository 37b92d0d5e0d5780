"""Overrides in Hydra's syntax: key=value, +key=value, ~key, and sweeps."""

import itertools
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from ppsens.errors import InputError, refuse
from ppsens.inputs import yamlio

MAX_JOBS = 10_000
TABLE_KEYS = ("draws", "uncertain", "study.data")
# Values of these two kinds bypass Hydra's grammar, which gives meanings to ( ) , = and spaces.
PATH_KEYS = ("out", "experiment", *TABLE_KEYS, "draws.file", "study.data.file")
_FORMULA_KEYS = (
    "model.equations.",
    "model.definitions.",
    "model.initial.",
    "model.labels.",
    "model.harvest",
    "solver.denominator",
    "outputs.",
)
# Hydra's parser is recursive, and slow on long or deeply nested values.
_MAX_LENGTH = 20_000
_MAX_BRACKETS = 20

_SLASH = re.compile(r"[/\\]")
_TIGHT_COLON = re.compile(r":(?![\s/\\])")  # but not that of C:\counts.csv
_QUOTED = re.compile("'.*'|\".*\"")


class Override(NamedTuple):
    key: str
    value: object  # None also stands for ~key


class Sweep(NamedTuple):
    keys: list[str]  # those that vary
    jobs: list[list[Override]]


def is_override(word: str) -> bool:
    """Whether a command-line word is an override and not the path of a study file."""
    if word.startswith("~") and not (_SLASH.search(word) or word.endswith((".yaml", ".yml"))):
        return True
    key, equals, _ = word.partition("=")
    # Not Path.is_file, which raises for a name that is too long.
    return bool(equals) and not _SLASH.search(key) and not os.path.isfile(word)  # noqa: PTH113


def parse(texts: Sequence[str]) -> list[Override]:
    overrides = []
    for text in texts:
        first, *others = _alternatives(text)
        if others:
            fix = "Add -m to run a sweep, write [a,b] for a list, or use a decimal point."
            raise refuse(first.key, "a comma makes several values", got=text, fix=fix)
        overrides.append(first)
    return overrides


def sweep(texts: Sequence[str]) -> Sweep:
    """A job for each combination of the values that the overrides list."""
    alternatives = [_alternatives(text) for text in texts]
    combinations = itertools.islice(itertools.product(*alternatives), MAX_JOBS + 1)
    jobs = [list(combination) for combination in combinations]
    if len(jobs) > MAX_JOBS:
        raise refuse("multirun", f"has at most {MAX_JOBS:,} jobs", fix="Shorten the lists.")
    varied = [first.key for first, *others in alternatives if others]
    return Sweep(list(dict.fromkeys(varied)), jobs)


def _alternatives(text: str) -> list[Override]:
    """An override for each value in the text. There is at least one."""
    # The key is split off here because Hydra's grammar admits only ASCII names.
    key, equals, raw = (part.strip() for part in str(text).partition("="))
    if key.startswith("~"):
        return [Override(key.removeprefix("~"), None)]
    key = key.lstrip("+")
    if not equals or not all(key.split(".")) or len(raw) > _MAX_LENGTH:
        fix = "Write it like study.n=1024, with no spaces; a study file goes first."
        raise refuse("override", "must be key=value", got=text, fix=fix)
    values = _values(key, raw)
    if not values:
        raise refuse(key, "the sweep has no values", got=raw, fix="Check its ends and its step.")
    return [Override(key, value) for value in values]


def _values(key: str, raw: str) -> Sequence[object]:
    if raw == "null":
        return [None]
    if raw.startswith(("[", "{")) and key != "out":
        return _by_hydra(raw) or [_as_yaml(key, raw)]
    if key == "experiment":
        return _unquoted(raw).split(",")
    if key in PATH_KEYS or key.endswith(".decimal"):
        return [_unquoted(raw)]
    if key.startswith(_FORMULA_KEYS):
        parts = [yamlio.scalar(part.strip()) for part in raw.split(",")]
        only_numbers = all(isinstance(part, int | float) for part in parts)
        return parts if only_numbers else [_unquoted(raw)]
    values = _by_hydra(raw)
    return [yamlio.scalar(raw)] if values is None else values


def _unquoted(raw: str) -> str:
    return raw[1:-1] if _QUOTED.fullmatch(raw) else raw


def _by_hydra(raw: str) -> list[object] | None:
    """The value, or the values of a sweep. None if Hydra's grammar does not admit the text."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    if sum(map(raw.count, "[{(")) > _MAX_BRACKETS:
        return None
    try:
        override = OverridesParser.create().parse_override(f"key={raw}")
        if not override.is_sweep_override():
            return [_plain(override.value())]
        values = itertools.islice(override.sweep_iterator(), MAX_JOBS + 1)
        return [_plain(value) for value in values]
    except HydraException:
        return None


def _as_yaml(key: str, raw: str) -> object:
    """For brackets round formulas or Greek names. Unlike Hydra, YAML needs a space after `:`."""
    try:
        return yamlio.parse(_TIGHT_COLON.sub(": ", raw), key).data
    except InputError:
        fix = "Check its brackets, and put quotes round a formula with commas."
        raise refuse(key, "the value cannot be read", got=raw, fix=fix) from None


def _plain(value: object) -> object:
    """With Hydra's quoted strings as text."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return getattr(value, "text", value)
