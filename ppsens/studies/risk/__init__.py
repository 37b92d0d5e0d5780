"""study=risk: what each harvest policy yields and risks, and how much is safe."""

from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.risk import caveats, compute, conditions, methods, tables, troubles, wording
from ppsens.studies.risk.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    assessment = compute.assess(settings, problem.seed, context.workers)
    settings = assessment.settings
    found = Findings(
        tables=tables.tables(settings, assessment),
        sentences=wording.sentences(settings, assessment),
        warnings=troubles.warnings(settings, assessment),
        methods=methods.methods(settings, assessment),
        counts=tables.counts(assessment),
        headline=tables.headline(assessment),
    )
    if settings.keys.conditions:
        checked = conditions.check(assessment, context.workers)
        found.tables |= tables.of_conditions(settings, checked)
        found.include(caveats.describe(assessment, checked))
    return found
