"""study=bifurcation: equilibria, cycles and where populations are lost, in one parameter."""

from ppsens.dynamics.continuation.diagram import Diagram, diagram
from ppsens.simulation.long_runs import account
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.bifurcation import cycle_wording, shift_wording, tables, wording
from ppsens.studies.bifurcation.aftermath import Aftermath
from ppsens.studies.bifurcation.compute import motion
from ppsens.studies.bifurcation.lasting import Evidence
from ppsens.studies.bifurcation.settings import Settings
from ppsens.studies.bifurcation.spread import threshold_spread

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    model = problem.model
    axis = settings.axis
    whole = Diagram()
    found = Findings()
    if settings.conditions:
        whole = diagram(settings.conditions, model.parameters, axis.low, axis.high)
        found = wording.of_diagram(model, axis, whole)
    moving = motion(problem, settings, whole, context.workers) if settings.points else None
    points = moving.points if moving else []
    shifts = moving.shifts.located if moving else []
    aftermath = None
    if moving and moving.followed:
        evidence = Evidence(whole, moving.followed, moving.search)
        aftermath = Aftermath(axis, evidence, points, shifts)
        found.include(shift_wording.of_shifts(model, axis, moving.search, moving.shifts, aftermath))
    else:
        found.include(shift_wording.of_unsought(axis, whole))

    found.headline = tables.headline(whole, points, shifts)
    found.tables["bifurcations"] = tables.bifurcations(model.states, whole, points, shifts)
    found.tables["branches"] = tables.branches(model.states, whole)
    found.tables["cycles"] = tables.cycles(model.states, moving.search.stable if moving else [])
    if moving:
        found.tables["cycle_branches"] = tables.cycle_branches(model.states, whole, moving.followed)
        found.tables["orbits"] = tables.orbits(model.states, moving.search.attractors)
        found.include(
            cycle_wording.of_motion(model, axis, moving, aftermath, forced=not settings.conditions)
        )
        found.include(account(moving.search.outcome))
    if settings.n and whole.bifurcations:
        spread = threshold_spread(problem, settings, whole, context.workers)
        if spread.sobol is not None:
            found.tables["threshold_sobol"] = spread.sobol
        found.tables["thresholds"] = tables.thresholds(spread.thresholds)
        found.include(wording.of_spread(model, axis, whole, spread))
    if settings.n and moving:
        found.include(cycle_wording.of_nominal_points(moving))
    return found
