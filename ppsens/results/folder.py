"""Writing a results folder safely: one writer, checkpoints, and no half-finished look."""

import contextlib
import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ppsens.engine.parallel import Arrays
from ppsens.errors import refuse
from ppsens.keys import FLAG, TEXT, Section, key
from ppsens.results import storage
from ppsens.results.result import FORMAT
from ppsens.results.storage import CONFIG, MANIFEST, RUNNING

_WORK = ".partial"
_ELSEWHERE = "Choose another out, or add overwrite=true."


@dataclass(frozen=True)
class FolderKeys(Section):
    """The top-level keys that say what is written, and where."""

    report: bool = key(True, FLAG, "false writes tables only")
    out: str | None = key(
        None, TEXT, "the results folder; null is a new one under results/runs (from Python, none)"
    )
    overwrite: bool = key(False, FLAG, "true replaces a finished run in out")


class Folder:
    """A claimed folder. Files are written to `stage`, and moved into place by `publish`."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self._overwrite = path, overwrite
        self._chunks, self.stage = path / _WORK / "chunks", path / _WORK / "stage"

    def has(self, key: str) -> bool:
        return (self._chunks / f"{key}.npz").exists()

    def get(self, key: str) -> Arrays | None:
        """None if the checkpoint is damaged, as after a power cut."""
        try:
            with (self._chunks / f"{key}.npz").open("rb") as file, np.load(file) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def put(self, key: str, arrays: Arrays) -> None:
        draft = self._chunks / "draft.npz"
        np.savez(draft, **arrays)  # type: ignore[arg-type]
        draft.replace(self._chunks / f"{key}.npz")

    def _check(self, fingerprint: str) -> None:
        manifest, where = storage.read_manifest(self.path), f"out={self.path}"
        if self._overwrite:
            return
        if manifest is None:
            for name in (MANIFEST, CONFIG, "report.html"):
                if (self.path / name).exists():
                    raise refuse(where, f"the folder already holds a {name}", fix=_ELSEWHERE)
        elif manifest["status"] != RUNNING:
            raise refuse(where, "the folder holds a finished run", fix=_ELSEWHERE)
        elif manifest.get("fingerprint") != fingerprint:
            rule = "the folder holds an unfinished run with other settings, data or version"
            fix = f"Repeat the first command to finish it (see its {CONFIG}). {_ELSEWHERE}"
            raise refuse(where, rule, fix=fix)

    def _begin(self, fingerprint: str, config: str) -> None:
        shutil.rmtree(self.stage, ignore_errors=True)
        mark = self._chunks / fingerprint
        if not mark.exists():
            shutil.rmtree(self._chunks, ignore_errors=True)
        self.stage.mkdir()
        mark.mkdir(parents=True, exist_ok=True)
        self._running = {"format": FORMAT, "status": RUNNING, "fingerprint": fingerprint}
        # A finished run that is to be overwritten stays whole until the new one is ready.
        if not (self.path / MANIFEST).exists() and not (self.path / CONFIG).exists():
            storage.write_manifest({**self._running, "files": [CONFIG]}, self.path)
            (self.path / CONFIG).write_text(config, "utf-8")

    def publish(self, manifest: dict[str, Any]) -> None:
        staged = sorted(p.relative_to(self.stage) for p in self.stage.rglob("*") if p.is_file())
        manifest["files"] = [name.as_posix() for name in staged]
        old = (storage.read_manifest(self.path) or {}).get("files", [])
        for name in manifest["files"]:
            if (self.path / name).exists() and name not in old and not self._overwrite:
                fix = "Move it and repeat the command (the work is kept), or add overwrite=true."
                raise refuse(f"out={self.path}", f"{name} is there already", fix=fix)
        owned = sorted({*old, *manifest["files"]})
        storage.write_manifest({**self._running, "files": owned}, self.path)
        for name in {*old} - {*manifest["files"]}:
            if (self.path / name).resolve().is_relative_to(self.path.resolve()):
                (self.path / name).unlink(missing_ok=True)
        for name in manifest["files"]:
            (self.path / name).parent.mkdir(exist_ok=True)
            (self.stage / name).replace(self.path / name)
        storage.write_manifest(manifest, self.path)
        shutil.rmtree(self._chunks, ignore_errors=True)
        shutil.rmtree(self.stage, ignore_errors=True)


@contextlib.contextmanager
def claim(path: Path, fingerprint: str, config: str, overwrite: bool) -> Iterator[Folder]:
    """Hold the folder for one run. The same fingerprint resumes an unfinished one."""
    import filelock

    folder, work = Folder(path, overwrite), path / _WORK
    try:
        if not work.exists():
            folder._check(fingerprint)
        work.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        rule = f"must be a folder that can be written ({error.strerror})"
        raise refuse("out", rule, got=str(path), fix="Choose another.") from None
    try:
        # The system drops this lock when its process dies, so a kill leaves none behind.
        lock = filelock.FileLock(work / "lock").acquire(blocking=False)
    except filelock.Timeout:
        fix = "Wait for it to end, or choose another out."
        raise refuse(f"out={path}", "another process is writing there", fix=fix) from None
    with lock:
        folder._check(fingerprint)
        folder._begin(fingerprint, config)
        yield folder
    if not folder._chunks.exists():
        shutil.rmtree(work, ignore_errors=True)
