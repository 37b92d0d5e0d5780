"""Writing a results folder safely: one writer, checkpoints, and no half-finished look."""

import contextlib
import hashlib
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ppsens.engine.parallel import Arrays
from ppsens.errors import refuse
from ppsens.keys import FLAG, TEXT, Section, key
from ppsens.results import storage
from ppsens.results.result import FORMAT, Manifest
from ppsens.results.storage import CONFIG, MANIFEST, RUNNING
from ppsens.unused import Unused

_WORK = ".partial"
_FINGERPRINT_DIGITS = 32  # hexadecimal; it also names a folder
_ELSEWHERE = "Choose another out, or add overwrite=true."


@dataclass(frozen=True)
class FolderKeys(Section):
    """The top-level keys that say what is written, and where."""

    report: bool = key(True, FLAG, "false writes tables only")
    out: str | None = key(
        None, TEXT, "the results folder; null is a new one under results/runs (from Python, none)"
    )
    overwrite: bool = key(False, FLAG, "true replaces a finished run in out")

    def unused(self) -> list[Unused]:
        reason = "there is nothing to replace without out"
        return [Unused(["overwrite"], reason, when=self.overwrite and self.out is None)]


def fingerprint(text: str, files: Iterable[Path] = ()) -> str:
    """What tells one study from another, when a folder is resumed."""
    digest = hashlib.sha256(text.encode())
    for file in files:
        digest.update(file.read_bytes())
    return digest.hexdigest()[:_FINGERPRINT_DIGITS]


class Folder:
    """A claimed folder. Files are written to `stage`, and moved into place by `publish`.

    It is also the store of the run's checkpoints.
    """

    def __init__(self, path: Path, fingerprint: str, overwrite: bool) -> None:
        self.path = path
        self.fingerprint = fingerprint
        self.stage = path / _WORK / "stage"
        self._chunks = path / _WORK / "chunks"
        self._overwrite = overwrite
        self._where = f"out={path}"

    def has(self, key: str) -> bool:
        return self._checkpoint(key).exists()

    def get(self, key: str) -> Arrays | None:
        """None if the checkpoint is damaged, as after a power cut."""
        try:
            with self._checkpoint(key).open("rb") as file, np.load(file) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def put(self, key: str, arrays: Arrays) -> None:
        draft = self._checkpoint("draft")
        np.savez(draft, **arrays)  # type: ignore[arg-type]
        draft.replace(self._checkpoint(key))

    def publish(self, manifest: Manifest) -> None:
        """Put the staged files in place of the last run's, and list them in the manifest."""
        staged = sorted(path for path in self.stage.rglob("*") if path.is_file())
        new = [path.relative_to(self.stage).as_posix() for path in staged]
        old = (storage.read_manifest(self.path) or {}).get("files", [])
        self._require_free(name for name in new if name not in old)
        # Until the last move the folder reads as unfinished, and both sets of files as ours.
        self._mark_running(sorted({*old, *new}))
        self._remove(name for name in old if name not in new)
        for name in new:
            (self.path / name).parent.mkdir(exist_ok=True)
            (self.stage / name).replace(self.path / name)
        manifest["files"] = new
        storage.write_manifest(manifest, self.path)
        shutil.rmtree(self._chunks, ignore_errors=True)
        shutil.rmtree(self.stage, ignore_errors=True)

    def _checkpoint(self, key: str) -> Path:
        return self._chunks / f"{key}.npz"

    def _require_free(self, names: Iterable[str]) -> None:
        for name in names:
            if (self.path / name).exists() and not self._overwrite:
                fix = "Move it and repeat the command (the work is kept), or add overwrite=true."
                raise refuse(self._where, f"{name} is there already", fix=fix)

    def _remove(self, names: Iterable[str]) -> None:
        for name in names:
            # The names come from a manifest on disk, which anyone may have edited.
            if (self.path / name).resolve().is_relative_to(self.path.resolve()):
                (self.path / name).unlink(missing_ok=True)

    def _mark_running(self, files: list[str]) -> None:
        manifest = {
            "format": FORMAT,
            "status": RUNNING,
            "fingerprint": self.fingerprint,
            "files": files,
        }
        storage.write_manifest(manifest, self.path)

    def _require_usable(self) -> None:
        """The folder must be new to ppsens, or hold this very study unfinished."""
        if self._overwrite:
            return
        manifest = storage.read_manifest(self.path)
        if manifest is None:
            for name in (MANIFEST, CONFIG, "report.html"):
                if (self.path / name).exists():
                    raise refuse(self._where, f"the folder already holds a {name}", fix=_ELSEWHERE)
        elif manifest["status"] != RUNNING:
            raise refuse(self._where, "the folder holds a finished run", fix=_ELSEWHERE)
        elif manifest.get("fingerprint") != self.fingerprint:
            rule = "the folder holds an unfinished run with other settings, data or version"
            fix = f"Repeat the first command to finish it (see its {CONFIG}). {_ELSEWHERE}"
            raise refuse(self._where, rule, fix=fix)

    def _begin(self, config: str) -> None:
        shutil.rmtree(self.stage, ignore_errors=True)
        self.stage.mkdir()
        (self.stage / CONFIG).write_text(config, "utf-8")
        # An empty folder named after the study shows whose the checkpoints are.
        owner = self._chunks / self.fingerprint
        if not owner.exists():
            shutil.rmtree(self._chunks, ignore_errors=True)
            owner.mkdir(parents=True)
        # A finished run that is to be overwritten stays whole until the new one is ready.
        if not (self.path / MANIFEST).exists() and not (self.path / CONFIG).exists():
            self._mark_running([CONFIG])
            (self.path / CONFIG).write_text(config, "utf-8")


@contextlib.contextmanager
def claim(path: Path, fingerprint: str, config: str, overwrite: bool) -> Iterator[Folder]:
    """Hold the folder for one run, whose config.yaml is `config`.

    The same fingerprint resumes an unfinished run.
    """
    import filelock

    folder = Folder(path, fingerprint, overwrite)
    work = path / _WORK
    try:
        if not work.exists():
            folder._require_usable()  # before the lock too, so that a refusal leaves no trace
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
        folder._require_usable()
        folder._begin(config)
        yield folder
    published = not folder._chunks.exists()
    if published:
        shutil.rmtree(work, ignore_errors=True)
