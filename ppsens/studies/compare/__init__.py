"""study=compare: several methods on one problem, and whether they rank the inputs alike."""

from ppsens.simulation.conditions.sample import of_sample
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.compare import compute, wording
from ppsens.studies.compare.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = wording.describe(compute.analyse(problem, settings, context))
    if settings.conditions:
        found.include(of_sample(problem, settings.runs, context.workers))
    return found
