"""An .xlsx file: its sheets as rows of text, and which of them holds the table."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection
from typing import NamedTuple

from ppsens.errors import refuse, suggest
from ppsens.inputs.delimited import COMMENT, MAX_BYTES, Grid, Row, check_size, row_of
from ppsens.inputs.headers import fold_name
from ppsens.inputs.source import Source
from ppsens.notices import notify

_HEADER_WITHIN = 30  # rows
_FEWEST_ROWS = 2  # with a number; a sheet of notes often has one, for a date or a version
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')


class _Sheet(NamedTuple):
    title: str
    rows: list[Row]  # no empty ones
    visible: bool


def read_workbook(data: bytes, name: str, source: Source, wanted: Collection[object]) -> Grid:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            sheets = _read_sheets(data, name)
        hides_rows = _hides_rows(data)
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        rule = f"is not a readable .xlsx file ({error})"
        raise refuse(name, rule, fix="Save it as CSV.") from None
    if source.sheet is not None:
        rows = _named(sheets, name, source).rows
    else:
        filled = [sheet for sheet in sheets if sheet.rows]
        rows = _likeliest(filled, name, source, wanted).rows if filled else []
    if hides_rows:
        notify(
            f"{name} has hidden or filtered rows, and they are read like any other. "
            f"To choose rows, write {source.option('where: {COLUMN: VALUE}')}."
        )
    comments = [_without_mark(row) for row in rows if COMMENT.match(row.cells[0])]
    return Grid(name, [row for row in rows if not COMMENT.match(row.cells[0])], comments)


def _without_mark(row: Row) -> Row:
    return Row(row.line, [COMMENT.sub("", row.cells[0], count=1).strip(), *row.cells[1:]])


def _named(sheets: list[_Sheet], name: str, source: Source) -> _Sheet:
    """By its title, or else by its number from 1."""
    numbered = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    titled = {fold_name(sheet.title): sheet for sheet in sheets}
    sheet = (numbered | titled).get(fold_name(source.sheet))
    if sheet is None:
        fix = suggest(source.sheet, [sheet.title for sheet in sheets])
        raise refuse(f"{source.key}.sheet", f"must be a sheet of {name}", got=source.sheet, fix=fix)
    return sheet


def _likeliest(
    sheets: list[_Sheet], name: str, source: Source, wanted: Collection[object]
) -> _Sheet:
    """The one with numbers under the most `wanted` headings. A tie is the user's to break."""
    headings = {fold_name(heading) for heading in wanted}

    def merit(sheet: _Sheet) -> tuple[bool, int, int, bool]:
        top = sheet.rows[:_HEADER_WITHIN]
        matches = max(len(headings.intersection(map(fold_name, row.cells))) for row in top)
        numeric = min(sum(row.has_value for row in top), _FEWEST_ROWS)
        return numeric > 0, matches, numeric, sheet.visible

    best = max(sheets, key=merit)
    rivals = [sheet.title for sheet in sheets if merit(sheet) == merit(best)]
    if len(rivals) > 1:
        fix = f"Choose one, as in {source.option(f'sheet: {rivals[0]}')}."
        raise refuse(name, "several sheets could hold the table", got=rivals, fix=fix)
    if len(sheets) > 1:
        others = ", ".join(f"'{sheet.title}'" for sheet in sheets if sheet is not best)
        notify(f"{name} has several sheets; '{best.title}' was read, and not {others}.")
    return best


def _hides_rows(data: bytes) -> bool:
    """openpyxl does not say, unless it holds the whole workbook in memory."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = [part for part in archive.namelist() if part.startswith("xl/worksheets/")]
    return any(_HIDDEN_ROW.search(archive.read(part)) for part in parts)


def _read_sheets(data: bytes, name: str) -> list[_Sheet]:
    import openpyxl

    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if sum(member.file_size for member in members) > MAX_BYTES:
        raise ValueError("it unpacks to more than the size limit")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = []
    cell_count = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size
        rows = []
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cell_count += len(values) + 1  # an empty row takes time too
            check_size(cell_count, name)
            rows.append(row_of(line, values))
        filled = [row for row in rows if any(row.cells)]
        sheets.append(_Sheet(sheet.title, filled, sheet.sheet_state == "visible"))
    return sheets
