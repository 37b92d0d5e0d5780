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
from ppsens.errors import InputError, refuse
from ppsens.keys import FLAG, TEXT, Section, key
from ppsens.results import ownership, storage
from ppsens.results.ownership import Owned
from ppsens.results.result import FORMAT, Manifest
from ppsens.results.storage import COMPLETE, CONFIG, MANIFEST, RUNNING, checksum
from ppsens.unused import Unused

#: Where a results folder keeps its copies of the tables that the study read.
INPUTS = "inputs/"
_FINGERPRINT_DIGITS = 32  # hexadecimal; it also names a folder
_ELSEWHERE = "Choose another out, or add overwrite=true."


class KeptError(InputError):
    """A refusal to replace what a folder holds. The study itself is sound."""


@dataclass(frozen=True)
class FolderKeys(Section):
    """The top-level keys that say what is written, and where."""

    report: bool = key(True, FLAG, "false writes tables only")
    out: str | None = key(
        None, TEXT, "the results folder; null is a new one under results/runs (from Python, none)"
    )
    overwrite: bool = key(False, FLAG, "true replaces a finished run in out, but no file of yours")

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

    It is also the store of the run's checkpoints. A sweep says how many `jobs` it has.
    """

    def __init__(self, path: Path, fingerprint: str, overwrite: bool, jobs: int = 0) -> None:
        self.path = path
        self.fingerprint = fingerprint
        self.work = ownership.work_folder(path)
        self.stage = self.work / "stage"
        self._chunks = self.work / "chunks"
        self._overwrite = overwrite
        self._jobs = jobs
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
        new = {path.relative_to(self.stage).as_posix(): checksum(path) for path in staged}
        old = Owned(self.path)
        for name in new:
            self._require_free(old, name, "Move it and repeat the command: the work is kept.")
        stale = [name for name in old.names if name not in new]
        # Until the last move the folder reads as unfinished, and both sets of files as ours.
        kept = {name: own for name, own in old.checksums.items() if name in stale}
        self._mark_running(sorted({*old.names, *new}), kept, max(old.jobs, self._jobs))
        old.remove(stale)
        for job in range(self._jobs, old.jobs):
            clear_job(self.path / str(job))
        for name in new:
            (self.path / name).parent.mkdir(exist_ok=True)
            (self.stage / name).replace(self.path / name)
        manifest["files"] = list(new)
        manifest["checksums"] = new
        storage.write_manifest(manifest, self.path, self.work)
        self._drop_work()

    def _checkpoint(self, key: str) -> Path:
        return self._chunks / f"{key}.npz"

    def _require_free(self, owned: Owned, name: str, fix: str) -> None:
        """A table that the study reads from its own folder is replaced by a copy of itself."""
        objection = owned.objection(name)
        there = self.path / name
        staged = self.stage / name
        is_input = name.startswith(INPUTS) and there.is_file() and staged.is_file()
        if objection and not (is_input and checksum(there) == checksum(staged)):
            raise KeptError(f"{self._where}: {objection}. {fix}")

    def _mark_running(self, files: list[str], checksums: dict[str, str], jobs: int) -> None:
        manifest = {
            "format": FORMAT,
            "status": RUNNING,
            "fingerprint": self.fingerprint,
            "counts": {"jobs": jobs} if jobs else {},
            "files": files,
            "checksums": checksums,
        }
        storage.write_manifest(manifest, self.path, self.work)

    def _require_usable(self) -> None:
        """The folder must hold nothing that would be lost, but for a run that may be replaced."""
        owned = Owned(self.path)
        manifest = owned.manifest
        if not manifest and (self.path / MANIFEST).exists():
            raise KeptError(f"{self._where}: its {MANIFEST} is not ppsens's. Choose another out.")
        if manifest and not self._overwrite:
            self._require_unfinished(owned)
        self._require_free(owned, CONFIG, "Rename it, or choose another out.")

    def _require_unfinished(self, owned: Owned) -> None:
        """A sweep with a failed job is not finished, and each of its jobs guards its own folder."""
        status = owned.manifest["status"]
        beyond = (self.path / str(job) for job in range(self._jobs, owned.jobs))
        if status == COMPLETE or any(map(storage.read_manifest, beyond)):
            raise KeptError(f"{self._where}: the folder holds a finished run. {_ELSEWHERE}")
        has_work = any(self._chunks.glob("*.npz"))
        if status == RUNNING and has_work and owned.manifest.get("fingerprint") != self.fingerprint:
            raise KeptError(
                f"{self._where}: the folder holds an unfinished run with other settings, data or "
                f"version. Repeat the first command to finish it (see its {CONFIG}). {_ELSEWHERE}"
            )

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
        owned = Owned(self.path)
        if not owned.manifest or (owned.manifest["status"] == RUNNING and owned.names == [CONFIG]):
            shutil.copyfile(self.stage / CONFIG, self.path / CONFIG)
            written = {CONFIG: checksum(self.path / CONFIG)}
            self._mark_running([CONFIG], written, max(owned.jobs, self._jobs))

    def _withdraw(self) -> None:
        """After a refusal. No corrected study could use its checkpoints."""
        self._drop_work()
        owned = Owned(self.path)
        if owned.manifest.get("status") == RUNNING and owned.names == [CONFIG]:
            ownership.clear(self.path)

    def _drop_work(self) -> None:
        shutil.rmtree(self._chunks, ignore_errors=True)
        shutil.rmtree(self.stage, ignore_errors=True)


def clear_job(path: Path) -> None:
    """Remove what an earlier sweep's job left in its folder."""
    folder = Folder(path, "", overwrite=True)
    folder._drop_work()
    ownership.remove_work(folder.work)
    ownership.clear(path)


@contextlib.contextmanager
def claim(
    path: Path, fingerprint: str, config: str, overwrite: bool, jobs: int = 0
) -> Iterator[Folder]:
    """Hold the folder for one run, whose config.yaml is `config`.

    The same fingerprint resumes an unfinished run.
    """
    import filelock

    is_new = not path.exists()
    try:
        folder = Folder(path, fingerprint, overwrite, jobs)
        if not folder.work.exists():
            folder._require_usable()  # before the lock too, so that a refusal leaves no trace
        ownership.mark_as_work(folder.work)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        rule = f"must be a folder that can be written ({error.strerror})"
        raise refuse("out", rule, got=str(path), fix="Choose another.") from None
    try:
        # The system drops this lock when its process dies, so a kill leaves none behind.
        lock = filelock.FileLock(folder.work / "lock").acquire(blocking=False)
    except filelock.Timeout:
        fix = "Wait for it to end, or choose another out."
        raise KeptError(f"out={path}: another process is writing there. {fix}") from None
    try:
        with lock:
            folder._require_usable()
            folder._begin(config)
            try:
                yield folder
            except InputError as error:
                if not isinstance(error, KeptError):
                    folder._withdraw()
                raise
    finally:
        if not folder._chunks.exists():
            ownership.remove_work(folder.work)
        if is_new:
            ownership.remove_if_empty(path)
