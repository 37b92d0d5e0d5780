"""`uncertain: PATH`: a SALib parameter file, or a table of ranges with a header."""

import itertools
import math
import re
from pathlib import Path
from typing import NamedTuple

from ppsens.errors import refuse, suggest
from ppsens.inputs import cells
from ppsens.inputs.delimited import Grid, Row
from ppsens.inputs.distributions import ARGUMENT_NAMES, FAMILIES
from ppsens.inputs.grids import read_grid
from ppsens.inputs.headers import fold_name
from ppsens.inputs.space import read_input
from ppsens.inputs.tables import Table
from ppsens.notices import notify

#: An input as it would be written under `uncertain`.
Entry = dict[str, str | float]

_SALIB_KINDS = {
    "unif": "uniform",
    "logunif": "loguniform",
    "norm": "normal",
    "lognorm": "lognormal",
    "triang": "triangular",
    "truncnorm": "normal",
}
_SALIB_LAYOUT = "SALib's columns are name, low, high, then optionally a group and a distribution."
_HEADINGS = {
    "name": ("name", "names", "parameter", "parameters", "param", "input", "factor", "variable"),
    "low": ("low", "lower", "min", "minimum", "lowerbound", "lb", "minvalue", "from"),
    "high": ("high", "upper", "max", "maximum", "upperbound", "ub", "maxvalue", "to"),
    "dist": ("dist", "dists", "distribution"),
    "group": ("group", "groups"),
}
_MEANINGS = {spelling: key for key, spellings in _HEADINGS.items() for spelling in spellings}
_HEADER_WITHIN = 20  # rows, which leaves room for titles
_FEWEST_ARGUMENTS = min(len(family.needed) for family in FAMILIES.values())
_LARGEST_LOG = 700  # exp overflows soon after


class _Parameter(NamedTuple):
    line: int
    name: str
    entry: Entry


class _SalibRow(NamedTuple):
    name: str
    first: str  # the two numbers, whose meaning depends on the kind
    second: str
    group: str = ""
    kind: str = ""


def read_parameter_file(path: Path) -> dict[str, Entry]:
    """The file as the `uncertain` section of a study."""
    grid = read_grid(path)
    parameters = _by_header(grid) if _has_header(grid) else _by_position(grid)
    if not parameters:
        raise refuse(grid.name, "lists no parameter", fix=_SALIB_LAYOUT)
    section: dict[str, Entry] = {}
    for line, name, entry in parameters:
        where = f"{grid.name}, line {line} ({name})"
        if name in section:
            raise refuse(where, "the name is listed twice", fix="Keep one of the rows.")
        read_input(entry, where)  # checked here, while the line is known
        section[name] = entry
    return section


def _meaning(heading: str) -> str:
    plain = re.sub("[ _.-]", "", fold_name(heading))
    return _MEANINGS.get(plain, plain)


def _has_header(grid: Grid) -> bool:
    rows = grid.rows[:_HEADER_WITHIN]
    return any("name" in map(_meaning, row.cells) for row in rows if not row.has_value)


def _by_header(grid: Grid) -> list[_Parameter]:
    table = Table(grid, _MEANINGS)
    columns = _known_columns(table)
    numbers = {
        key: table.numbers(i).tolist() for key, i in columns.items() if key in ARGUMENT_NAMES
    }
    parameters = []
    for i, row in enumerate(table.rows):
        texts = {
            key: row.cells[column]
            for key, column in columns.items()
            if key in ("dist", "group") and not cells.is_missing(row.cells[column])
        }
        kind = texts.get("dist", "uniform").casefold()
        arguments = {key: own[i] for key, own in numbers.items() if not math.isnan(own[i])}
        entry: Entry = {**texts, "dist": _SALIB_KINDS.get(kind, kind)}
        # SALib's own names keep their meaning of the two bounds, even under a header.
        if kind in ("norm", "lognorm") and set(arguments) == {"low", "high"}:
            where = f"{grid.name}, line {row.line}"
            entry |= _from_salib(kind, arguments["low"], arguments["high"], where)
        else:
            entry |= arguments
        parameters.append(_Parameter(row.line, row.cells[columns["name"]], entry))
    return parameters


