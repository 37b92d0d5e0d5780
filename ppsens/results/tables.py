"""A result's tables as files, written so that they read back exactly."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, NotRequired, TypedDict

from ppsens.results.arrow import arrow_file

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_PARQUET = ("runs", "draws", "draws_latest")  # too long for a spreadsheet
_TYPE_OF_DTYPE = {"f": "float", "i": "int", "u": "int", "b": "bool"}  # by NumPy's kind
_TEXT = "text"
_PARQUET_END = b"PAR1"
# A spreadsheet would run such a cell as a formula. A leading apostrophe makes it text.
_FORMULA = re.compile(r"['\s]*[-=+@]|'*[\t\r]")


class Entry(TypedDict):
    """A table, as the manifest lists it."""

    file: str
    types: NotRequired[list[str]]  # of each column of a CSV file
    rows: NotRequired[int]  # of a CSV file; version 0.1.0 did not count them


def write_table(name: str, table: DataFrame | Path, folder: Path) -> Entry:
    """A table that is a path has been streamed to the folder already."""
    if isinstance(table, Path):
        return {"file": table.name}
    if name in _PARQUET:
        with arrow_file(folder / f"{name}.parquet", "wb") as file:
            table.to_parquet(file, index=False)
        return {"file": f"{name}.parquet"}
    types = [_TYPE_OF_DTYPE.get(dtype.kind, _TEXT) for dtype in table.dtypes]
    texts = [column for column, kind in zip(table.columns, types, strict=True) if kind == _TEXT]
    safe = table.astype(dict.fromkeys(texts, object))
    for column in texts:
        safe[column] = safe[column].map(_shield)
    safe.rename(columns=_shield).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    return {"file": f"{name}.csv", "types": types, "rows": len(table)}


def read_table(entry: Entry, folder: Path) -> DataFrame | Path:
    """A Parquet file may be larger than memory, so only its path is given."""
    import pandas

    path = folder / Path(entry["file"]).name
    _require_whole(path)
    if path.suffix == ".parquet":
        return path
    # As text, because pandas would take "NA" for a gap, and may round a float's last digit.
    cells = pandas.read_csv(path, dtype=object, keep_default_na=False, skip_blank_lines=False)
    if len(cells.columns) != len(entry["types"]):
        raise ValueError(f"{path.name} no longer has its {len(entry['types'])} columns")
    if len(cells) != entry.get("rows", len(cells)):
        raise ValueError(f"{path.name} has {len(cells):,} rows, and not {entry['rows']:,}")
    columns = zip(cells.columns, entry["types"], strict=True)
    return pandas.DataFrame({_unshield(name): _typed(cells[name], kind) for name, kind in columns})


def _require_whole(path: Path) -> None:
    """A file that was cut short ends in the middle of a row, or lacks Parquet's closing mark."""
    ending = _PARQUET_END if path.suffix == ".parquet" else b"\n"
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(ending), 0))
        if file.read() != ending:
            raise ValueError(f"{path.name} has been cut short")


def _typed(cells: Series, kind: str) -> Series:
    match kind:
        case "float":
            return cells.map(lambda cell: float(cell or "nan")).astype(float)
        case "int":
            return cells.map(int).astype("int64")
        case "bool":
            return cells == "True"
        case "text":
            return cells.map(_unshield).astype(str)
    raise ValueError(f"unknown type '{kind}'")


def _shield(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unshield(cell: str) -> str:
    shielded = cell.startswith("'") and _FORMULA.match(cell[1:])
    return cell[1:] if shielded else cell
