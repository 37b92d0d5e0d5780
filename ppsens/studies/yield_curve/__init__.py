"""study=yield_curve: the long-run yield against a harvest parameter, and its maximum."""

from ppsens.simulation.long_runs import account
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.yield_curve import compute, wording
from ppsens.studies.yield_curve.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    curve = compute.whole_curve(problem, settings, context.workers)
    best = compute.optimum(problem, curve, context.workers)
    found = Findings(
        tables={"yield_curve": curve.table, "optimum": best.table if best else curve.table[:0]},
        sentences=[wording.sentence(settings.axis, best)],
        methods=wording.methods(problem.solver),
    )
    found.include(account(curve.outcome))
    if best:
        found.warnings += wording.warnings(settings.axis, best)
        found.headline = {"best_value": best.value, "best_yield": best.catch}
    return found
