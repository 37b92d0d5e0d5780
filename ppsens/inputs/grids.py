"""A file of any format as a grid of text cells. Its first bytes tell the format, not its name."""

from collections.abc import Collection, Mapping
from pathlib import Path

from ppsens.errors import refuse
from ppsens.inputs.delimited import MAX_BYTES, Grid, check_size, row_of, split_text
from ppsens.inputs.source import Source
from ppsens.inputs.text import decode, read_bytes
from ppsens.inputs.workbooks import read_workbook

_PARQUET = b"PAR1"
_XLSX = b"PK\x03\x04"  # as any zip archive
_XLS = b"\xd0\xcf\x11\xe0"


def read_grid(source: Source, wanted: Collection[object] = ()) -> Grid:
    """`wanted` headings help to choose a workbook's sheet."""
    if not isinstance(source.file, str):
        _require_no_sheet(source, source.key)
        return _from_columns(source.file, source.key)
    path = Path(source.file)
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_XLSX):
        return read_workbook(data, path.name, source, wanted)
    if data.startswith(_XLS):
        rule = "the old .xls format cannot be read"
        raise refuse(path.name, rule, fix="Save it as .xlsx or CSV.")
    _require_no_sheet(source, path.name)
    if data.startswith(_PARQUET):
        return _from_parquet(data, path.name)
    return split_text(decode(data, path.name), path.name, source.decimal)


def _require_no_sheet(source: Source, name: str) -> None:
    if source.sheet is not None:
        rule = f"{name} is no workbook, so it has no sheets"
        raise refuse(f"{source.key}.sheet", rule, got=source.sheet, fix="Remove it.")


def _from_columns(columns: Mapping[object, object], name: str) -> Grid:
    """{heading: [values]}, with lines numbered as if it were a CSV file."""
    lists = [column for column in columns.values() if isinstance(column, list)]
    lengths = {len(column) for column in lists}
    if len(lists) < len(columns) or len(lengths) != 1:
        fix = "Give a file's path, or {column: [values]}."
        raise refuse(name, "columns must be lists of one length", fix=fix)
    records = [tuple(columns), *zip(*lists, strict=True)]
    return Grid(name, [row_of(line, record) for line, record in enumerate(records, 1)], comments=[])


def _from_parquet(data: bytes, name: str) -> Grid:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        check_size(file.metadata.num_rows * file.metadata.num_columns, name)
        # Arrow's threads can abort the process by holding Python's bytes at exit.
        return _from_columns(file.read(use_threads=False).to_pydict(), name)
    except (pyarrow.ArrowException, OSError) as error:
        rule = f"is not a readable Parquet file ({error})"
        raise refuse(name, rule, fix="Save it again.") from None
