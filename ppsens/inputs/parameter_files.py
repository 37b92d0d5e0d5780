"""`uncertain: PATH`: a SALib parameter file, or a table of ranges with a header."""

import math
import re
from pathlib import Path
from typing import Any

from ppsens.errors import InputError, refuse, suggest
from ppsens.inputs import cells
from ppsens.inputs.distributions import ARGUMENTS, Distribution
from ppsens.inputs.grids import Grid, Row, read_grid
from ppsens.inputs.tables import Table, fold_name
from ppsens.notices import notify

_SALIB_NAMES = {"unif": "uniform", "logunif": "loguniform", "norm": "normal"}
_SALIB_NAMES |= {"lognorm": "lognormal", "triang": "triangular", "truncnorm": "normal"}
_HEADINGS = {
    "name": ("name", "names", "parameter", "parameters", "param", "input", "factor", "variable"),
    "low": ("low", "lower", "min", "minimum", "lowerbound", "lb", "minvalue", "from"),
    "high": ("high", "upper", "max", "maximum", "upperbound", "ub", "maxvalue", "to"),
    "dist": ("dist", "dists", "distribution"),
    "group": ("group", "groups"),
}
_NUMERIC = {name for needed, optional in ARGUMENTS.values() for name in (*needed, *optional)}
_LAYOUT = "SALib's columns are name, low, high, then optionally a group and a distribution."


def read_parameter_file(path: Path) -> dict[str, Any]:
    """The file as the `uncertain` section of a study."""
    grid = read_grid(path)
    headed = any(
        _meaning(cell) == "name"
        for row in grid.rows[:20]
        for cell in row.cells
        if not any(map(cells.is_value, row.cells))
    )
    result: dict[str, Any] = {}
    for row, name, entry in _by_header(grid) if headed else _by_position(grid):
        where = f"{grid.name}, line {row.line} ({name})"
        if name in result:
            raise refuse(where, "the name is listed twice", fix="Keep one of the rows.")
        Distribution.read({key: entry[key] for key in entry if key != "group"}, where)
        result[name] = entry
    if not result:
        raise refuse(grid.name, "lists no parameter", fix=_LAYOUT)
    return result


def _meaning(heading: str) -> str:
    plain = re.sub("[ _.-]", "", fold_name(heading))
    return next((key for key, spellings in _HEADINGS.items() if plain in spellings), plain)


def _by_header(grid: Grid) -> list[tuple[Row, str, dict[str, Any]]]:
    table = Table(grid, [spelling for spellings in _HEADINGS.values() for spelling in spellings])
    meanings = [_meaning(heading) for heading in table.header]
    columns = {key: i for i, key in enumerate(meanings) if key in _NUMERIC or key in _HEADINGS}
    for key in columns:
        if meanings.count(key) > 1:
            raise refuse(
                grid.name, f"two columns give '{key}'", got=table.header, fix="Remove one."
            )
    if "name" not in columns or len(_NUMERIC & {*columns}) < 2:
        rule = (
            "a table of ranges needs the columns name, low and high (or a distribution's arguments)"
        )
        raise refuse(grid.name, rule, got=", ".join(table.header), fix="Rename the two to use.")
    numbers = {key: table.numbers(column) for key, column in columns.items() if key in _NUMERIC}
    found = []
    for i, row in enumerate(table.rows):
        words = {key: row.cells[column] for key, column in columns.items() if key not in _NUMERIC}
        name = words.pop("name")
        words = {key: word for key, word in words.items() if not cells.is_missing(word)}
        kind = words.get("dist", "uniform").casefold()
        entry = {
            key: float(values[i]) for key, values in numbers.items() if not math.isnan(values[i])
        }
        if kind in ("norm", "lognorm") and {*entry} == {"low", "high"}:
            entry = _salib(kind, entry["low"], entry["high"], f"{grid.name}, line {row.line}")
        found.append((row, name, {**words, "dist": _SALIB_NAMES.get(kind, kind), **entry}))
    return found


def _by_position(grid: Grid) -> list[tuple[Row, str, dict[str, Any]]]:
    mark = cells.decimal_mark(cell for row in grid.rows for cell in row.cells)
    found: list[tuple[Row, str, dict[str, Any]]] = []
    for row in grid.rows:
        where = f"{grid.name}, line {row.line}"
        if not any(map(cells.is_value, row.cells)) and not found:
            notify(f"{where} holds no number and was skipped.")
            continue
        given = next((row.cells[:i] for i, c in enumerate(row.cells) if c[:1] == "#"), row.cells)
        while given and not given[-1]:
            given = given[:-1]
        if not 3 <= len(given) <= 5:
            raise refuse(where, "a row has three to five entries", got=given, fix=_LAYOUT)
        name, first, second, group, kind = [*given, "", ""][:5]
        if cells.is_value(group):
            fix = f"{_LAYOUT} Remove the extra column, or add a header that names low and high."
            raise refuse(
                where, "three numbers leave it unclear which are the bounds", got=given, fix=fix
            )
        if not kind and (group.casefold() in _SALIB_NAMES or group.casefold() in ARGUMENTS):
            notify(
                f"{where}: '{group}' was read as a distribution, where SALib would read a group."
            )
            group, kind = "", group
        try:
            low, high = cells.number(first, mark), cells.number(second, mark)
        except cells.UnreadableError as error:
            raise refuse(where, error.args[0], got=given, fix=error.args[1]) from None
        entry = _salib("unif" if cells.is_missing(kind) else kind.casefold(), low, high, where)
        found.append((row, name, entry if cells.is_missing(group) else {**entry, "group": group}))
    return found


def _salib(kind: str, first: float, second: float, where: str) -> dict[str, Any]:
    """SALib's two positional numbers as named arguments."""
    name = _SALIB_NAMES.get(kind, kind)
    if name in ("uniform", "loguniform"):
        return {"dist": name, "low": first, "high": second}
    if name == "normal" and kind != "truncnorm":
        notify(f"{where}: as in SALib, this is a normal with mean {first:g} and sd {second:g}.")
        return {"dist": name, "mean": first, "sd": second}
    if name == "lognormal":
        median = math.exp(min(first, 700))
        notify(
            f"{where}: as in SALib, {first:g} is the mean of the log, so the median is {median:g}."
        )
        return {"dist": name, "median": median, "sigma": second}
    raise _not_positional(kind, name, where)


def _not_positional(kind: str, name: str, where: str) -> InputError:
    if name in ARGUMENTS:
        fix = f"Use a header with the columns name, dist, {', '.join(ARGUMENTS[name][0])}."
        return refuse(where, "this distribution needs named arguments", got=kind, fix=fix)
    return refuse(where, "unknown distribution", got=kind, fix=suggest(kind, _SALIB_NAMES))
