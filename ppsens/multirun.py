"""A sweep: one job for each combination of overrides, and a table across them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ppsens import notices, runner
from ppsens.config import overrides
from ppsens.config.overrides import Override
from ppsens.errors import InputError
from ppsens.inputs import yamlio
from ppsens.results import storage
from ppsens.results.folder import KeptError, claim, clear_job, fingerprint
from ppsens.results.ownership import Owned
from ppsens.results.result import FORMAT, Manifest, Result, Tables
from ppsens.results.storage import FAILED
from ppsens.runner import Job

# A job's status, unless it is complete.
BAD_INPUT = "bad_input"


@dataclass(frozen=True)
class _Ending:
    """How a job ended. Its tables are not kept, since a sweep may have thousands of jobs."""

    status: str
    error: str = ""
    warnings: int = 0
    headline: dict[str, object] | None = None
    kept: bool = False  # whether it was refused for the sake of what its folder holds

    def cells(self) -> dict[str, object]:
        if self.headline is None:
            return {"status": self.status}
        # A manifest has null for NaN.
        figures = {key: math.nan if item is None else item for key, item in self.headline.items()}
        return {"status": self.status, "warnings": self.warnings, **figures}


def sweep(study: str | None, texts: Sequence[str]) -> Result:
    """Jobs go to out/0, out/1 and so on. One that fails is recorded, and the others go on."""
    plan = overrides.sweep(texts)
    with notices.logging_each_once():
        jobs = [_prepare(study, combination) for combination in plan.jobs]
    first = _first_valid(jobs)
    out = first.out or runner.new_folder("multirun")
    config = {
        "study_file": Path(study).name if study else None,
        "overrides": [text for text in texts if not text.startswith("out=")],
    }
    saved = yamlio.dump(config)
    labels = [_label(combination, plan.keys) for combination in plan.jobs]
    earlier_jobs = Owned(out).jobs if first.overwrite else 0
    with claim(out, fingerprint(saved), saved, first.overwrite, len(jobs)) as folder:
        endings = []
        for number, (job, label) in enumerate(zip(jobs, labels, strict=True)):
            swept = " ".join(f"{key}={value}" for key, value in label.items())
            notices.LOGGER.warning(f"job {number} of 0-{len(jobs) - 1}: {swept}")
            ending = _run(job, out / str(number))
            endings.append(ending)
            if number < earlier_jobs and ending.status == BAD_INPUT and not ending.kept:
                clear_job(out / str(number))  # which would pass for this job's result
        tables = Tables({"multirun": _table(labels, endings)})
        manifest = _manifest(endings)
        manifest["tables"] = storage.write_tables(tables, folder.stage)
        folder.publish(manifest)
    return Result(config, manifest, tables, out)


def _prepare(study: str | None, combination: list[Override]) -> Job | InputError:
    try:
        return runner.prepare(study, combination)
    except InputError as error:
        return error


def _first_valid(jobs: Sequence[Job | InputError]) -> Job:
    """If there is none, the sweep as a whole is refused, with the first job's error."""
    errors = []
    for job in jobs:
        if isinstance(job, Job):
            return job
        errors.append(job)
    raise errors[0]


def _label(combination: list[Override], swept: list[str]) -> dict[str, object]:
    return {
        key: value if isinstance(value, int | float | str) else str(value)
        for key, value in combination
        if key in swept
    }


def _run(job: Job | InputError, out: Path) -> _Ending:
    if isinstance(job, InputError):
        return _Ending(BAD_INPUT, str(job))
    job.out = out
    try:
        result = runner.finished(job) or runner.execute(job)
    except InputError as error:
        return _Ending(BAD_INPUT, str(error), kept=isinstance(error, KeptError))
    except Exception as error:
        return _Ending(FAILED, str(error) or type(error).__name__)
    headline = result.manifest["headline"]
    return _Ending(storage.COMPLETE, warnings=len(result.warnings), headline=headline)


def _table(labels: list[dict[str, object]], endings: list[_Ending]) -> pd.DataFrame:
    rows = [
        {"job": number, **label, **ending.cells()}
        for number, (label, ending) in enumerate(zip(labels, endings, strict=True))
    ]
    return pd.DataFrame(rows).assign(error=[ending.error for ending in endings])


def _manifest(endings: list[_Ending]) -> Manifest:
    failures = [
        f"Job {number} did not finish: {ending.error}"
        for number, ending in enumerate(endings)
        if ending.status != storage.COMPLETE
    ]
    doubts = [
        f"Job {number} has warnings: see its folder."
        for number, ending in enumerate(endings)
        if ending.warnings
    ]
    return {
        "format": FORMAT,
        "status": FAILED if failures else storage.COMPLETE,
        "study": "multirun",
        "versions": runner.versions(),
        "counts": {"jobs": len(endings), "failed": len(failures)},
        "findings": [f"{len(endings) - len(failures)} of {len(endings)} jobs finished."],
        "warnings": [*failures, *doubts],
    }
