"""The one reader of users' tables: counts, draws, given data and parameter ranges."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ppsens.errors import InputError, refuse, suggest
from ppsens.inputs import cells
from ppsens.inputs.delimited import SPACES, Grid, Row, usual_width
from ppsens.inputs.grids import from_columns, read_grid
from ppsens.inputs.headers import fold_name, split_header
from ppsens.notices import notify

# What a message can list and still be read.
MOST_NAMES_LISTED = 30
_MOST_LINES_LISTED = 5

_COLUMN_NUMBER = re.compile("[0-9]{1,6}")
_SNIFFED_ROWS = 1000  # enough to tell a column of numbers from one of text
# Spreadsheets keep dates as days since 1900. These are 1927 and 2064.
_FIRST_DAY_NUMBER = 10_000
_LAST_DAY_NUMBER = 60_000
_YEARLY_GAP = 300  # days: a yearly survey may come some weeks early


def read_table(source: object, where: str, wanted: Iterable[object] = ()) -> "Table":
    """Read a path, or {column: [values]}. `wanted` names help to tell the header from titles."""
    if isinstance(source, Mapping):
        return Table(from_columns(source, where), wanted)
    if not isinstance(source, str):
        raise refuse(where, "must be the path of a table", got=source, fix="Name a CSV file, say.")
    return Table(read_grid(Path(source)), wanted)


def lines_in_words(lines: list[int]) -> str:
    """As in "line 4", or "lines 2, 3, 5, 8, 9 and 12 more"."""
    noun = "lines" if len(lines) > 1 else "line"
    listed = ", ".join(map(str, lines[:_MOST_LINES_LISTED]))
    if len(lines) > _MOST_LINES_LISTED:
        return f"{noun} {listed} and {len(lines) - _MOST_LINES_LISTED} more"
    return f"{noun} {listed}"


class Table:
    """Rows of text, all of one width, under a header.

    Users choose a column by its name or by its number from 1. `find` and `column` turn that into
    a position from 0, which the other methods take. Cells are converted only on demand, so a
    column that nobody asks for may hold anything.
    """

    def __init__(self, grid: Grid, wanted: Iterable[object] = ()) -> None:
        self.name = grid.name
        header, rows = split_header(grid, wanted)
        rows = _without_notes(rows, self.name)
        self.has_header = header is not None
        #: The columns' numbers, if the file has no header.
        self.header = _headings(header, usual_width(rows), grid.separator)
        self.rows = self._squared(rows, grid.separator)
        self._mark = cells.decimal_mark(cell for row in self.rows for cell in row.cells)

    @property
    def listing(self) -> str:
        """The headings, for a message."""
        return ", ".join(self.header[:MOST_NAMES_LISTED])

    def find(self, name: object) -> int | None:
        """The position of the column with this name. Exact case wins over other case."""
        exact = str(name).strip()
        found = [i for i, heading in enumerate(self.header) if heading == exact]
        if not found:
            folded = fold_name(name)
            found = [i for i, heading in enumerate(self.header) if fold_name(heading) == folded]
        if len(found) > 1:
            places = " and ".join(str(i + 1) for i in found)
            rule = f"columns {places} are both called '{name}'"
            raise refuse(self.name, rule, fix="Rename one, or choose a column by its number.")
        return found[0] if found else None

    def column(self, key: object, where: str) -> int:
        """The position of the column that the setting `where` names or numbers."""
        found = self.find(key)
        if found is not None:
            return found
        if _COLUMN_NUMBER.fullmatch(str(key)) and 1 <= int(str(key)) <= len(self.header):
            return int(str(key)) - 1
        if self.has_header:
            fix = suggest(key, filter(None, self.header))
        else:
            fix = f"It has no header, so give a column's number, from 1 to {len(self.header)}."
        raise refuse(where, f"must be a column of {self.name}", got=key, fix=fix)

    def lines(self, marked: np.ndarray) -> list[int]:
        """The file's line numbers of the rows that a mask marks."""
        return [self.rows[i].line for i in np.flatnonzero(marked)]

    def forbid(self, marked: np.ndarray, column: int, cause: str, fix: str) -> None:
        """Refuse the first of a column's cells that a mask marks, if there is one."""
        if marked.any():
            raise self._fault(int(marked.argmax()), column, cause, fix)

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        """Whether most of the column's entries are numbers."""
        sample = self.texts(column)[:_SNIFFED_ROWS]
        given = [cell for cell in sample if not cells.is_missing(cell)]
        return sum(map(cells.is_value, given)) > len(given) / 2

    def is_dated(self, column: int) -> bool:
        """Whether the column starts with a date."""
        first = self.rows[0].cells[column]
        return any(cells.date(first, day_first) for day_first in (True, False))

    def numbers(self, column: int) -> np.ndarray:
        """The column, with NaN for missing entries."""
        values = np.empty(len(self.rows))
        for row, cell in enumerate(self.texts(column)):
            try:
                values[row] = cells.number(cell, self._mark)
            except cells.UnreadableError as error:
                raise self._fault(row, column, error.cause, error.fix) from None
        return values

    def complete(self, column: int) -> np.ndarray:
        """The column, which must have no missing entry."""
        values = self.numbers(column)
        fix = "Fill it in, or remove the row."
        self.forbid(np.isnan(values), column, "a value is missing", fix)
        return values

    def times(self, column: int, unit: str | None) -> np.ndarray:
        """Numbers as they are, or dates in `unit`: by default years if yearly, else days."""
        if not self.is_dated(column):
            return self._numeric_times(column)
        dates = self._dates(column)
        if unit is None:
            unit = _natural_unit(dates)
            notify(
                f"{self.name}: dates were turned into {unit}. Set study.time_unit to change that."
            )
        return np.array([cells.date_as_time(moment, unit) for moment in dates])

    def _numeric_times(self, column: int) -> np.ndarray:
        values = self.complete(column)
        if values.min() > _FIRST_DAY_NUMBER and values.max() < _LAST_DAY_NUMBER:
            example = self.rows[0].cells[column]
            notify(
                f"{self.name}: times such as {example} look like a spreadsheet's day numbers. "
                "They were read as they are, so rates are per day. "
                "For rates per year, format the column as dates."
            )
        return values

    def _dates(self, column: int) -> list[dt.datetime]:
        """With the day and the month in the one order that suits the whole column."""
        texts = self.texts(column)
        readings = [[cells.date(text, day_first) for text in texts] for day_first in (True, False)]
        whole = [reading for reading in readings if None not in reading]
        if not whole:
            # The order that lasts longer is the one that was meant.
            row = max(reading.index(None) for reading in readings)
            raise self._fault(row, column, "this is not a date", "Write it as 2024-03-31.")
        differs = np.array(whole[0]) != np.array(whole[-1])
        cause = "the day and the month could be either way round"
        self.forbid(differs, column, cause, "Write dates as 2024-03-31.")
        return [moment for moment in whole[0] if moment is not None]

    def _fault(self, row: int, column: int, cause: str, fix: str) -> InputError:
        where = f"{self.name}, line {self.rows[row].line}, column '{self.header[column]}'"
        return refuse(where, cause, got=self.rows[row].cells[column], fix=fix)

    def _squared(self, rows: list[Row], separator: str) -> list[Row]:
        """The rows, padded or trimmed to the header's width."""
        width = len(self.header)
        squared = []
        short_lines = []
        for row in rows:
            lacking = width - len(row.cells)
            # Between spaces, nothing shows which cell is the empty one.
            if any(row.cells[width:]) or (separator == SPACES and lacking > 0):
                rule = f"the row has {len(row.cells)} cells where the table has {width} columns"
                fix = "Write NA in empty cells, and use decimal points if commas separate columns."
                raise refuse(f"{self.name}, line {row.line}", rule, got=row.cells, fix=fix)
            # A workbook stores no empty cells at the end of a row, so there it is no sign of harm.
            if separator and any(self.header[len(row.cells) :]):
                short_lines.append(row.line)
            squared.append(Row(row.line, row.cells[:width] + [""] * lacking) if lacking else row)
        if short_lines:
            lines = lines_in_words(short_lines)
            notify(f"{self.name}: {lines} end early; the rest counts as missing.")
        return squared


def _without_notes(rows: list[Row], name: str) -> list[Row]:
    """Drop lines with no number above and below the data: units, sources, footnotes."""
    numeric = [i for i, row in enumerate(rows) if row.has_value]
    if not numeric:
        raise refuse(name, "holds no rows of numbers", fix="Check that it is the right file.")
    start = numeric[0]
    stop = numeric[-1] + 1
    for row in rows[:start] + rows[stop:]:
        notify(f"{name}, line {row.line} holds no number and was skipped.")
    return rows[start:stop]


def _headings(header: Row | None, width: int, separator: str) -> list[str]:
    if header is None:
        return [str(i + 1) for i in range(width)]
    if separator == SPACES and len(header.cells) == width - 1:
        return ["", *header.cells]  # R and pandas print row names under no heading
    return header.cells


def _natural_unit(dates: list[dt.datetime]) -> str:
    gaps = np.diff(np.unique([cells.date_as_time(moment, "days") for moment in dates]))
    return "years" if gaps.size and np.median(gaps) > _YEARLY_GAP else "days"
