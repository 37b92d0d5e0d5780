"""One study from start to finish: check it, run it, and write its folder."""

import contextlib
import copy
import datetime
import hashlib
import importlib.metadata
import platform
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppsens import notices
from ppsens.config.overrides import Override
from ppsens.config.resolve import resolve
from ppsens.engine.parallel import Workers
from ppsens.engine.progress import Display
from ppsens.errors import InputError, refuse
from ppsens.inputs import yamlio
from ppsens.inputs.space import DRAWS_FILE
from ppsens.results import folder as folders
from ppsens.results import storage
from ppsens.results.result import FORMAT, Result, Tables
from ppsens.simulation.problem import MAX_RUNS, Context, Findings, Problem
from ppsens.studies import study_module
from ppsens.studies.base import StudySettings
from ppsens.version import VERSION

RUNS_FOLDER = Path("results", "runs")
_LIBRARIES = ("numpy", "scipy", "numba", "SALib", "pandas", "joblib", "hydra-core")


@dataclass
class Job:
    """A study that has been checked and is ready to run."""

    config: dict[str, Any]  # as it is saved: with no `out`, and with data files inside the folder
    files: dict[str, Path]  # those files, and where they come from
    problem: Problem
    settings: StudySettings
    out: Path | None
    overwrite: bool
    notices: list[str]


def prepare(study: Any, overrides: Sequence[Override]) -> Job:
    with notices.collecting() as said, Display():  # checking some studies compiles
        resolved = resolve(study, overrides)
        config = resolved.config
        try:
            study_settings = study_module(config["study"]["kind"]).Settings
            if config["solver"]["rtol"] is None:
                config["solver"]["rtol"] = study_settings.default_rtol(config["study"])
            problem = Problem.read(config, resolved.function)
            settings = study_settings.read(config["study"], problem)
            output = folders.FolderKeys.pick(config)
            config["report"] = output.report
            del config["out"], config["overwrite"]
        except InputError as error:
            raise resolved.explain(error) from None
    if settings.runs > MAX_RUNS:
        rule = f"a study makes at most {MAX_RUNS:,} runs"
        raise refuse(
            "study.n",
            rule,
            got=settings.runs,
            fix="Lower it; study.tolerance finds what is enough.",
        )
    if resolved.function is not None:
        config["model"] = {"function": getattr(resolved.function, "__name__", "function")}
    elif problem.space.draws is not None:
        config["model"] = problem.model.to_dict()  # with the draws' medians as its values
    path = None if output.out is None else Path(output.out)
    config, files = _self_contained(config)
    return Job(config, files, problem, settings, path, output.overwrite, said)


def _self_contained(config: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Path]]:
    config, files = copy.deepcopy(config), {}
    draws = (config["draws"], "file") if isinstance(config["draws"], dict) else (config, "draws")
    for role, (place, key) in {"data": (config["study"], "data"), "draws": draws}.items():
        if isinstance(place.get(key), str):
            source = Path(place[key])
            source = source / DRAWS_FILE if source.is_dir() else source
            suffix = source.suffix if source.suffix[1:].isalnum() else ""
            place[key] = f"inputs/{role}{suffix}"
            files[place[key]] = source
    return config, files


def new_folder(kind: str) -> Path:
    """Reserve a folder under results/runs that no other run has."""
    stem = f"{datetime.datetime.now():%Y-%m-%d_%H-%M-%S}_{kind}"
    for attempt in range(1, 10_000):
        path = RUNS_FOLDER / (stem if attempt == 1 else f"{stem}_{attempt}")
        with contextlib.suppress(FileExistsError):
            path.mkdir(parents=True)
            return path
    raise refuse("out", f"no new folder can be made under {RUNS_FOLDER}", fix="Give out=DIR.")


def finished(job: Job) -> Result | None:
    """The result in the job's folder, if it is this very study and may be kept."""
    manifest = job.out and not job.overwrite and storage.read_manifest(job.out)
    if job.out and manifest and manifest["status"] == storage.COMPLETE:
        return storage.load(job.out) if manifest.get("fingerprint") == _fingerprint(job) else None
    return None


def execute(job: Job) -> Result:
    if job.out is None:
        return _compute(job, None)
    saved, fingerprint = yamlio.dump(job.config), _fingerprint(job)
    with folders.claim(job.out, fingerprint, saved, job.overwrite) as folder:
        for name, source in job.files.items():
            (folder.stage / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(source, folder.stage / name)
        result = _compute(job, folder)
        result.path, tables = job.out, result.tables.sources
        entries = {
            name: storage.write_table(name, table, folder.stage) for name, table in tables.items()
        }
        result.manifest |= {"fingerprint": fingerprint, "tables": entries}
        (folder.stage / storage.CONFIG).write_text(saved, "utf-8")
        if job.config["report"]:
            _write_report(result, folder.stage)
        folder.publish(result.manifest)
    for name, table in tables.items():
        if isinstance(table, Path):
            tables[name] = job.out / table.name
    return result


def _compute(job: Job, folder: folders.Folder | None) -> Result:
    started = time.perf_counter()
    # Nothing can tell whether a Python function has changed, so its runs are never reused.
    checkpoints = None if callable(job.problem.subject) else folder
    with notices.collecting() as said, Workers(job.problem.parallel, checkpoints) as workers:
        context = Context(workers, folder.stage if folder else None)
        found: Findings = study_module(job.problem.kind).run(job.problem, job.settings, context)
        if workers.reused:
            notices.notify(f"Resumed: {workers.reused:,} finished chunks were read back.")
    manifest = {
        "format": FORMAT,
        "status": storage.COMPLETE,
        "study": job.problem.kind,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": versions(),
        "seed": job.problem.seed,
        "counts": found.counts,
        "timings": {"study": round(time.perf_counter() - started, 3)},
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
    result.manifest["timings"]["report"] = round(time.perf_counter() - started, 3)


def _fingerprint(job: Job) -> str:
    """Of everything that can change a number."""
    settings = {
        key: value for key, value in job.config.items() if key not in ("parallel", "report")
    }
    digest = hashlib.sha256(yamlio.dump([settings, versions()]).encode())
    for source in job.files.values():
        digest.update(source.read_bytes())
    return digest.hexdigest()[:32]
