"""study=sobol: variance-based indices, with the outcome table from the same runs."""

from ppsens.simulation.conditions.sample import of_sample
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.sobol import compute, restricted, wording
from ppsens.studies.sobol.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    if isinstance(settings.simulator, Given):
        given = settings.simulator
        return wording.of_given(given, settings.n, compute.of_given(given, settings.n))
    if settings.restriction:
        found = restricted.run(problem, settings, settings.simulator, context)
    else:
        analysis = compute.analyse(problem, settings, settings.simulator, context)
        found = wording.of_analysis(problem, settings, analysis)
    if settings.conditions:
        found.include(of_sample(problem, settings.runs, context.workers))
    return found
