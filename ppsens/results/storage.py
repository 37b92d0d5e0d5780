"""The files of a results folder, written so that they read back exactly."""

from __future__ import annotations

import json
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppsens.errors import refuse
from ppsens.inputs import yamlio
from ppsens.results.result import FORMAT, Result, Tables

if TYPE_CHECKING:
    from pandas import DataFrame

MANIFEST, CONFIG = "manifest.json", "config.yaml"
COMPLETE, RUNNING = "complete", "running"
_PARQUET = ("runs", "draws", "draws_latest")
# A spreadsheet would run such a cell as a formula. A leading apostrophe makes it text.
_FORMULA = re.compile(r"['\s]*[-=+@]|'*[\t\r]")


def _shield(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unshield(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell[1:]) else cell


def write_table(name: str, table: DataFrame | Path, folder: Path) -> dict[str, Any]:
    """Write a table (unless it was streamed there), and return its entry for the manifest."""
    if isinstance(table, Path):
        return {"file": table.name}
    if name in _PARQUET:
        table.to_parquet(folder / f"{name}.parquet", index=False)
        return {"file": f"{name}.parquet"}
    kinds = {"f": "float", "i": "int", "u": "int", "b": "bool"}
    types = [kinds.get(dtype.kind, "text") for dtype in table.dtypes]
    texts = [column for column, kind in zip(table.columns, types, strict=True) if kind == "text"]
    safe = table.astype(dict.fromkeys(texts, object))
    for column in texts:
        safe[column] = safe[column].map(_shield)
    safe.rename(columns=_shield).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    return {"file": f"{name}.csv", "types": types}


def read_table(entry: dict[str, Any], folder: Path) -> DataFrame | Path:
    import pandas

    path = folder / Path(entry["file"]).name
    if path.suffix == ".parquet":
        return path
    cells = pandas.read_csv(path, dtype=object, keep_default_na=False, skip_blank_lines=False)
    readers = {
        "float": lambda column: column.map(lambda cell: float(cell or "nan")).astype(float),
        "int": lambda column: column.map(int).astype("int64"),
        "bool": lambda column: column == "True",
        "text": lambda column: column.map(_unshield).astype(str),
    }
    columns = zip(cells.columns, entry["types"], strict=True)
    return pandas.DataFrame({_unshield(name): readers[kind](cells[name]) for name, kind in columns})


def plain(value: Any) -> Any:
    """Strict JSON: built-in types only, and null for NaN and infinity."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_manifest(manifest: dict[str, Any], folder: Path) -> None:
    draft = folder / f".{MANIFEST}"
    draft.write_text(json.dumps(plain(manifest), indent=1, ensure_ascii=False) + "\n", "utf-8")
    draft.replace(folder / MANIFEST)


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest, or None if the folder has none that ppsens wrote."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
    except (OSError, ValueError):
        return None
    return manifest if isinstance(manifest, dict) and {"format", "status"} <= {*manifest} else None


def load(folder: Path) -> Result:
    manifest = read_manifest(folder)
    if manifest is None:
        fix = f"Give the folder that holds {MANIFEST}."
        raise refuse(str(folder), "is not a results folder", fix=fix)
    if manifest["format"] != FORMAT:
        rule = f"this version of ppsens reads format {FORMAT}"
        raise refuse(str(folder), rule, got=manifest["format"], fix="Upgrade ppsens.")
    if manifest["status"] == RUNNING:
        fix = "Repeat the command with the same out to finish it."
        raise refuse(str(folder), "the run has not finished", fix=fix)
    try:
        tables = Tables(
            {name: read_table(entry, folder) for name, entry in manifest["tables"].items()}
        )
        tables.fetch_small()
    except (OSError, ValueError, KeyError) as error:
        fix = f"Restore it, or repeat the run from its {CONFIG}."
        raise refuse(str(folder), f"a table is missing or changed ({error})", fix=fix) from None
    return Result(yamlio.read(folder / CONFIG).data, manifest, tables, folder)
