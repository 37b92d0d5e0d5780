"""The manifest of a results folder, and opening a folder by it."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

from ppsens.errors import refuse
from ppsens.inputs import yamlio
from ppsens.inputs.text import readable
from ppsens.notices import notify
from ppsens.results.result import FORMAT, Manifest, Result, Tables
from ppsens.results.tables import Entry, read_table, write_table

MANIFEST = "manifest.json"
CONFIG = "config.yaml"
# A manifest's status.
COMPLETE = "complete"
RUNNING = "running"
FAILED = "failed"  # of a sweep with a job that did
_STATUSES = (COMPLETE, RUNNING, FAILED)


def write_tables(tables: Tables, folder: Path) -> dict[str, Entry]:
    """Write every table, and return the manifest's list of them."""
    return {name: write_table(name, table, folder) for name, table in tables.sources.items()}


def plain(value: object) -> Any:
    """Strict JSON: built-in types only, and null for NaN and infinity."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, str):
        return readable(value)
    if hasattr(value, "item"):  # one of NumPy's numbers
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_manifest(manifest: Manifest, folder: Path, work: Path) -> None:
    """By way of a draft, so that a reader never sees half of it."""
    draft = work / MANIFEST
    draft.write_text(json.dumps(plain(manifest), indent=1, ensure_ascii=False) + "\n", "utf-8")
    draft.replace(folder / MANIFEST)


def read_manifest(folder: Path) -> Manifest | None:
    """The manifest, or None if the folder has none that ppsens wrote."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int):
        return None
    is_of_a_run = "fingerprint" in manifest or "versions" in manifest
    return manifest if is_of_a_run and manifest.get("status") in _STATUSES else None


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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
    _point_out_edits(manifest, folder)
    return Result(yamlio.read(folder / CONFIG).data, manifest, tables, folder)


def _point_out_edits(manifest: Manifest, folder: Path) -> None:
    """A table may have been saved again by a spreadsheet, with its digits rounded."""
    tables = {entry["file"] for entry in manifest["tables"].values()}
    for name, written in manifest.get("checksums", {}).items():
        if (
            name in tables
            and name.endswith(".csv")
            and checksum(folder / Path(name).name) != written
        ):
            notify(f"{name} has been changed since ppsens wrote it, and is read as it is now.")
