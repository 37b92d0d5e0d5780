"""study=yield_curve: the long-run yield against a harvest parameter, and its maximum."""

from ppsens.simulation.conditions.wording import account as account_of_checks
from ppsens.simulation.long_runs import account
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.yield_curve import compute, conditions, tables, wording
from ppsens.studies.yield_curve.curves import Tracer
from ppsens.studies.yield_curve.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    model = problem.model
    axis = settings.axis
    traced = compute.trace(Tracer(problem, axis.name, context.workers), settings)
    tracer = Tracer(problem, axis.name, context.workers)
    checked = conditions.check(tracer, traced) if settings.keys.conditions else None
    found = Findings(
        sentences=wording.sentences(model, axis, traced, checked),
        methods=wording.methods(problem.solver, traced),
    )
    endings = traced.curve.endings
    found.include(account(endings.outcome, endings.provisional))
    found.warnings += wording.warnings(axis, traced)
    if traced.best:
        found.headline = {"best_value": traced.best.values[0], "best_yield": traced.best.highest}

    if checked:
        unfinished = int(checked.at_best.troughs.unfinished.sum()) if checked.at_best else 0
        found.include(wording.of_conditions(model, axis, traced, checked))
        found.include(account_of_checks(tracer.seen, unfinished))
    found.tables = tables.tables(model, axis.name, traced, checked)
    return found
