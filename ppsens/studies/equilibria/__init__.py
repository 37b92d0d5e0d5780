"""study=equilibria: every non-negative equilibrium, with its eigenvalues and type."""

from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.equilibria import compute, search, tables, wording
from ppsens.studies.equilibria.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    model = problem.model
    survey = compute.survey(problem, settings)
    points = survey.points
    counts = {"equilibria": len(points), "stable": sum(point.stable for point in points)}
    found = Findings(
        tables={
            "equilibria": tables.equilibria(model.states, points),
            "eigenvalues": tables.eigenvalues(points),
        },
        sentences=wording.sentences(survey),
        warnings=wording.warnings(problem.solver, survey),
        methods=[wording.method(settings.starts)],
        counts=counts,
        headline=dict(counts),
    )
    if survey.emptied:
        found.tables["emptied"] = tables.equilibria(model.states, survey.emptied)
    found.include(search.of_totals(model, settings.conditions.totals.level(model.parameters, 1)))
    found.include(search.of_starts(model, survey.efforts))
    return found
