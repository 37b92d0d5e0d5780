"""Text cut into rows of cells, at a separator that is found by trying each."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ppsens.errors import refuse
from ppsens.inputs import cells
from ppsens.inputs.text import MEBIBYTE

# Every cell is held as a Python string, and a compressed file can hold far more than its size.
MAX_BYTES = 256 * MEBIBYTE
MAX_CELLS = 20_000_000

SPACES = " "  # as a separator: any run of white space
COMMENT = re.compile(r'\s*"?(#(?!N/?A)|%|//)')  # #N/A is a missing value

_SEPARATORS = ("\t", ";", ",", "|", SPACES)  # of two that fit as well, the first wins
_DECLARATION = re.compile(r'"?sep=(.)"?')  # Excel's way to name the separator
_ALIGNED_CELL = re.compile(r'"[^"]*"|\S+')
_MOST_BREAKS_IN_CELL = 3  # a heading may be wrapped; more breaks mean a runaway quote

# A separator earns up to 1 for each line, by the share of numbers among the cells that it cuts.
_SNIFFED_LINES = 200
_CREDIT_FOR_CUTTING = 0.2  # on top of that, so that lines of words count too
_RAGGED_WEIGHT = 0.7  # for a line that is not of the usual width
_CREDIT_IF_UNSPLITTABLE = 0.1  # lets the true separator win, so that its bad quote is reported


class Row(NamedTuple):
    line: int  # in the file, from 1
    cells: list[str]

    @property
    def values(self) -> int:
        """How many cells are numbers or dates."""
        return sum(map(cells.is_value, self.cells))

    @property
    def has_value(self) -> bool:
        return any(map(cells.is_value, self.cells))

    @property
    def text(self) -> str:
        """For a message."""
        return " ".join(filter(None, self.cells))

    @property
    def filled(self) -> int:
        """How many cells are not empty."""
        return sum(map(bool, self.cells))


class Grid(NamedTuple):
    """A file as rows of text, before anything is known about headers or numbers."""

    name: str
    rows: list[Row]  # no empty ones
    comments: list[Row]  # without their marks; one of them may be the header
    separator: str = ""  # none for a source that has cells of its own


def row_of(line: int, values: Iterable[object]) -> Row:
    """From a source whose cells have types."""
    return Row(line, [spell(value) for value in values])


def spell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, int | float):
        return cells.Exact(value)
    return " ".join(str(value).split())


def check_size(cell_count: int, name: str) -> None:
    if cell_count > MAX_CELLS:
        rule = f"a table holds at most {MAX_CELLS:,} cells"
        raise refuse(name, rule, got=cell_count, fix="Keep the rows and columns that you need.")


def split_text(text: str, name: str, decimal: cells.DecimalMark | None = None) -> Grid:
    lines = text.split("\n")
    declared = _DECLARATION.fullmatch(lines[0].strip(" "))
    if declared:
        lines[0] = ""
    # Lines are blanked and not removed, so that the others keep their numbers.
    comments = [""] * len(lines)
    for i, line in enumerate(lines):
        mark = COMMENT.match(line)
        if mark:
            comments[i] = line[mark.end() :].replace('"', "")
            lines[i] = ""
    separator = declared[1] if declared else _best_separator(lines, decimal)
    try:
        return Grid(name, _split(lines, separator), _split(comments, separator), separator)
    except csv.Error as error:
        rule = f"cannot be split into cells ({error})"
        raise refuse(name, rule, fix="Check its quotes.") from None


def usual_width(rows: Iterable[Row]) -> int:
    """The commonest number of cells."""
    [(width, _)] = Counter(len(row.cells) for row in rows).most_common(1)
    return width


def _best_separator(lines: list[str], decimal: cells.DecimalMark | None) -> str:
    sample = [line for line in lines if line.strip()][:_SNIFFED_LINES]
    # A comma can be both only if the numbers are in quotes.
    ruled_out = None if any('"' in line for line in sample[1:]) else decimal
    separators = [separator for separator in _SEPARATORS if separator != ruled_out]
    return max(separators, key=lambda separator: _merit(separator, sample))


def _merit(separator: str, lines: list[str]) -> float:
    """How well a separator cuts the lines into equal rows of numbers."""
    try:
        rows = [row for row in _split(lines, separator) if len(row.cells) > 1]
    except csv.Error:
        return _CREDIT_IF_UNSPLITTABLE * sum(separator in line for line in lines)
    if not rows:
        return 0.0
    width = usual_width(rows)

    def credit(row: Row) -> float:
        numeric_share = sum(not cells.is_word(cell) for cell in row.cells) / len(row.cells)
        weight = 1.0 if len(row.cells) == width else _RAGGED_WEIGHT
        return (_CREDIT_FOR_CUTTING + numeric_share) * weight

    return sum(map(credit, rows))


def _split(lines: list[str], separator: str) -> list[Row]:
    rows = _split_aligned(lines) if separator == SPACES else _split_csv(lines, separator)
    return [row for row in rows if any(row.cells)]


def _split_aligned(lines: list[str]) -> list[Row]:
    return [
        Row(number, [cell.strip('"') for cell in _ALIGNED_CELL.findall(line)])
        for number, line in enumerate(lines, 1)
    ]


def _split_csv(lines: list[str], separator: str) -> list[Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows = []
    number = 1
    for record in reader:
        if any(cell.count("\n") > _MOST_BREAKS_IN_CELL for cell in record):
            raise csv.Error(f"a quote opened on line {number} is not closed")
        rows.append(Row(number, [" ".join(cell.split()) for cell in record]))
        number = reader.line_num + 1
    return rows
