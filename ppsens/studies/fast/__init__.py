"""study=fast: first-order and total indices by the extended Fourier amplitude test."""

from ppsens.simulation.conditions.sample import of_sample
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.fast import compute, wording
from ppsens.studies.fast.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = wording.describe(compute.analyse(problem, settings, context))
    if settings.conditions:
        found.include(of_sample(problem, settings.runs, context.workers))
    return found
