"""Telling a table's header from the titles, units and comments that stand round it."""

import statistics
import unicodedata
from collections.abc import Iterable

from ppsens.inputs import cells
from ppsens.inputs.delimited import Grid, Row

_TAIL_ROWS = 50  # the end of a file is where rows are surest to be data
_NARROW = 2  # columns: in a wider table, a line that fills a single cell is a title


def fold_name(name: object) -> str:
    """A name without the differences of case, spacing and Unicode form that people overlook."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def split_header(grid: Grid, wanted: Iterable[object]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows after it. What stands above it is a title.

    Of the lines above the data, it is the one that holds most of the `wanted` names.
    """
    rows = grid.rows
    if not rows:
        return None, []
    names = {fold_name(name) for name in wanted}
    start = _start_of_data(rows)
    if start + 1 < len(rows) and _heads_numbers(rows[start], rows[start + 1], names):
        start += 1
    width = len(rows[min(start, len(rows) - 1)].cells)

    def matches(row: Row) -> int:
        return len(names & {fold_name(cell) for cell in row.cells if not cells.is_value(cell)})

    def merit(row: Row) -> tuple[int, bool, int, int]:
        return matches(row), len(row.cells) == width, row.filled, -row.line

    candidates = [row for row in rows[:start] if _could_be_header(row, width)]
    # NumPy and gnuplot write the header as the last comment before the data.
    comments = [row for row in grid.comments if row.line < rows[0].line and len(row.cells) == width]
    if comments and matches(comments[-1]):
        candidates.append(comments[-1])
    if not candidates:
        first = next((i for i, row in enumerate(rows) if row.has_value), len(rows))
        return None, rows[first:]

    best = max(candidates, key=merit)
    below = [row for row in rows if row.line > best.line]
    is_title = not matches(best) and width > 1 and best.filled == 1
    if is_title:
        return None, below
    return best, below


def _start_of_data(rows: list[Row]) -> int:
    """The position of the first row with over half the usual count of values.

    A single value is not enough, since a title may hold a year.
    """
    counts = [row.values for row in rows[-_TAIL_ROWS:] if row.has_value]
    usual = int(statistics.median(counts)) if counts else 1
    return next((i for i, row in enumerate(rows) if row.values > usual / 2), len(rows))


def _heads_numbers(row: Row, below: Row, names: set[str]) -> bool:
    """Whether it is a header although most of its names are numbers, as ages are."""
    pairs = zip(row.cells, below.cells, strict=False)
    return any(
        fold_name(cell) in names and cells.is_word(cell) and cells.is_value(under)
        for cell, under in pairs
    )


def _could_be_header(row: Row, width: int) -> bool:
    fewest_headings = 2 if width > _NARROW else 1
    # A first row of data that is mostly gaps has few values too, but no words.
    return row.filled >= fewest_headings and any(map(cells.is_word, row.cells))
