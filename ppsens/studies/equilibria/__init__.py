"""study=equilibria: every non-negative equilibrium, with its eigenvalues and type."""

from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.equilibria import compute, tables, wording
from ppsens.studies.equilibria.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    points = compute.analyse_all(problem, settings)
    counts = {"equilibria": len(points), "stable": sum(point.stable for point in points)}
    return Findings(
        tables={
            "equilibria": tables.equilibria(problem.model.states, points),
            "eigenvalues": tables.eigenvalues(points),
        },
        sentences=wording.sentences(points),
        warnings=wording.warnings(problem.solver, points),
        methods=[wording.method(settings.starts)],
        counts=counts,
        headline=dict(counts),
    )
