"""Which files in a results folder are ppsens's to replace: those it wrote, as it wrote them."""

import contextlib
import itertools
from collections.abc import Iterable
from pathlib import Path

from ppsens.errors import InputError
from ppsens.inputs import yamlio
from ppsens.notices import notify
from ppsens.results import storage
from ppsens.results.result import Manifest
from ppsens.results.storage import CONFIG, MANIFEST, checksum

_WORK = ".partial"
_MARKER = "ppsens"  # a file that shows a folder of work to be ours
_WORK_OF_FIRST_RELEASE = {"lock", "stage", "chunks"}  # which left no marker


class Owned:
    """What the manifest of a folder lists."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest: Manifest = storage.read_manifest(folder) or {}
        # The names come from a file on disk, which anyone may have edited.
        self.names = [name for name in self.manifest.get("files", []) if self._is_inside(name)]
        self.checksums: dict[str, str] = self.manifest.get("checksums", {})
        counted = self.manifest.get("counts", {}).get("jobs", 0)
        #: How many jobs it has, if it is a sweep's. Each is in a folder named by its number.
        self.jobs: int = counted if isinstance(counted, int) else 0

    def objection(self, name: str) -> str | None:
        """Why what is there under this name must not be replaced, if anything is."""
        path = self.folder / name
        if path.parent.exists() and not path.parent.is_dir():
            return f"{path.parent.name} is there already, and is not a folder"
        if not (path.exists() or path.is_symlink()):
            return None
        if name not in self.names or not path.is_file():
            return f"{name} is there already, and ppsens did not write it"
        return f"{name} has been changed since ppsens wrote it" if self._is_edited(name) else None

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            path = self.folder / name
            if self.objection(name):
                notify(f"{path} is from an earlier run, but has been changed, so it was kept.")
                continue
            path.unlink(missing_ok=True)
            if path.parent != self.folder:
                remove_if_empty(path.parent)

    def _is_inside(self, name: object) -> bool:
        inside = self.folder.resolve()
        return isinstance(name, str) and (inside / name).resolve().is_relative_to(inside)

    def _is_edited(self, name: str) -> bool:
        path = self.folder / name
        if name in self.checksums:
            return checksum(path) != self.checksums[name]
        # Version 0.1.0 kept no checksums, but wrote its config.yaml in one plain way.
        if name == CONFIG:
            try:
                return path.read_text("utf-8") != yamlio.dump(yamlio.read(path).data)
            except (InputError, UnicodeError):
                return True
        return False


def work_folder(folder: Path) -> Path:
    """Where an unfinished run keeps its files: .partial, unless something else has that name."""
    names = itertools.chain([_WORK], (f"{_WORK}-{number}" for number in itertools.count(2)))
    return next(folder / name for name in names if _is_free_for_work(folder / name))


def mark_as_work(work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    (work / _MARKER).touch()


def remove_work(work: Path) -> None:
    """Once it holds only its lock."""
    with contextlib.suppress(OSError):  # another process may have come in
        (work / "lock").unlink(missing_ok=True)
        if {path.name for path in work.iterdir()} == {_MARKER}:
            (work / _MARKER).unlink()
            work.rmdir()


def _is_free_for_work(work: Path) -> bool:
    if not (work.exists() or work.is_symlink()):
        return True
    if work.is_symlink() or not work.is_dir():
        return False
    names = {path.name for path in work.iterdir()}
    if not names or (work / _MARKER).is_file():
        return True
    has_manifest = storage.read_manifest(work.parent) is not None
    return has_manifest and names <= _WORK_OF_FIRST_RELEASE and (work / "stage" / CONFIG).exists()


def clear(folder: Path) -> None:
    """Remove the result in a folder, and leave whatever else is there."""
    owned = Owned(folder)
    if owned.manifest:
        owned.remove(owned.names)
        (folder / MANIFEST).unlink()
        remove_if_empty(folder)


def remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
