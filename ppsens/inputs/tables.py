"""The one reader of users' tables: counts, draws, given data and parameter ranges."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ppsens.errors import InputError, refuse, suggest
from ppsens.inputs import cells
from ppsens.inputs.grids import SPACES, Grid, Row, from_columns, read_grid
from ppsens.notices import notify

_SERIAL_DATES = (10_000, 60_000)  # 1927 to 2064, in days since 1900


def read_table(source: Any, where: str, wanted: Iterable[Any] = ()) -> "Table":
    """Read a path, or {column: [values]}. `wanted` names help to tell the header from titles."""
    if isinstance(source, Mapping):
        return Table(from_columns(dict(source), where), wanted)
    if not isinstance(source, str):
        raise refuse(where, "must be the path of a table", got=source, fix="Name a CSV file, say.")
    return Table(read_grid(Path(source)), wanted)


def fold_name(name: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


class Table:
    """Rows of text under an optional header. Columns go by name, or by number from 1."""

    def __init__(self, grid: Grid, wanted: Iterable[Any] = ()) -> None:
        self.name = grid.name
        header, self.rows = _find_header(grid, {fold_name(name) for name in wanted})
        self._drop_notes()
        if not self.rows:
            raise refuse(
                self.name, "holds no rows of numbers", fix="Check that it is the right file."
            )
        self.has_header = header is not None
        width = Counter(len(row.cells) for row in self.rows).most_common(1)[0][0]
        self.header = header.cells if header else [str(i + 1) for i in range(width)]
        if grid.separator == SPACES and len(self.header) == width - 1:
            self.header = ["", *self.header]  # R and pandas print row names under no heading
        self._square(grid.separator)
        self.mark = cells.decimal_mark(cell for row in self.rows for cell in row.cells)

    def _drop_notes(self) -> None:
        """Lines with no number above and below the data: units, sources, footnotes."""
        numeric = [i for i, row in enumerate(self.rows) if any(map(cells.is_value, row.cells))]
        first, last = (numeric[0], numeric[-1]) if numeric else (0, -1)
        for row in [*self.rows[:first], *self.rows[last + 1 :]] if numeric else []:
            notify(f"{self.name}, line {row.line} holds no number and was skipped.")
        self.rows = self.rows[first : last + 1]

    def _square(self, separator: str) -> None:
        width, short = len(self.header), []
        for row in self.rows:
            if any(row.cells[width:]) or (separator == SPACES and len(row.cells) < width):
                fix = "Write NA in empty cells, and use decimal points if commas separate columns."
                rule = f"the row has {len(row.cells)} cells where the table has {width} columns"
                raise refuse(f"{self.name}, line {row.line}", rule, got=row.cells, fix=fix)
            if separator and any(self.header[len(row.cells) :]):
                short.append(row.line)
            row.cells[:] = (row.cells + [""] * width)[:width]
        if short:
            notify(f"{self.name}: {lines_in_words(short)} end early; the rest counts as missing.")

    def find(self, key: Any) -> int | None:
        """The position of the column with this name. Exact case wins over other case."""
        for same in (lambda h: h == str(key).strip(), lambda h: fold_name(h) == fold_name(key)):
            found = [i for i, heading in enumerate(self.header) if same(heading)]
            if len(found) > 1:
                places = " and ".join(str(i + 1) for i in found)
                rule = f"columns {places} are both called '{key}'"
                raise refuse(self.name, rule, fix="Rename one, or choose a column by its number.")
            if found:
                return found[0]
        return None

    def column(self, key: Any, where: str) -> int:
        if (found := self.find(key)) is not None:
            return found
        if re.fullmatch("[0-9]{1,6}", str(key)) and 1 <= int(key) <= len(self.header):
            return int(key) - 1
        fix = suggest(key, filter(None, self.header))
        if not self.has_header:
            fix = f"It has no header, so give a column's number, from 1 to {len(self.header)}."
        raise refuse(where, f"must be a column of {self.name}", got=key, fix=fix)

    def fault(self, row: int, column: int, cause: str, fix: str) -> InputError:
        where = f"{self.name}, line {self.rows[row].line}, column '{self.header[column]}'"
        return refuse(where, cause, got=self.rows[row].cells[column], fix=fix)

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        """Whether most of the column's entries are numbers."""
        given = [cell for cell in self.texts(column)[:1000] if not cells.is_missing(cell)]
        return 2 * sum(map(cells.is_value, given)) > len(given)

    def numbers(self, column: int) -> np.ndarray:
        """The column, with NaN for missing entries."""
        values = np.empty(len(self.rows))
        for i, cell in enumerate(self.texts(column)):
            try:
                values[i] = cells.number(cell, self.mark)
            except cells.UnreadableError as error:
                raise self.fault(i, column, *error.args) from None
        return values

    def complete(self, column: int) -> np.ndarray:
        """The column, which must have no missing entry."""
        values = self.numbers(column)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise self.fault(row, column, "a value is missing", "Fill it in, or remove the row.")
        return values

    def times(self, column: int, unit: str | None) -> np.ndarray:
        """Numbers as they are, or dates in `unit`: by default years if yearly, else days."""
        texts = self.texts(column)
        if not any(cells.date(texts[0], day_first) for day_first in (True, False)):
            values = self.complete(column)
            if ((values > _SERIAL_DATES[0]) & (values < _SERIAL_DATES[1])).all():
                notify(
                    f"{self.name}: times such as {texts[0]} look like a spreadsheet's day numbers. "
                    "They were read as they are, so rates are per day. For rates per year, format "
                    "the column as dates."
                )
            return values
        readings = [[cells.date(text, day_first) for text in texts] for day_first in (True, False)]
        whole = [reading for reading in readings if None not in reading]
        if not whole:
            row = max(reading.index(None) for reading in readings)
            raise self.fault(row, column, "this is not a date", "Write it as 2024-03-31.")
        if whole[0] != whole[-1]:
            row = next(i for i, (a, b) in enumerate(zip(*whole, strict=True)) if a != b)
            cause = "the day and the month could be either way round"
            raise self.fault(row, column, cause, "Write dates as 2024-03-31.")
        dates = [moment for moment in whole[0] if moment]
        if unit is None:
            gaps = np.diff(sorted({cells.date_as_time(moment, "days") for moment in dates}))
            unit = "years" if gaps.size and np.median(gaps) > 300 else "days"
            notify(
                f"{self.name}: dates were turned into {unit}. Set study.time_unit to change that."
            )
        return np.array([cells.date_as_time(moment, unit) for moment in dates])


