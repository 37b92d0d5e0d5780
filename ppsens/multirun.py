"""A sweep: one job for each combination of overrides, and a table across them."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ppsens import runner
from ppsens.config import overrides
from ppsens.config.overrides import Override
from ppsens.errors import InputError
from ppsens.inputs import yamlio
from ppsens.notices import LOGGER
from ppsens.results import folder as folders
from ppsens.results import storage
from ppsens.results.result import FORMAT, Result, Tables

BAD_INPUT, FAILED = "bad_input", "failed"


def sweep(study: str | None, texts: Sequence[str]) -> Result:
    """Jobs go to out/0, out/1 and so on. One that fails is recorded, and the others go on."""
    keys, combinations = overrides.sweep(texts)
    jobs = [_prepare(study, combination) for combination in combinations]
    ready = [job for job in jobs if isinstance(job, runner.Job)]
    if not ready:
        raise next(job for job in jobs if isinstance(job, Exception))
    out = ready[0].out or runner.new_folder("multirun")
    config = {
        "study_file": study and Path(study).name,
        "overrides": [t for t in texts if not t.startswith("out=")],
    }
    saved = yamlio.dump(config)
    with folders.claim(
        out, hashlib.sha256(saved.encode()).hexdigest()[:32], saved, ready[0].overwrite
    ) as folder:
        rows = []
        for number, (job, combination) in enumerate(zip(jobs, combinations, strict=True)):
            label = {key: _cell(value) for key, value in combination if key in keys}
            LOGGER.warning(
                f"job {number} of 0-{len(jobs) - 1}: "
                f"{' '.join(f'{k}={v}' for k, v in label.items())}"
            )
            rows.append({"job": number, **label, **_run(job, out / str(number))})
        table = pd.DataFrame(rows)
        table["error"] = table.pop("error")
        failed = [row for row in rows if row["status"] != storage.COMPLETE]
        warnings = [f"Job {row['job']} did not finish: {row['error']}" for row in failed]
        warnings += [
            f"Job {row['job']} has warnings: see its folder." for row in rows if row.get("warnings")
        ]
        manifest = {
            "format": FORMAT,
            "status": FAILED if failed else storage.COMPLETE,
            "study": "multirun",
            "versions": runner.versions(),
            "counts": {"jobs": len(rows), "failed": len(failed)},
            "findings": [f"{len(rows) - len(failed)} of {len(rows)} jobs finished."],
            "warnings": warnings,
            "tables": {"multirun": storage.write_table("multirun", table, folder.stage)},
        }
        (folder.stage / storage.CONFIG).write_text(saved, "utf-8")
        folder.publish(manifest)
    return Result(config, manifest, Tables({"multirun": table}), out)


def _cell(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else str(value)


def _prepare(study: str | None, combination: list[Override]) -> runner.Job | Exception:
    try:
        return runner.prepare(study, combination)
    except InputError as error:
        return error


def _run(job: runner.Job | Exception, out: Path) -> dict[str, Any]:
    try:
        if isinstance(job, Exception):
            raise job
        job.out = out
        result = runner.finished(job) or runner.execute(job)
    except Exception as error:
        status = BAD_INPUT if isinstance(error, InputError) else FAILED
        return {"status": status, "error": str(error) or type(error).__name__}
    headline = {k: float("nan") if v is None else v for k, v in result.manifest["headline"].items()}
    return {"status": storage.COMPLETE, "warnings": len(result.warnings), **headline, "error": ""}
