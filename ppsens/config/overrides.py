"""Overrides in Hydra's syntax: key=value, +key=value, ~key, and sweeps."""

import itertools
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ppsens.errors import InputError, refuse
from ppsens.inputs import yamlio

MAX_JOBS = 10_000
PATH_KEYS = ("out", "draws", "uncertain", "study.data", "experiment")
_FORMULA_KEYS = (
    "model.equations.",
    "model.definitions.",
    "model.initial.",
    "model.labels.",
    "model.harvest",
    "solver.denominator",
    "outputs.",
)
_MAX_LENGTH, _MAX_BRACKETS = 20_000, 20


class Override(NamedTuple):
    key: str
    value: Any  # None also stands for ~key


def is_override(word: str) -> bool:
    """Whether a command-line word is an override and not the path of a study file."""
    if word.startswith("~") and not re.search(r"[/\\]|\.ya?ml$", word):
        return True
    key = word.partition("=")[0]
    return "=" in word and not re.search(r"[/\\]", key) and not os.path.isfile(word)  # noqa: PTH113


def parse(texts: Sequence[str]) -> list[Override]:
    found = []
    for text in texts:
        key, values = _parse(text)
        if len(values) > 1:
            fix = "Add -m to run a sweep, write [a,b] for a list, or use a decimal point."
            raise refuse(key, "a comma makes several values", got=text, fix=fix)
        found.append(Override(key, values[0]))
    return found


def sweep(texts: Sequence[str]) -> tuple[list[str], list[list[Override]]]:
    """The keys that vary, and the overrides of each job."""
    parsed = [_parse(text) for text in texts]
    choices = [[Override(key, value) for value in values] for key, values in parsed]
    jobs = [list(job) for job in itertools.islice(itertools.product(*choices), MAX_JOBS + 1)]
    if len(jobs) > MAX_JOBS:
        raise refuse("multirun", f"has at most {MAX_JOBS:,} jobs", fix="Shorten the lists.")
    return list(dict.fromkeys(key for key, values in parsed if len(values) > 1)), jobs


def _parse(text: str) -> tuple[str, list[Any]]:
    # The key is split off here because Hydra's grammar admits only ASCII names.
    key, equals, raw = (part.strip() for part in str(text).partition("="))
    if key.startswith("~"):
        return key[1:], [None]
    key = key.lstrip("+")
    if not equals or not all(key.split(".")) or len(raw) > _MAX_LENGTH:
        fix = "Write it like study.n=1024, with no spaces; a study file goes first."
        raise refuse("override", "must be key=value", got=text, fix=fix)
    structured = raw[:1] in ("[", "{") and key != "out"
    if raw == "null":
        return key, [None]
    if (key in PATH_KEYS or key.startswith(_FORMULA_KEYS)) and not structured:
        numbers = [yamlio.scalar(part.strip()) for part in raw.split(",")]
        if key not in PATH_KEYS and all(isinstance(x, int | float) for x in numbers):
            return key, numbers
        quoted = re.fullmatch("'(.*)'|\"(.*)\"", raw)
        literal = raw[1:-1] if quoted else raw
        return key, literal.split(",") if key == "experiment" else [literal]
    return key, _values(key, raw, structured)


def _values(key: str, raw: str, structured: bool) -> list[Any]:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    if raw.count("[") + raw.count("{") + raw.count("(") <= _MAX_BRACKETS:
        try:
            override = OverridesParser.create().parse_override(f"key={raw}")
            if not override.is_sweep_override():
                return [_plain(override.value())]
            return [_plain(v) for v in itertools.islice(override.sweep_iterator(), MAX_JOBS + 1)]
        except HydraException:
            pass
    if not structured:
        return [yamlio.scalar(raw)]
    try:  # brackets round formulas or Greek names
        return [yamlio.parse(re.sub(r":(?=\S)", ": ", raw), key).data]
    except InputError:
        fix = "Check its brackets, and put quotes round a formula with commas."
        raise refuse(key, "the value cannot be read", got=raw, fix=fix) from None


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return getattr(value, "text", value)
