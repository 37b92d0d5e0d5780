"""The manifest of a results folder, and opening a folder by it."""

import json
import math
from pathlib import Path
from typing import Any

from ppsens.errors import refuse
from ppsens.inputs import yamlio
from ppsens.results.result import FORMAT, Manifest, Result, Tables
from ppsens.results.tables import Entry, read_table, write_table

MANIFEST = "manifest.json"
CONFIG = "config.yaml"
# A manifest's status.
COMPLETE = "complete"
RUNNING = "running"


def write_tables(tables: Tables, folder: Path) -> dict[str, Entry]:
    """Write every table, and return the manifest's list of them."""
    return {name: write_table(name, table, folder) for name, table in tables.sources.items()}


def plain(value: object) -> Any:
    """Strict JSON: built-in types only, and null for NaN and infinity."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "item"):  # one of NumPy's numbers
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_manifest(manifest: Manifest, folder: Path) -> None:
    """By way of a draft, so that a reader never sees half of it."""
    draft = folder / f".{MANIFEST}"
    draft.write_text(json.dumps(plain(manifest), indent=1, ensure_ascii=False) + "\n", "utf-8")
    draft.replace(folder / MANIFEST)


def read_manifest(folder: Path) -> Manifest | None:
    """The manifest, or None if the folder has none that ppsens wrote."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
    except (OSError, ValueError):
        return None
    is_ours = isinstance(manifest, dict) and "format" in manifest and "status" in manifest
    return manifest if is_ours else None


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
        entries = manifest["tables"]
        tables = Tables({name: read_table(entry, folder) for name, entry in entries.items()})
        tables.fetch_small()
    except (OSError, ValueError, KeyError) as error:
        fix = f"Restore it, or repeat the run from its {CONFIG}."
        raise refuse(str(folder), f"a table is missing or changed ({error})", fix=fix) from None
    return Result(yamlio.read(folder / CONFIG).data, manifest, tables, folder)
