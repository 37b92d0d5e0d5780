"""A result's tables as files, written so that they read back exactly."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, NotRequired, TypedDict

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_PARQUET = ("runs", "draws", "draws_latest")  # too long for a spreadsheet
_TYPE_OF_DTYPE = {"f": "float", "i": "int", "u": "int", "b": "bool"}  # by NumPy's kind
_TEXT = "text"
# A spreadsheet would run such a cell as a formula. A leading apostrophe makes it text.
_FORMULA = re.compile(r"['\s]*[-=+@]|'*[\t\r]")


class Entry(TypedDict):
    """A table, as the manifest lists it."""

    file: str
    types: NotRequired[list[str]]  # of each column of a CSV file


def write_table(name: str, table: DataFrame | Path, folder: Path) -> Entry:
    """A table that is a path has been streamed to the folder already."""
    if isinstance(table, Path):
        return {"file": table.name}
    if name in _PARQUET:
        table.to_parquet(folder / f"{name}.parquet", index=False)
        return {"file": f"{name}.parquet"}
    types = [_TYPE_OF_DTYPE.get(dtype.kind, _TEXT) for dtype in table.dtypes]
    texts = [column for column, kind in zip(table.columns, types, strict=True) if kind == _TEXT]
    safe = table.astype(dict.fromkeys(texts, object))
    for column in texts:
        safe[column] = safe[column].map(_shield)
    safe.rename(columns=_shield).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    return {"file": f"{name}.csv", "types": types}


def read_table(entry: Entry, folder: Path) -> DataFrame | Path:
    """A Parquet file may be larger than memory, so only its path is given."""
    import pandas

    path = folder / Path(entry["file"]).name
    if path.suffix == ".parquet":
        return path
    # As text, because pandas would take "NA" for a gap, and may round a float's last digit.
    cells = pandas.read_csv(path, dtype=object, keep_default_na=False, skip_blank_lines=False)
    columns = zip(cells.columns, entry["types"], strict=True)
    return pandas.DataFrame({_unshield(name): _typed(cells[name], kind) for name, kind in columns})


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
