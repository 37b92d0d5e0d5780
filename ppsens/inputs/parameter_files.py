"""`uncertain: PATH`: a SALib parameter file, or a table of ranges with a header."""

import itertools
from pathlib import Path
from typing import NamedTuple

from ppsens.errors import InputError, refuse
from ppsens.inputs import asides, cells, range_tables, salib
from ppsens.inputs.delimited import SPACES, Grid, Row
from ppsens.inputs.distributions import known_family
from ppsens.inputs.grids import read_grid
from ppsens.inputs.range_tables import MEANINGS, Parameter, plain
from ppsens.inputs.salib import Entry
from ppsens.inputs.source import Source
from ppsens.inputs.space import read_input
from ppsens.inputs.tables import Table
from ppsens.model.constants import constant
from ppsens.notices import notify

_SALIB_LAYOUT = "SALib's columns are name, low, high, then optionally a group and a distribution."
_SALIB_HEADINGS = ("name", "low", "high", "group", "dist")
_FEWEST_CELLS = 3


class _SalibRow(NamedTuple):
    name: str
    first: str  # the two numbers, whose meaning depends on the kind
    second: str
    group: str = ""
    kind: str = ""


def read_parameter_file(entry: object) -> dict[str, Entry]:
    """A path, or any other form of `Source`, as the `uncertain` section of a study."""
    source = Source.read(str(entry) if isinstance(entry, Path) else entry, "uncertain")
    wanted = [*MEANINGS, *source.columns, *source.where]
    grid = read_grid(source, wanted)
    grid = grid._replace(rows=[_with_formulas_evaluated(row) for row in grid.rows])
    if source.columns or source.where or _has_header(grid):
        parameters = range_tables.parameters(Table(grid, wanted, source, named=True))
    else:
        parameters = _by_position(grid, source)
    section: dict[str, Entry] = {}
    for line, name, own in parameters:
        where = f"{grid.name}, line {line} ({name})"
        if name in section:
            raise refuse(where, "the name is listed twice", fix="Keep one of the rows.")
        read_input(own, where)  # checked here, while the line is known
        section[name] = own
    return section


def _with_formulas_evaluated(row: Row) -> Row:
    """Such as 1/14 and 10^-3, after the name. What is no such formula stays as it is."""
    evaluated = row.cells[:1]
    for cell in row.cells[1:]:
        try:
            evaluated.append(cells.Exact(constant(cell, "")) if cells.is_word(cell) else cell)
        except InputError:
            evaluated.append(cell)
    return Row(row.line, evaluated)


def _has_header(grid: Grid) -> bool:
    """A line of words may be a title. One that heads each column is never passed over."""
    first = next((row for row in grid.rows if row.values > 1), None)
    above = [row for row in grid.rows if first is None or row.line < first.line]
    if any("name" in _meanings(row) or len(set(_meanings(row)) - {None}) > 1 for row in above):
        return True
    if first and above and grid.separator != SPACES and above[-1].filled >= first.values:
        return not above[-1].has_value
    comments = [row for row in grid.comments if first and row.line < first.line]
    if not first or not comments or len(comments[-1].cells) < _FEWEST_CELLS:
        return False
    meanings = _meanings(comments[-1])[1:_FEWEST_CELLS]
    return None not in meanings and meanings != ["low", "high"]


def _meanings(row: Row) -> list[str | None]:
    return [MEANINGS.get(plain(cell)) for cell in row.cells]


def _by_position(grid: Grid, source: Source) -> list[Parameter]:
    if not any(row.has_value for row in grid.rows):
        raise refuse(grid.name, "lists no parameter", fix=_SALIB_LAYOUT)
    rows = asides.data_rows(grid, None, grid.rows, named=True)
    fields = [_salib_fields(row, f"{grid.name}, line {row.line}") for row in rows]
    fields = _with_kinds(fields, grid.name)
    # Under a header of their own, the numbers are read as those of any other table.
    square = [Row(row.line, list(own)) for row, own in zip(rows, fields, strict=True)]
    headed = Grid(grid.name, [Row(0, list(_SALIB_HEADINGS)), *square], [], grid.separator)
    table = Table(headed, _SALIB_HEADINGS, source, named=True)
    numbers = zip(table.complete(1).tolist(), table.complete(2).tolist(), strict=True)

    parameters = []
    for row, own, pair in zip(rows, fields, numbers, strict=True):
        entry = salib.from_positions(own.kind, pair, f"{grid.name}, line {row.line}")
        if not cells.is_missing(own.group):
            entry["group"] = own.group
        parameters.append(Parameter(row.line, own.name, entry))
    return parameters


def _salib_fields(row: Row, where: str) -> _SalibRow:
    given = list(itertools.takewhile(lambda cell: not cell.startswith("#"), row.cells))
    while given and not given[-1]:
        given.pop()
    try:
        fields = _SalibRow(*given)
    except TypeError:
        rule = "a row has three to five entries"
        raise refuse(where, rule, got=given, fix=_SALIB_LAYOUT) from None
    if cells.is_value(fields.group):
        rule = "three numbers leave it unclear which are the bounds"
        fix = f"{_SALIB_LAYOUT} Remove the extra column, or add a header that names low and high."
        raise refuse(where, rule, got=given, fix=fix)
    if not (cells.is_value(fields.first) and cells.is_value(fields.second)):
        raise refuse(where, "a name is followed by two numbers", got=given, fix=_SALIB_LAYOUT)
    return fields


def _with_kinds(fields: list[_SalibRow], name: str) -> list[_SalibRow]:
    """Each with its distribution, which people also write where SALib expects a group."""
    fourths = [own.group for own in fields if not own.kind and not cells.is_missing(own.group)]
    kinds = list(dict.fromkeys(word for word in fourths if known_family(word)))
    groups = list(dict.fromkeys(word for word in fourths if word not in kinds))
    if kinds and groups:
        rule = f"the fourth column names both distributions ({', '.join(kinds)}) and groups"
        raise refuse(name, rule, got=groups, fix=f"Correct it. {_SALIB_LAYOUT}")
    if kinds:
        words = ", ".join(kinds)
        notify(f"{name}: {words} were read as distributions, where SALib would read groups.")
    elif groups:
        notify(f"{name}: as in SALib, the fourth column names groups: {', '.join(groups)}.")

    def completed(own: _SalibRow) -> _SalibRow:
        if not own.kind and own.group in kinds:
            return own._replace(group="", kind=own.group)
        return own._replace(kind="uniform") if cells.is_missing(own.kind) else own

    return list(map(completed, fields))
