"""A table of ranges whose header says what its columns are."""

import math
import re
from typing import NamedTuple

from ppsens.errors import refuse
from ppsens.inputs import cells, salib
from ppsens.inputs.distributions import FAMILIES, NUMERIC_ARGUMENTS, family_named, known_family
from ppsens.inputs.headers import fold_name
from ppsens.inputs.salib import Entry
from ppsens.inputs.tables import Table
from ppsens.notices import notify

_HEADINGS = {
    "name": (
        *("name", "names", "parameter", "parameters", "param", "params", "par", "parametername"),
        *("input", "factor", "variable"),
    ),
    "low": ("low", "lower", "min", "minimum", "lowerbound", "lb", "minvalue", "from", "lo"),
    "high": ("high", "upper", "max", "maximum", "upperbound", "ub", "maxvalue", "to", "hi"),
    "mean": ("mean", "average", "avg"),
    "sd": ("sd", "std", "stdev", "stddev", "standarddeviation", "se", "stderr", "stderror"),
    "mode": ("mode", "peak", "mostlikely"),
    "dist": ("dist", "dists", "distribution"),
    "group": ("group", "groups"),
    **{name: (name,) for name in ("median", "sigma", "alpha", "beta", "shape", "scale")},
}
#: What each heading means, in its plain form.
MEANINGS = {spelling: key for key, spellings in _HEADINGS.items() for spelling in spellings}
_VALUE_HEADINGS = ("value", "nominal", "default", "baseline", "base", "estimate", "mean")
_FIXED = ("fixed", "constant", "const")
_LOG_HEADING = re.compile("(is)?log(10|scale|uniform|arithmic|transform(ed)?)?")
_SWITCH_HEADING = re.compile(
    "(is)?(included?|used?|active|enabled?|vary|varied|free|fixed|uncertain|excluded?|skip)"
)
_FEWEST_ARGUMENTS = 2


class Parameter(NamedTuple):
    line: int
    name: str
    entry: Entry


def plain(heading: str) -> str:
    return re.sub("[ _.-]", "", fold_name(heading))


def parameters(table: Table) -> list[Parameter]:
    columns = _known_columns(table)
    arguments = {
        key: table.numbers(i).tolist() for key, i in columns.items() if key in NUMERIC_ARGUMENTS
    }
    others = [i for i in range(len(table.header)) if i not in columns.values()]
    kinds = {
        i: words for i in (*others, columns.get("dist")) if (words := _kinds_in(table, i, columns))
    }
    _account_for(table, [i for i in others if i not in kinds and i not in table.chosen_by])

    found = []
    for i, row in enumerate(table.rows):
        name = row.cells[columns["name"]]
        where = f"{table.name}, line {row.line} ({name})"
        given = {key: own[i] for key, own in arguments.items() if not math.isnan(own[i])}
        words = [own[i] for own in kinds.values() if own[i]]
        if any(fold_name(word) in _FIXED for word in words):
            entry = _fixed(table, i, where)
        else:
            entry = _entry(_one_kind(words, where), given, where)
        if "group" in columns and not cells.is_missing(row.cells[columns["group"]]):
            entry["group"] = row.cells[columns["group"]]
        found.append(Parameter(row.line, name, entry))
    return found


def _known_columns(table: Table) -> dict[str, int]:
    """Their positions, by meaning."""
    columns: dict[str, int] = {}
    for i, heading in enumerate(table.header):
        key = MEANINGS.get(plain(heading))
        if key == "scale" and not table.is_numeric(i):  # linear or log, and not a gamma's
            continue
        if key in columns:
            fix = f"Rename one, as in {table.source.option(f'columns: {{{i + 1}: unused}}')}."
            raise refuse(table.name, f"two columns give '{key}'", got=table.header, fix=fix)
        if key:
            columns[key] = i
    if "name" not in columns and 0 not in columns.values() and not table.is_numeric(0):
        columns["name"] = 0  # R writes row names under no heading
    if "name" not in columns or len(NUMERIC_ARGUMENTS.intersection(columns)) < _FEWEST_ARGUMENTS:
        rule = (
            "a table of ranges needs the columns name, low and high (or a distribution's arguments)"
        )
        fix = f"Say which they are, as in {table.source.option('columns: {2: low, 3: high}')}."
        raise refuse(table.name, rule, got=", ".join(table.header), fix=fix)
    return columns


