"""study=shapley: shares of variance that add up to 1, and hold for correlated inputs."""

from ppsens.simulation.conditions.sample import of_sample
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.shapley import compute, wording
from ppsens.studies.shapley.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = wording.describe(problem, compute.analyse(problem, settings, context))
    if settings.conditions:
        found.include(of_sample(problem, settings.runs, context.workers))
    return found
