"""study=prcc: partial rank correlations, with a check that the response is monotone."""

from ppsens.simulation.conditions.sample import of_sample
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.indices import sampled
from ppsens.studies.indices.settings import Settings
from ppsens.studies.prcc import compute, wording

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = wording.describe(sampled.analyse(problem, settings, context, compute.correlations))
    if settings.conditions:
        found.include(of_sample(problem, settings.runs, context.workers))
    return found