def _kinds_in(table: Table, column: int | None, columns: dict[str, int]) -> list[str]:
    """Each row's word for its distribution, if the column holds such words under any heading."""
    if column is None:
        return []
    texts = ["" if cells.is_missing(text) else text for text in table.texts(column)]
    if _LOG_HEADING.fullmatch(plain(table.header[column])):
        flags = cells.flags(texts) or {"1": 1.0, "0": 0.0}
        if all(text.casefold() in flags for text in texts if text):
            return ["log" if flags.get(text.casefold()) else "" for text in texts]
    if column == columns.get("dist") or any(map(_names_a_kind, texts)):
        return texts
    return []


def _names_a_kind(word: str) -> bool:
    return known_family(word) is not None or fold_name(word) in _FIXED


def _one_kind(words: list[str], where: str) -> str | None:
    """One column may give the distribution, and another its scale or the type of its numbers."""
    special = {family_named(word, where): word for word in words}
    if len(special) > 1:
        special.pop("uniform", None)
    if len(special) > 1:
        rule = "its columns name different distributions"
        raise refuse(where, rule, got=words, fix="Give one, such as lognormal.")
    return next(iter(special.values()), None)


def _entry(word: str | None, given: dict[str, float], where: str) -> Entry:
    bounds = [given[key] for key in ("low", "high") if key in given]
    if word is None:
        word = _implied_kind(given, where)
    # SALib's own names keep their meaning of the two bounds, even under a header.
    if word.casefold() in ("norm", "lognorm") and set(given) == {"low", "high"}:
        return salib.from_positions(word, bounds, where)
    kind = family_named(word, where)
    if kind == "normal" and given.get("sd") == 0 and "mean" in given:
        return {"dist": "uniform", "low": given["mean"], "high": given["mean"]}
    family = FAMILIES[kind]
    # Beside a range, a central value is only the nominal one.
    unused = [
        key for key in ("mean", "median", "mode") if key in given and key not in family.arguments
    ]
    if unused and given.keys() >= set(family.needed):
        notify(f"{where}: a {kind} distribution makes no use of the {unused[0]}.")
        given = {key: value for key, value in given.items() if key not in unused}
    return {"dist": kind, **given}


def _implied_kind(given: dict[str, float], where: str) -> str:
    if set(given) == {"mean", "sd"}:
        notify(f"{where}: a mean and an sd were read as a normal distribution.")
        return "normal"
    if not set(given) <= {"low", "high", "mean", "median"}:
        fix = "Add a column dist, with uniform, normal, lognormal, triangular or the like."
        raise refuse(where, "the columns leave its distribution unclear", got=given, fix=fix)
    return "uniform"


def _fixed(table: Table, row: int, where: str) -> Entry:
    headings = [plain(heading) for heading in table.header]
    columns = [headings.index(heading) for heading in _VALUE_HEADINGS if heading in headings]
    bounds = [i for i, heading in enumerate(headings) if MEANINGS.get(heading) in ("low", "high")]
    for candidates in (columns[:1], bounds):
        values = {
            value for i in candidates if not math.isnan(value := float(table.numbers(i)[row]))
        }
        if len(values) == 1:
            return {"dist": "uniform", **dict.fromkeys(("low", "high"), values.pop())}
    raise refuse(where, "a fixed parameter needs one value", fix="Make its low and high equal.")


def _account_for(table: Table, unused: list[int]) -> None:
    for column in unused:
        heading = table.header[column]
        if _SWITCH_HEADING.fullmatch(plain(heading)) and len(set(table.texts(column))) > 1:
            example = table.source.option(f"where: {{{heading}: {table.texts(column)[0]}}}")
            rule = f"column '{heading}' seems to say which rows count"
            raise refuse(table.name, rule, fix=f"Choose them, as in {example}.")
    headings = [table.header[i] or f"number {i + 1}" for i in unused if any(table.texts(i))]
    if headings:
        notify(f"{table.name}: these columns have no bearing on the ranges: {', '.join(headings)}.")
