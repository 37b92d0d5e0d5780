"""study=fast: first-order and total indices by the extended Fourier amplitude test."""

from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.fast import compute, wording
from ppsens.studies.fast.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    return wording.describe(compute.analyse(problem, settings, context))
