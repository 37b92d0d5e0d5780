"""study=first_order: first-order Sobol indices from any sample, with no special design."""

from ppsens.simulation.conditions.sample import of_sample
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.first_order import compute, wording
from ppsens.studies.first_order.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = wording.describe(compute.analyse(problem, settings, context))
    if settings.conditions:
        found.include(of_sample(problem, settings.runs, context.workers))
    return found
