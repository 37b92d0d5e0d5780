"""A user's file as rows of text cells, before anything is known about headers or numbers."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from ppsens.errors import refuse
from ppsens.inputs import cells
from ppsens.inputs.text import decode, read_bytes
from ppsens.notices import notify

MAX_BYTES = 256 * 2**20
MAX_CELLS = 20_000_000
SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_COMMENT = re.compile(r'\s*"?(#(?!N/?A)|%|//)')
_SNIFFED_LINES = 200


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    name: str
    rows: list[Row]  # no empty ones
    comments: list[Row]
    separator: str = ""


def read_grid(path: Path) -> Grid:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PAR1"):
        return _parquet(data, path.name)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, path.name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse(
            path.name, "the old .xls format cannot be read", fix="Save it as .xlsx or CSV."
        )
    return split_text(decode(data, path.name), path.name)


def from_columns(columns: dict[Any, Any], name: str) -> Grid:
    if (
        not all(isinstance(c, list) for c in columns.values())
        or len({*map(len, columns.values())}) != 1
    ):
        fix = "Give a file's path, or {column: [values]}."
        raise refuse(name, "columns must be lists of one length", fix=fix)
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return Grid(name, [Row(i, [_spell(cell) for cell in row]) for i, row in enumerate(rows, 1)], [])


def split_text(text: str, name: str) -> Grid:
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "))
    if declared:
        lines[0] = ""
    comments = [line[found.end() :] if (found := _COMMENT.match(line)) else "" for line in lines]
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    sample = [line for line in lines if line.strip()][:_SNIFFED_LINES]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _fit(sample, s))
    try:
        rows = _split(lines, separator)
        remarks = _split([comment.replace('"', "") for comment in comments], separator)
    except csv.Error as error:
        raise refuse(
            name, f"cannot be split into cells ({error})", fix="Check its quotes."
        ) from None
    return Grid(name, rows, remarks, separator)


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == SPACES:
        parts = (re.findall(r'"[^"]*"|\S+', line) for line in lines)
        found = [Row(i, [cell.strip('"') for cell in row]) for i, row in enumerate(parts, 1)]
    else:
        ended = (f"{line}\n" for line in lines)
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
        found, line = [], 1
        for row in reader:
            if any(cell.count("\n") > 3 for cell in row):
                raise csv.Error(f"a quote opened on line {line} is not closed")
            found.append(Row(line, [" ".join(cell.split()) for cell in row]))
            line = reader.line_num + 1
    return [row for row in found if any(row.cells)]


def _fit(lines: list[str], separator: str) -> float:
    """How well a separator cuts the lines into equal rows of numbers."""
    try:
        rows = [row.cells for row in _split(lines, separator)]
    except csv.Error:
        return float(sum(separator in line for line in lines)) / 10
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0.0
    width = widths.most_common(1)[0][0]
    return sum(
        (0.2 + sum(cells.is_value(c) or cells.is_missing(c) for c in row) / len(row))
        * (1.0 if len(row) == width else 0.7)
        for row in rows
        if len(row) > 1
    )


def _spell(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return "" if value is None else " ".join(str(value).split())


def _parquet(data: bytes, name: str) -> Grid:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        _check_size(file.metadata.num_rows * file.metadata.num_columns, name)
        return from_columns(file.read().to_pydict(), name)
    except (pyarrow.ArrowException, OSError) as error:
        raise refuse(
            name, f"is not a readable Parquet file ({error})", fix="Save it again."
        ) from None


def _check_size(count: int, name: str) -> None:
    if count > MAX_CELLS:
        rule = f"a table holds at most {MAX_CELLS:,} cells"
        raise refuse(name, rule, got=count, fix="Keep the rows and columns that you need.")


def _workbook(data: bytes, name: str) -> Grid:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    count = 0
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            if sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
                raise ValueError("it unpacks to more than the size limit")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    _check_size(count := count + len(values) + 1, name)
                    if any(row := [_spell(value) for value in values]):
                        sheets.setdefault(sheet.title, []).append(Row(line, row))
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise refuse(
            name, f"is not a readable .xlsx file ({error})", fix="Save it as CSV."
        ) from None
    with_numbers = [t for t, rows in sheets.items() if any(map(cells.is_value, rows[-1].cells))]
    title = next(iter(with_numbers or sheets), "")
    if len(sheets) > 1:
        notify(f"{name} has several sheets; '{title}' was read.")
    rows = sheets.get(title, [])
    return Grid(name, [row for row in rows if not _COMMENT.match(row.cells[0])], [])
