"""The one reader of users' tables: counts, draws, given data and parameter ranges."""

from __future__ import annotations

import contextlib
import copy
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ppsens import checks
from ppsens.errors import InputError, refuse, suggest
from ppsens.inputs import asides, cells, suspects
from ppsens.inputs.asides import lines_in_words
from ppsens.inputs.delimited import SPACES, Grid, Row, spell, usual_width
from ppsens.inputs.grids import read_grid
from ppsens.inputs.headers import fold_name, split_header
from ppsens.inputs.source import Source
from ppsens.notices import notify

#: What a message can list and still be read.
MOST_NAMES_LISTED = 30

_COLUMN_NUMBER = re.compile("[0-9]{1,6}")
_ISO_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")  # which sort as text
_SNIFFED_ROWS = 1000  # enough to tell a column of numbers from one of text
_NOT_GIVEN = Source("table", "")


def read_table(entry: object, where: str, wanted: Collection[object] = ()) -> Table:
    """From any form of `Source`. `wanted` names help to find the sheet and the header."""
    source = entry if isinstance(entry, Source) else Source.read(entry, where)
    wanted = [*wanted, *source.columns, *source.where]
    return Table(read_grid(source, wanted), wanted, source)


class Table:
    """Rows of text, all of one width, under a header.

    Users choose a column by its name or by its number from 1. `find` and `column` turn that into
    a position from 0, which the other methods take. Cells are converted only on demand, so a
    column that nobody asks for may hold anything.

    In a table that is `named`, each row is a quantity of its own, so the entries of a column tell
    nothing of each other.
    """

    def __init__(
        self,
        grid: Grid,
        wanted: Collection[object] = (),
        source: Source = _NOT_GIVEN,
        *,
        named: bool = False,
    ) -> None:
        self.name = grid.name
        self.source = source
        self._named = named
        self._separator = grid.separator
        header, rows = split_header(grid, wanted)
        rows = asides.data_rows(grid, header, rows, named=named)
        self.has_header = header is not None
        self._above = [row for row in grid.rows if row.line < rows[0].line and row != header]
        #: The columns' numbers, if the file has no header.
        self.header = _headings(header, rows, grid)
        self.rows = self._squared(rows)
        #: The positions of the columns by which rows were chosen.
        self.chosen_by: frozenset[int] = frozenset()
        self._marks = cells.Marks(source.decimal, sure=True)
        if source.decimal is None:
            self._marks = cells.marks(cell for row in self.rows for cell in row.cells)
        self._headings_in_file = self.header
        self._rename(source.columns)
        self._keep(source.where, f"{source.key}.where")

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

    def where(self, conditions: Mapping[str, object], key: str) -> Table:
        """The table of the rows that meet every condition, which the setting `key` gives."""
        part = copy.copy(self)
        part._keep(conditions, key)
        return part

    def only(self, lines: Collection[int]) -> Table:
        """The table of the rows on these lines of the file."""
        part = copy.copy(self)
        part.rows = [row for row in self.rows if row.line in lines]
        return part

    def lines(self, marked: np.ndarray) -> list[int]:
        """The file's line numbers of the rows that a mask marks."""
        return [self.rows[i].line for i in np.flatnonzero(marked)]

    def forbid(self, marked: np.ndarray, column: int, cause: str, fix: str) -> None:
        """Refuse the first of a column's cells that a mask marks, if there is one."""
        if marked.any():
            raise self.fault(int(marked.argmax()), column, cause, fix)

    def fault(self, row: int, column: int, cause: str, fix: str) -> InputError:
        where = f"{self.name}, line {self.rows[row].line}, column '{self.header[column]}'"
        return refuse(where, cause, got=str(self.rows[row].cells[column]), fix=fix)

    def remarks(self, column: int) -> list[str]:
        """What stands over the column's data besides its heading, such as its unit."""
        return [row.cells[column] for row in self._above if row.cells[column:]]

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        """Whether most of the column's entries are numbers, or all are True and False."""
        sample = self.texts(column)[:_SNIFFED_ROWS]
        given = [cell for cell in sample if not cells.is_missing(cell)]
        return sum(map(cells.is_value, given)) > len(given) / 2 or bool(cells.flags(given))

    def numbers(self, column: int, *, counts: bool = False) -> np.ndarray:
        """The column, with NaN for missing entries. `counts` cannot be negative."""
        texts = self.texts(column)
        codes = self.source.missing or ()
        if codes:
            words = set(map(fold_name, codes))
            texts = ["" if fold_name(cell) in words else cell for cell in texts]
        if flags := cells.flags(texts):
            return np.array([flags.get(cell.casefold(), np.nan) for cell in texts])
        values = np.empty(len(texts))
        for row, cell in enumerate(texts):
            try:
                values[row] = cells.number(cell, self._marks)
            except cells.UnreadableError as error:
                raise self._unreadable(row, column, error) from None
        values[np.isin(values, [self._number_or_nan(code) for code in codes])] = np.nan
        self._doubt_points(column, texts, values)
        if not self._named and self.source.missing != ():
            self._doubt_codes(column, values, counts)
        return values

    def complete(self, column: int) -> np.ndarray:
        """The column, which must have no missing entry."""
        values = self.numbers(column)
        fix = "Fill it in, or remove the row."
        self.forbid(np.isnan(values), column, "a value is missing", fix)
        return values

    def _unreadable(self, row: int, column: int, error: cells.UnreadableError) -> InputError:
        fix = error.fix
        if isinstance(error, cells.AmbiguousError):
            option = self.source.option('decimal: ","')
            fix += f', or give the decimal mark, as in {option} or ".".'
        elif not self._named:
            fix += f" Or make it a code for that: {self.source.option('missing: [...]')}."
        return self.fault(row, column, error.cause, fix)

    def _doubt_points(self, column: int, texts: list[str], values: np.ndarray) -> None:
        """A point before three digits has been read as a decimal one."""
        if self._marks.decimal:
            return
        marked = suspects.could_be_thousands(texts)
        if not marked.any():
            return
        row = int(marked.argmax())
        proved = suspects.any_proves_point(cell for own in self.rows for cell in own.cells)
        at_odds = not self._named and suspects.are_beside_whole_numbers(texts, values, marked)
        # Semicolons separate columns where the comma is the decimal mark.
        if at_odds or (self._separator == ";" and not proved):
            raise self._unreadable(row, column, cells.ambiguous(texts[row], "."))
        if not proved:
            option = self.source.option('decimal: ","')
            notify(
                f"{self.name}: the point in numbers such as {texts[row]} was read as a decimal "
                f"point. If it marks thousands, write {option}."
            )

    def _doubt_codes(self, column: int, values: np.ndarray, counts: bool) -> None:
        codes = suspects.codes_for_missing(values, counts=counts)
        listed = ", ".join([*(self.source.missing or ()), *(f"{code:.12g}" for code in codes)])
        option = self.source.option(f"missing: [{listed}]")
        fix = f"Write {option}, or missing: [] if it is a true value."
        self.forbid(np.isin(values, codes), column, "this looks like a code for missing", fix)

    def _number_or_nan(self, text: str) -> float:
        """Of a value in a setting, or of a cell that need not be a number."""
        for marks in (cells.Marks(), self._marks):
            with contextlib.suppress(cells.UnreadableError):
                return cells.number(text, marks)
        return np.nan

    def _rename(self, names: Mapping[str, str]) -> None:
        where = f"{self.source.key}.columns"
        renamed = {self.column(old, where): new for old, new in names.items()}
        self.header = [renamed.get(i, heading) for i, heading in enumerate(self.header)]
        for i, heading in enumerate(self.header):
            if i not in renamed and heading in renamed.values():
                notify(f"{self.name}: column '{heading}' gives way to the one renamed so.")
                self.header[i] = ""
        self.has_header |= bool(renamed)

    def _keep(self, conditions: Mapping[str, object], key: str) -> None:
        for heading, condition in conditions.items():
            if self.find(heading) is None and heading in self._headings_in_file:
                column = self._headings_in_file.index(heading)
            else:
                column = self.column(heading, key)
            kept = self._meets(column, condition, f"{key}.{heading}")
            notify(f"{self.name}: {key}.{heading} keeps {kept.sum():,} of {len(kept):,} rows.")
            self.rows = [row for row, keep in zip(self.rows, kept, strict=True) if keep]
            self.chosen_by |= {column}

    def _meets(self, column: int, condition: object, key: str) -> np.ndarray:
        """A condition is a value, a list of values, or {low, high} with both ends included."""
        texts = self.texts(column)
        if isinstance(condition, Mapping):
            ends = checks.mapping(condition, key, ("low", "high"))
            kept = self._within(column, ends, key)
            if not kept.any():
                raise refuse(key, f"no row of {self.name} is within it", got=ends, fix="Widen it.")
            return kept
        flags = cells.flags(texts) or {}

        def meaning(text: str) -> float | str:
            value = flags.get(text.casefold(), self._number_or_nan(text))
            return fold_name(text) if np.isnan(value) else value

        meanings = {text: meaning(text) for text in dict.fromkeys(texts)}
        wanted = [spell(value) for value in checks.sequence(condition, key) or [None]]
        for text in wanted:
            if meaning(text) not in meanings.values():
                rule = f"no row of {self.name} has this value"
                raise refuse(key, rule, got=str(text), fix=suggest(text, meanings))
        chosen = set(map(meaning, wanted))
        _point_out_gap(chosen, meanings.values(), key)
        return np.array([meanings[text] in chosen for text in texts])

    def _within(self, column: int, ends: Mapping[str, Any], key: str) -> np.ndarray:
        if any(_ISO_DATE.fullmatch(str(end)) for end in ends.values()):
            days = np.array([text[: len("2024-03-31")] for text in self.texts(column)])
            odd = np.array([not _ISO_DATE.fullmatch(day) for day in days])
            self.forbid(
                odd, column, "a range needs dates with the year first", "Write dates as 2024-03-31."
            )
            for name, end in ends.items():
                if not _ISO_DATE.fullmatch(str(end)):
                    raise refuse(
                        f"{key}.{name}",
                        "must be a date too",
                        got=end,
                        fix="Write it as 2024-03-31.",
                    )
            return (ends.get("low", min(days)) <= days) & (days <= ends.get("high", max(days)))
        low = checks.number(ends.get("low", -np.inf), f"{key}.low", finite=False)
        high = checks.number(ends.get("high", np.inf), f"{key}.high", finite=False)
        values = self.numbers(column)
        return (low <= values) & (values <= high)

    def _squared(self, rows: list[Row]) -> list[Row]:
        """The rows, padded or trimmed to the header's width."""
        separator = self._separator
        width = len(self.header)
        squared = []
        short_lines = []
        for row in rows:
            lacking = width - len(row.cells)
            # Between spaces, nothing shows which cell is the empty one.
            if any(row.cells[width:]) or (separator == SPACES and lacking > 0):
                rule = f"the row has {len(row.cells)} cells where the table has {width} columns"
                fix = "Write NA in empty cells, and use decimal points if commas separate columns."
                if lacking == -1 and row is rows[0]:
                    fix += " If the rows have names, as R writes them, give those a heading."
                raise refuse(f"{self.name}, line {row.line}", rule, got=row.cells, fix=fix)
            # A workbook stores no empty cells at the end of a row, so there it is no sign of harm.
            if separator and any(self.header[len(row.cells) :]):
                short_lines.append(row.line)
            squared.append(Row(row.line, row.cells[:width] + [""] * lacking) if lacking else row)
        if short_lines:
            lines = lines_in_words(short_lines)
            notify(f"{self.name}: {lines} end early; the rest counts as missing.")
        return squared


def _point_out_gap(chosen: Collection[object], present: Collection[object], key: str) -> None:
    """Elsewhere [1980, 2000] is a range."""
    ends = sorted(value for value in chosen if isinstance(value, float))
    if len(ends) == len(chosen) == 2:
        low, high = ends
        if any(isinstance(value, float) and low < value < high for value in present):
            notify(
                f"{key} keeps just the two values. "
                f"For all between them, write {{low: {low:g}, high: {high:g}}}."
            )


def _headings(header: Row | None, rows: list[Row], grid: Grid) -> list[str]:
    width = usual_width(rows)
    if header is None:
        return [str(i + 1) for i in range(width)]
    if grid.separator != SPACES or len(header.cells) != width - 1:
        return header.cells
    # R and pandas print row names under no heading. Those are words or whole numbers, each once.
    names = [row.cells[0] for row in rows]
    if len(set(names)) < len(names) or not all(
        own.isdecimal() or cells.is_word(own) for own in names
    ):
        rule = f"the header has {width - 1} names for {width} columns"
        raise refuse(f"{grid.name}, line {header.line}", rule, got=header.cells, fix="Name each.")
    notify(
        f"{grid.name}: the header is one name short, so the first column is taken for row names."
    )
    return ["", *header.cells]
