"""Lines of a file that are not data: notes, totals, repeated headers and a sampler's warm-up.

None is left out in silence if it could bear on the numbers.
"""

import math
import re

from ppsens.errors import refuse
from ppsens.inputs import cells
from ppsens.inputs.delimited import Grid, Row, usual_width
from ppsens.inputs.headers import fold_name
from ppsens.notices import notify

_MOST_LINES_LISTED = 5
_LONGEST_QUOTE = 80  # characters

_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum[me]*:?")
_STATISTIC = re.compile(r"(mean|average|avg|median|sd|std|stdev|min|max|minimum|maximum)\.?:?")
_TELLING = re.compile(
    r"thousand|million|hundred|\b000s?\b|[x×*] ?10|per ?cent|\blog(10|arithms?)?\b|\bln\b"
    r"|missing|no ?data|fill.?value|-99|scaled|multipl",
    re.IGNORECASE,
)
_STARTS_AS_NUMBER = re.compile(r"[-+~<>±]?\.?[0-9]")
_NOT_SAMPLING = re.compile("method ?= ?optimize")
_STAN_SETTING = re.compile(r"(\w+) ?= ?(\w+)")
_END_OF_WARM_UP = "Adaptation terminated"


def lines_in_words(lines: list[int]) -> str:
    """As in "line 4", or "lines 2, 3, 5, 8, 9 and 12 more"."""
    noun = "lines" if len(lines) > 1 else "line"
    listed = ", ".join(map(str, lines[:_MOST_LINES_LISTED]))
    if len(lines) > _MOST_LINES_LISTED:
        return f"{noun} {listed} and {len(lines) - _MOST_LINES_LISTED} more"
    return f"{noun} {listed}"


def data_rows(grid: Grid, header: Row | None, rows: list[Row], *, named: bool) -> list[Row]:
    """Of the `rows` after the header. Those that are `named` may be called mean or sd."""
    if header and "lp__" in header.cells:
        rows = _without_warm_up(grid, header, rows)
    elif header:
        rows = _without_repeats(grid.name, header, rows)
    rows = _without_notes(rows, grid.name, named)
    _point_out_asides(grid, header, rows)
    return _without_totals(rows, grid.name, named)


def _without_repeats(name: str, header: Row, rows: list[Row]) -> list[Row]:
    """Files that were joined end to end each bring their header."""
    repeats = [row.line for row in rows if row.cells == header.cells]
    if repeats:
        notify(f"{name}: the header is repeated on {lines_in_words(repeats)}; all is one table.")
    return [row for row in rows if row.cells != header.cells]


def _without_notes(rows: list[Row], name: str, named: bool) -> list[Row]:
    """Drop lines with no number above and below the data: units, sources, footnotes."""
    start = next((i for i, row in enumerate(rows) if row.has_value), None)
    if start is None:
        raise refuse(name, "holds no rows of numbers", fix="Check that it is the right file.")
    stop = next(i for i in range(len(rows), 0, -1) if rows[i - 1].has_value)
    for row in rows[:start] + rows[stop:]:
        if named and sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in row.cells[1:]) > 1:
            fix = "Write plain numbers, or put # before the line."
            raise refuse(
                f"{name}, line {row.line}", "its numbers cannot be read", got=row.cells, fix=fix
            )
        notify(f"{name}, line {row.line} holds no number and was skipped.")
    return rows[start:stop]


def _point_out_asides(grid: Grid, header: Row | None, data: list[Row]) -> None:
    """Titles and comments that speak of scales or codes, and rows that were made comments."""
    first = data[0].line
    last = data[-1].line
    outside = [row for row in grid.rows if not first <= row.line <= last and row != header]
    for row in sorted([*outside, *grid.comments]):
        if (header is None or row.line != header.line) and _TELLING.search(row.text):
            quote = row.text[:_LONGEST_QUOTE]
            notify(f'{grid.name}, line {row.line} says "{quote}". Numbers are read as they stand.')
    if header and "lp__" in header.cells:
        return
    width = usual_width(data)
    muted = [
        row.line
        for row in grid.comments
        if row.line > (header.line if header else 0)
        and len(row.cells) == width
        and row.values >= data[0].values
    ]
    if muted:
        notify(f"{grid.name}: data after #, % or // were left out, on {lines_in_words(muted)}.")


def _without_totals(rows: list[Row], name: str, named: bool) -> list[Row]:
    """Drop the last rows if they sum up the others. A label that is used above is a category."""
    while len(rows) > 1:
        last = rows[-1]
        column = next((i for i, cell in enumerate(last.cells) if cells.is_word(cell)), None)
        if column is None or not _sums_up(last.cells[column], named):
            break
        label = last.cells[column]
        if any(row.cells[column : column + 1] == [label] for row in rows[:-1]):
            break
        notify(f"{name}, line {last.line} is called '{label}', so it is not data and was skipped.")
        rows = rows[:-1]
    return rows


def _sums_up(label: str, named: bool) -> bool:
    if named:  # a parameter may be called total, but is seldom written with a capital
        return bool(_TOTAL.fullmatch(fold_name(label))) and not label.islower()
    return any(form.fullmatch(fold_name(label)) for form in (_TOTAL, _STATISTIC))


def _without_warm_up(grid: Grid, header: Row, rows: list[Row]) -> list[Row]:
    """Of Stan's CSV files, of which several may have been joined."""
    starts = [header.line, *(row.line for row in rows if row.cells == header.cells)]
    kept: list[Row] = []
    previous = 0
    for start, stop in zip(starts, [*starts[1:], math.inf], strict=True):
        chain = [row for row in rows if start < row.line < stop]
        above = [row.text for row in grid.comments if previous < row.line < start]
        ends = [
            row.line
            for row in grid.comments
            if start < row.line < stop and row.text == _END_OF_WARM_UP
        ]
        if any(_NOT_SAMPLING.match(text) for text in above):
            rule = "these are the steps of an optimiser, and not draws"
            raise refuse(grid.name, rule, fix="Use the output of Stan's sample method.")
        if ends:
            kept += [row for row in chain if row.line > ends[0]]
        else:
            kept += chain[_rows_before_draws(above) :]
        previous = start
    dropped = len(rows) - len(kept) - (len(starts) - 1)
    if dropped:
        notify(f"{grid.name}: {dropped:,} rows come before Stan's draws (warm-up); left out.")
    return kept


def _rows_before_draws(comments: list[str]) -> int:
    """From the settings at the top of a file that does not mark the end of its warm-up."""
    settings = {match[1]: match[2] for match in map(_STAN_SETTING.match, comments) if match}
    if settings.get("method") == "variational":
        return 1  # the mean of the approximation
    if settings.get("save_warmup") not in ("1", "true"):
        return 0
    warm_up = settings.get("num_warmup", settings.get("warmup", ""))
    thin = settings.get("thin", "1")
    if not (warm_up.isdecimal() and thin.isdecimal()):
        return 0
    return math.ceil(int(warm_up) / max(int(thin), 1))
