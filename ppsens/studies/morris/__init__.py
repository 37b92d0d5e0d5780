"""study=morris: cheap screening by elementary effects."""

from ppsens.simulation.conditions.sample import of_sample
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.morris import compute, wording
from ppsens.studies.morris.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    groups = [name for name, members in problem.space.groups.items() if len(members) > 1]
    found = wording.describe(settings, compute.analyse(problem, settings, context), groups)
    if settings.conditions:
        found.include(of_sample(problem, settings.runs, context.workers))
    return found
