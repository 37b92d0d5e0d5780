"""study=outcomes: how likely each long-run fate is, and which inputs separate the fates."""

from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.outcomes import compute, wording
from ppsens.studies.outcomes.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    return wording.describe(problem, compute.analyse(problem, settings, context))
