"""study=calibrate: joint draws of the uncertain inputs, given counts over time."""

from ppsens.inference.goodness import goodness_of_fit
from ppsens.inputs.draws import WARNINGS
from ppsens.notices import notify
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.calibrate import compute, wording
from ppsens.studies.calibrate.settings import Settings
from ppsens.studies.calibrate.tables import result_tables

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    def announce_retry(old_n: int, new_n: int) -> None:
        notify(wording.retry_notice(old_n, new_n))

    sample = compute.sample_until_converged(settings, problem.seed, context.workers, announce_retry)
    fits = goodness_of_fit(settings.posterior, sample.values, problem.seed)
    warnings = wording.warnings(sample, fits, compute.identification(sample))
    tables = result_tables(settings.posterior, sample, fits)
    for name in ("draws", "draws_latest"):
        tables[name].attrs[WARNINGS] = warnings
    return Findings(
        tables=dict(tables),
        sentences=wording.findings(sample, fits),
        warnings=warnings,
        methods=wording.methods(sample, fits, problem.solver),
        counts={
            "runs": sample.effort.runs,
            "failed": sample.effort.failed,
            "n": sample.n,
            "converged": int(sample.converged),
            "poor_fits": sum(not fit.assessment.fits for fit in fits),
        },
        headline=sample.estimates.set_index("parameter")["mean"].to_dict(),
    )
