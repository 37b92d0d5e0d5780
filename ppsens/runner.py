"""One study from start to finish: check it, run it, and write its folder."""

import contextlib
import copy
import datetime
import importlib.metadata
import platform
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ppsens import notices
from ppsens.config.overrides import Override
from ppsens.config.packaged import Config
from ppsens.config.resolve import explained, resolve
from ppsens.engine.parallel import Workers
from ppsens.engine.progress import Display
from ppsens.errors import refuse
from ppsens.inputs import yamlio
from ppsens.inputs.draws import read_warnings
from ppsens.inputs.space import DRAWS_FILE
from ppsens.model import ceilings
from ppsens.model.model import Model
from ppsens.results import storage
from ppsens.results.folder import INPUTS, Folder, FolderKeys, claim, fingerprint
from ppsens.results.result import FORMAT, Result, Tables
from ppsens.simulation.functions import trial
from ppsens.simulation.functions.function import Function, MixedRunsError
from ppsens.simulation.problem import MAX_RUNS, Context, Problem
from ppsens.studies import study_module
from ppsens.studies.base import StudySettings
from ppsens.unused import announce
from ppsens.version import VERSION

RUNS_FOLDER = Path("results", "runs")
_MOST_FOLDERS_IN_A_SECOND = 10_000
_LIBRARIES = ("numpy", "scipy", "numba", "SALib", "pandas", "joblib", "hydra-core")
_NO_BEARING_ON_NUMBERS = ("parallel", "report")


@dataclass
class Job:
    """A study that has been checked and is ready to run."""

    config: Config  # as it is saved: with no `out`, and with data files inside the folder
    files: dict[str, Path]  # those files, and where they come from
    problem: Problem
    settings: StudySettings
    out: Path | None
    overwrite: bool
    notices: list[str]

    def fingerprint(self) -> str:
        """Of everything that can change a number."""
        keys = {key: item for key, item in self.config.items() if key not in _NO_BEARING_ON_NUMBERS}
        return fingerprint(yamlio.dump([keys, versions()]), self.files.values())


def prepare(study: object, overrides: Sequence[Override]) -> Job:
    """Check a study (a path, a mapping or None), and say which of its settings do not apply."""
    with notices.collecting() as said, Display():  # checking some studies compiles
        resolved = resolve(study, overrides)
        config = resolved.config
        with explained(resolved.origins):
            problem = Problem.read(config, resolved.function)
            settings = study_module(problem.kind).Settings.read(config["study"], problem)
            output = FolderKeys.pick(config)
        if settings.runs > MAX_RUNS:
            rule = f"a study makes at most {MAX_RUNS:,} runs"
            fix = "Lower it; study.tolerance finds what is enough."
            raise refuse("study.n", rule, got=settings.runs, fix=fix)
        announce([*settings.unused(problem), *output.unused()], resolved.changed)
        problem = _placed(problem, settings)
    saved = _as_saved(config, problem, output)
    files = _move_inputs_inside(saved)
    out = None if output.out is None else Path(output.out)
    _require_inputs_elsewhere(files, out)
    return Job(saved, files, problem, settings, out, output.overwrite, said)


def _require_inputs_elsewhere(files: dict[str, Path], out: Path | None) -> None:
    """Replacing a calibration would remove the very draws that the study reads."""
    if out is None:
        return
    listed = (storage.read_manifest(out) or {}).get("files", [])
    for source in files.values():
        if source.parent.resolve() == out.resolve() and source.name in listed:
            rule = f"the study reads {source.name} from the run that it would replace"
            raise refuse("out", rule, got=str(out), fix="Choose another.")


def _placed(problem: Problem, settings: StudySettings) -> Problem:
    if not isinstance(problem.subject, Function):
        return problem
    return replace(problem, parallel=problem.subject.placed(problem.parallel, settings.runs))


def _as_saved(config: Config, problem: Problem, output: FolderKeys) -> Config:
    """What repeats the study, wherever it is next written."""
    saved = {key: value for key, value in config.items() if key not in ("out", "overwrite")}
    saved["report"] = output.report
    if isinstance(problem.subject, Function):
        saved["model"] = {"function": problem.subject.name}
    elif problem.space.draws is not None or problem.space.pinned:
        saved["model"] = problem.model.to_dict()  # with the draws' medians, or the pinned values
    return copy.deepcopy(saved)


