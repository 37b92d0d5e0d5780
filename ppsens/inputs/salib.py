"""SALib's way to describe inputs: a `problem` dict, and numbers whose meaning is their position."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs.distributions import FAMILIES, family_named
from ppsens.notices import notify
from ppsens.unused import announce_key

#: An input as it would be written under `uncertain`.
Entry = dict[str, object]

_KEYS = ("num_vars", "names", "bounds", "groups", "dists", "outputs", "sample_scaled")
_OLD_TRIANGLE = ("high", "share")  # which starts at 0
_LARGEST_LOG = 700  # exp overflows soon after


def is_problem(entry: Mapping[str, object]) -> bool:
    """An input's range is a list too, but not one of words or of lists."""
    names = entry.get("names")
    return "bounds" in entry and isinstance(names, list) and any(isinstance(n, str) for n in names)


def read_problem(problem: Mapping[str, object]) -> dict[str, Entry]:
    """As the `uncertain` section of a study."""
    given = checks.mapping(problem, "uncertain (a SALib problem)", _KEYS)
    names = [checks.text(name, "uncertain.names") for name in given["names"]]
    if len(set(names)) < len(names) or given.get("num_vars", len(names)) != len(names):
        rule = "a SALib problem has num_vars names, each once"
        raise refuse("uncertain.names", rule, got=names, fix="Correct one of them.")

    def for_each(key: str, default: object) -> list[object]:
        entries = checks.sequence(given.get(key), f"uncertain.{key}") or [default] * len(names)
        if len(entries) != len(names):
            rule = f"needs an entry for each of the {len(names)} names"
            raise refuse(f"uncertain.{key}", rule, got=entries, fix="Complete it.")
        return entries

    if given.get("outputs"):
        announce_key("uncertain.outputs", "the study's own outputs key names them")
    section = {}
    rows = zip(
        names,
        for_each("bounds", None),
        for_each("dists", "unif"),
        for_each("groups", None),
        strict=True,
    )
    for name, bounds, kind, group in rows:
        where = f"uncertain.bounds ({name})"
        numbers = [checks.number(number, where) for number in checks.sequence(bounds, where)]
        if kind == "triang" and len(numbers) == len(_OLD_TRIANGLE):
            numbers.insert(0, 0.0)
        section[name] = from_positions(checks.text(kind, "uncertain.dists"), numbers, where)
        if group is not None:
            section[name]["group"] = group
    return section


def from_positions(word: str, numbers: Sequence[float], where: str) -> Entry:
    """The named arguments that SALib's `numbers` stand for in a distribution."""
    kind = family_named(word, where)
    truncated = word.casefold().startswith("trunc")
    described: tuple[Any, ...] = (kind, *numbers)
    match described:
        case ("uniform" | "loguniform" | "integer", low, high):
            return {"dist": kind, "low": low, "high": high}
        case ("normal", mean, sd) if not truncated:
            notify(f"{where}: as in SALib, this is a normal with mean {mean:g} and sd {sd:g}.")
            return {"dist": kind, "mean": mean, "sd": sd}
        case ("normal", low, high, mean, sd) if truncated:
            return {"dist": kind, "mean": mean, "sd": sd, "low": low, "high": high}
        case ("lognormal", mean_of_log, sigma):
            median = math.exp(min(mean_of_log, _LARGEST_LOG))
            notify(
                f"{where}: as in SALib, {mean_of_log:g} is the mean of the log, "
                f"so the median is {median:g}."
            )
            return {"dist": kind, "median": median, "sigma": sigma}
        case ("triangular", low, high, share):
            mode = low + checks.number(share, f"{where}, the peak as a share", 0, 1) * (high - low)
            notify(
                f"{where}: as in SALib, {share:g} is a share of the range: the peak is {mode:g}."
            )
            return {"dist": kind, "low": low, "mode": mode, "high": high}
        case ("weibull", shape, scale) | ("weibull", shape, scale, 0):
            notify(f"{where}: as in SALib, the Weibull has shape {shape:g} and scale {scale:g}.")
            return {"dist": kind, "shape": shape, "scale": scale}
    fix = f"Give it dist, {', '.join(FAMILIES[kind].needed)} by name: in a file, under a header."
    rule = f"with {len(numbers)} numbers, this distribution needs named arguments"
    raise refuse(where, rule, got=word, fix=fix)