def lines_in_words(lines: list[int]) -> str:
    more = f" and {len(lines) - 5} more" if len(lines) > 5 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"


def _find_header(grid: Grid, wanted: set[str]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows after it. What stands above it is a title."""

    def values(row: Row) -> int:
        return sum(map(cells.is_value, row.cells))

    def matches(row: Row) -> int:
        return len(wanted & {fold_name(cell) for cell in row.cells if not cells.is_value(cell)})

    rows = grid.rows
    if not rows:
        return None, []
    typical = int(np.median([values(row) for row in rows[-50:] if values(row)] or [1]))
    start = next((i for i, row in enumerate(rows) if 2 * values(row) > typical), len(rows))
    width = len(rows[min(start, len(rows) - 1)].cells)
    titles = [row for row in rows[:start] if 2 * sum(map(bool, row.cells)) > min(width, 3) - 1]
    # A first row of data that is mostly gaps has few values too, but no words.
    titles = [
        r for r in titles if not all(cells.is_value(c) or cells.is_missing(c) for c in r.cells)
    ]
    remarks = [r for r in grid.comments if r.line < rows[0].line and len(r.cells) == width][-1:]
    candidates = titles + [row for row in remarks if matches(row)]
    if not candidates:
        first = next((i for i, row in enumerate(rows) if values(row)), len(rows))
        return None, rows[first:]

    def merit(row: Row) -> tuple[int, bool, int, int]:
        return matches(row), len(row.cells) == width, sum(map(bool, row.cells)), -row.line

    header = max(candidates, key=merit)
    if not matches(header) and width > 1 and sum(map(bool, header.cells)) == 1:
        return None, [row for row in rows if row.line > header.line]
    return header, [row for row in rows if row.line > header.line]
