"""study=outcomes: how likely each long-run fate is, and which inputs separate the fates."""

from ppsens.simulation.conditions.sample import of_sample
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.outcomes import compute, wording
from ppsens.studies.outcomes.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = wording.describe(problem, settings, compute.analyse(problem, settings, context))
    if settings.conditions:
        found.include(of_sample(problem, settings.runs, context.workers))
    return found
