"""study=pawn: how far fixing an input moves the output's distribution function."""

from ppsens.sensitivity import distances
from ppsens.simulation.conditions.sample import of_sample
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.indices import sampled
from ppsens.studies.indices.settings import Settings
from ppsens.studies.pawn import wording

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = wording.describe(sampled.analyse(problem, settings, context, distances.pawn))
    if settings.conditions:
        found.include(of_sample(problem, settings.runs, context.workers))
    return found