def _move_inputs_inside(config: Config) -> dict[str, Path]:
    """Point the keys that name tables into the results folder, and list the files to copy."""
    files = {}

    def move(holder: Config, key: str, role: str) -> None:
        if not isinstance(holder.get(key), str):
            return
        source = Path(holder[key])
        if source.is_dir():
            source /= DRAWS_FILE
        suffix = source.suffix if source.suffix[1:].isalnum() else ""
        holder[key] = f"{INPUTS}{role}{suffix}"
        files[holder[key]] = source

    for holder, key in ((config["study"], "data"), (config, "draws")):
        if isinstance(holder.get(key), dict):
            move(holder[key], "file", key)
        else:
            move(holder, key, key)
    return files


def new_folder(kind: str) -> Path:
    """Reserve a folder under results/runs that no other run has."""
    stem = f"{datetime.datetime.now():%Y-%m-%d_%H-%M-%S}_{kind}"
    for attempt in range(1, _MOST_FOLDERS_IN_A_SECOND):
        path = RUNS_FOLDER / (stem if attempt == 1 else f"{stem}_{attempt}")
        with contextlib.suppress(FileExistsError):
            path.mkdir(parents=True)
            return path
    raise refuse("out", f"no new folder can be made under {RUNS_FOLDER}", fix="Give out=DIR.")


def finished(job: Job) -> Result | None:
    """The result in the job's folder, if it is this very study and may be kept."""
    if job.out is None or job.overwrite:
        return None
    manifest = storage.read_manifest(job.out)
    if manifest is None or manifest["status"] != storage.COMPLETE:
        return None
    return storage.load(job.out) if manifest.get("fingerprint") == job.fingerprint() else None


def execute(job: Job) -> Result:
    """Run a job, and save its result if it has an `out`."""
    if job.out is None:
        return _compute(job, None)
    with claim(job.out, job.fingerprint(), yamlio.dump(job.config), job.overwrite) as folder:
        for name, source in job.files.items():
            copied = folder.stage / name
            copied.parent.mkdir(exist_ok=True)
            shutil.copyfile(source, copied)
        result = _compute(job, folder)
        result.path = job.out
        result.manifest["fingerprint"] = folder.fingerprint
        result.manifest["tables"] = storage.write_tables(result.tables, folder.stage)
        if job.config["report"]:
            _write_report(result, folder.stage)
        folder.publish(result.manifest)
    result.tables.moved_to(job.out)
    return result


def _compute(job: Job, folder: Folder | None) -> Result:
    try:
        return _run_study(job, folder)
    except MixedRunsError:
        problem = job.problem
        assert isinstance(problem.subject, Function)
        problem = replace(problem, subject=trial.one_at_a_time(problem.subject, problem.space))
        with notices.collecting() as said:
            settings = study_module(problem.kind).Settings.read(job.config["study"], problem)
            problem = _placed(problem, settings)
        again = replace(job, problem=problem, settings=settings, notices=[*job.notices, *said])
    return _run_study(again, folder)


def _run_study(job: Job, folder: Folder | None) -> Result:
    started = time.perf_counter()
    problem = job.problem
    # Nothing can tell whether a Python function has changed, so its runs are never reused.
    checkpoints = None if callable(problem.subject) else folder
    with notices.collecting() as said, Workers(problem.parallel, checkpoints) as workers:
        context = Context(workers, folder.stage if folder else None)
        found = study_module(problem.kind).run(problem, job.settings, context)
        if isinstance(problem.subject, Model) and problem.kind != "equilibria":
            found.warnings[:0] = ceilings.warnings(problem.subject, problem.end)
        found.inherit([own for path in job.files.values() for own in read_warnings(path)])
        if workers.reused:
            notices.notify(f"Resumed: {workers.reused:,} finished chunks were read back.")
    manifest = {
        "format": FORMAT,
        "status": storage.COMPLETE,
        "study": problem.kind,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": versions(),
        "seed": problem.seed,
        "counts": found.counts,
        "timings": {"study": _seconds_since(started)},
        "workers": workers.count,
        "findings": found.sentences,
        "warnings": found.warnings,
        "notices": list(dict.fromkeys([*job.notices, *said])),
        "methods": found.methods,
        "headline": found.headline,
    }
    return Result(job.config, storage.plain(manifest), Tables(found.tables))


def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {"ppsens": VERSION, "python": platform.python_version(), **libraries}


def _write_report(result: Result, stage: Path) -> None:
    from ppsens.report.page import write_report

    started = time.perf_counter()
    write_report(result, stage)
    result.manifest["timings"]["report"] = _seconds_since(started)


def _seconds_since(started: float) -> float:
    return round(time.perf_counter() - started, 3)
