"""study=bifurcation: branches of equilibria, bifurcations and stable cycles in one parameter."""

from ppsens.dynamics.continuation.diagram import diagram
from ppsens.simulation.long_runs import account
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.bifurcation import tables, wording
from ppsens.studies.bifurcation.cycles import find_cycles
from ppsens.studies.bifurcation.settings import Settings
from ppsens.studies.bifurcation.spread import threshold_spread

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    model = problem.model
    axis = settings.axis
    whole = diagram(settings.conditions, model.parameters, axis.low, axis.high)
    found = wording.of_diagram(model, axis, whole)
    found.headline = tables.headline(whole)
    found.tables["bifurcations"] = tables.bifurcations(model.states, whole)
    found.tables["branches"] = tables.branches(model.states, whole)
    found.tables["cycles"] = tables.cycles(model.states, [])
    if settings.points:
        search = find_cycles(problem, settings, whole, context.workers)
        found.tables["cycles"] = tables.cycles(model.states, search.stable)
        found.include(wording.of_cycles(axis, search))
        found.include(account(search.outcome))
    if settings.n and whole.bifurcations:
        spread = threshold_spread(problem, settings, whole.bifurcations, context.workers)
        if spread.sobol is not None:
            found.tables["threshold_sobol"] = spread.sobol
        found.tables["thresholds"] = tables.thresholds(spread.thresholds)
        found.include(wording.of_spread(model, axis, spread))
    return found