def _known_columns(table: Table) -> dict[str, int]:
    """Their positions, by meaning."""
    meanings = [_meaning(heading) for heading in table.header]
    columns = {
        key: i for i, key in enumerate(meanings) if key in ARGUMENT_NAMES or key in _HEADINGS
    }
    for key in columns:
        if meanings.count(key) > 1:
            rule = f"two columns give '{key}'"
            raise refuse(table.name, rule, got=table.header, fix="Remove one.")
    if "name" not in columns or len(ARGUMENT_NAMES.intersection(columns)) < _FEWEST_ARGUMENTS:
        rule = (
            "a table of ranges needs the columns name, low and high (or a distribution's arguments)"
        )
        raise refuse(table.name, rule, got=", ".join(table.header), fix="Rename the two to use.")
    return columns


def _by_position(grid: Grid) -> list[_Parameter]:
    mark = cells.decimal_mark(cell for row in grid.rows for cell in row.cells)
    parameters: list[_Parameter] = []
    for row in grid.rows:
        where = f"{grid.name}, line {row.line}"
        if parameters or row.has_value:
            parameters.append(_read_salib_row(row, mark, where))
        else:
            notify(f"{where} holds no number and was skipped.")
    return parameters


def _read_salib_row(row: Row, mark: cells.DecimalMark | None, where: str) -> _Parameter:
    given = list(itertools.takewhile(lambda cell: not cell.startswith("#"), row.cells))
    while given and not given[-1]:
        given.pop()
    fields = _salib_fields(given, where)
    try:
        first = cells.number(fields.first, mark)
        second = cells.number(fields.second, mark)
    except cells.UnreadableError as error:
        raise refuse(where, error.cause, got=given, fix=error.fix) from None
    kind = "unif" if cells.is_missing(fields.kind) else fields.kind.casefold()
    entry = _from_salib(kind, first, second, where)
    if not cells.is_missing(fields.group):
        entry["group"] = fields.group
    return _Parameter(row.line, fields.name, entry)


def _salib_fields(given: list[str], where: str) -> _SalibRow:
    try:
        fields = _SalibRow(*given)
    except TypeError:
        rule = "a row has three to five entries"
        raise refuse(where, rule, got=given, fix=_SALIB_LAYOUT) from None
    if cells.is_value(fields.group):
        rule = "three numbers leave it unclear which are the bounds"
        fix = f"{_SALIB_LAYOUT} Remove the extra column, or add a header that names low and high."
        raise refuse(where, rule, got=given, fix=fix)
    word = fields.group
    if not fields.kind and (word.casefold() in _SALIB_KINDS or word.casefold() in FAMILIES):
        notify(f"{where}: '{word}' was read as a distribution, where SALib would read a group.")
        return fields._replace(group="", kind=word)
    return fields


def _from_salib(written_kind: str, first: float, second: float, where: str) -> Entry:
    """SALib's two positional numbers as named arguments."""
    kind = _SALIB_KINDS.get(written_kind, written_kind)
    if kind not in FAMILIES:
        fix = suggest(written_kind, _SALIB_KINDS)
        raise refuse(where, "unknown distribution", got=written_kind, fix=fix)
    if kind in ("uniform", "loguniform"):
        return {"dist": kind, "low": first, "high": second}
    if kind == "normal" and written_kind != "truncnorm":
        notify(f"{where}: as in SALib, this is a normal with mean {first:g} and sd {second:g}.")
        return {"dist": kind, "mean": first, "sd": second}
    if kind == "lognormal":
        median = math.exp(min(first, _LARGEST_LOG))
        notify(
            f"{where}: as in SALib, {first:g} is the mean of the log, so the median is {median:g}."
        )
        return {"dist": kind, "median": median, "sigma": second}
    fix = f"Use a header with the columns name, dist, {', '.join(FAMILIES[kind].needed)}."
    raise refuse(where, "this distribution needs named arguments", got=written_kind, fix=fix)
