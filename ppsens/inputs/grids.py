"""A file of any format as a grid of text cells. Its first bytes tell the format, not its name."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from ppsens.errors import refuse
from ppsens.inputs.delimited import COMMENT, Grid, Row, split_text
from ppsens.inputs.text import MEBIBYTE, decode, read_bytes
from ppsens.notices import notify

# Every cell is held as a Python string, and a compressed file can hold far more than its size.
MAX_BYTES = 256 * MEBIBYTE
MAX_CELLS = 20_000_000

_PARQUET = b"PAR1"
_XLSX = b"PK\x03\x04"  # as any zip archive
_XLS = b"\xd0\xcf\x11\xe0"


def read_grid(path: Path) -> Grid:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_PARQUET):
        return _from_parquet(data, path.name)
    if data.startswith(_XLSX):
        return _from_workbook(data, path.name)
    if data.startswith(_XLS):
        rule = "the old .xls format cannot be read"
        raise refuse(path.name, rule, fix="Save it as .xlsx or CSV.")
    return split_text(decode(data, path.name), path.name)


def from_columns(columns: Mapping[object, object], name: str) -> Grid:
    """{heading: [values]}, with lines numbered as if it were a CSV file."""
    lists = [column for column in columns.values() if isinstance(column, list)]
    lengths = {len(column) for column in lists}
    if len(lists) < len(columns) or len(lengths) != 1:
        fix = "Give a file's path, or {column: [values]}."
        raise refuse(name, "columns must be lists of one length", fix=fix)
    records = [tuple(columns), *zip(*lists, strict=True)]
    return Grid(name, [_row(line, record) for line, record in enumerate(records, 1)], comments=[])


def _row(line: int, values: Iterable[object]) -> Row:
    return Row(line, [_spell(value) for value in values])


def _spell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    return " ".join(str(value).split())


def _check_size(cell_count: int, name: str) -> None:
    if cell_count > MAX_CELLS:
        rule = f"a table holds at most {MAX_CELLS:,} cells"
        raise refuse(name, rule, got=cell_count, fix="Keep the rows and columns that you need.")


def _from_parquet(data: bytes, name: str) -> Grid:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        _check_size(file.metadata.num_rows * file.metadata.num_columns, name)
        return from_columns(file.read().to_pydict(), name)
    except (pyarrow.ArrowException, OSError) as error:
        rule = f"is not a readable Parquet file ({error})"
        raise refuse(name, rule, fix="Save it again.") from None


def _from_workbook(data: bytes, name: str) -> Grid:
    """The first sheet that ends in numbers, since notes often come before the data."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            sheets = _read_sheets(data, name)
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        rule = f"is not a readable .xlsx file ({error})"
        raise refuse(name, rule, fix="Save it as CSV.") from None
    if not sheets:
        return Grid(name, rows=[], comments=[])
    title = max(sheets, key=lambda title: sheets[title][-1].has_value)
    if len(sheets) > 1:
        notify(f"{name} has several sheets; '{title}' was read.")
    rows = [row for row in sheets[title] if not COMMENT.match(row.cells[0])]
    return Grid(name, rows, comments=[])


def _read_sheets(data: bytes, name: str) -> dict[str, list[Row]]:
    """By title, without empty rows or empty sheets."""
    import openpyxl

    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if sum(member.file_size for member in members) > MAX_BYTES:
        raise ValueError("it unpacks to more than the size limit")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets: dict[str, list[Row]] = {}
    cell_count = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cell_count += len(values) + 1  # an empty row takes time too
            _check_size(cell_count, name)
            row = _row(line, values)
            if any(row.cells):
                sheets.setdefault(sheet.title, []).append(row)
    return sheets
