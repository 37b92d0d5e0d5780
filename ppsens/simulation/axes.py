"""Choosing a parameter to vary and its range, and running a model over its values."""

from collections.abc import Collection
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ppsens import checks
from ppsens.dynamics import fate
from ppsens.dynamics.fate import attractor
from ppsens.engine.parallel import Arrays, Workers
from ppsens.engine.runs import run_from_start
from ppsens.engine.system import System, system_for
from ppsens.errors import refuse
from ppsens.harvest.control import harvest_rates
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import join

_RUNS_PER_TASK = 1024


class Axis(NamedTuple):
    name: str
    low: float
    high: float


def read_axis(
    problem: Problem,
    section: dict[str, Any],
    key: str,
    range_key: str,
    taken: Collection[str] = (),
    *,
    states: bool = False,
) -> Axis:
    """By default the harvest rate or an uncertain input, over its uncertain range.

    The choice is written back to the section, so that the saved configuration has it.
    """
    model, space, name = problem.model, problem.space, section[key]
    known = [n for n in (*model.parameters, *model.states * states) if n not in taken]
    if name is None:
        name = next(
            (n for n in (*harvest_rates(model, space), *space.names[::-1]) if n in known), None
        )
    if name is None:
        raise refuse(
            f"study.{key}",
            "must name the parameter to vary",
            fix=f"Choose from: {', '.join(known)}.",
        )
    name = checks.choice(name, f"study.{key}", known, "parameter")
    if name not in model.used:
        raise refuse(
            f"study.{key}", "no formula uses this parameter", got=name, fix="Choose another."
        )
    if section[range_key] is not None:
        low, high = checks.interval(section[range_key], f"study.{range_key}")
    elif name in space.names and space.draws is None:
        law = space.distributions[space.names.index(name)]
        bounded = np.isfinite(law.support).all()
        low, high = law.support if bounded else law.quantile(np.array([0.005, 0.995])).tolist()
    elif model.parameters.get(name, 0) > 0:
        low, high = (
            max(0.0, model.valid_range(name)[0]),
            min(2 * model.parameters[name], model.valid_range(name)[1]),
        )
    else:
        raise refuse(
            f"study.{range_key}",
            f"{name} needs a range",
            fix=f"Add 'study.{range_key}=[0,1]', say.",
        )
    for end in (low, high):
        checks.number(end, f"study.{range_key} (of {name})", *model.valid_range(name))
    section[key], section[range_key] = name, [float(low), float(high)]
    return Axis(name, low, high)


def _settle(system: System, end: float, measure: bool, inputs: Arrays) -> Arrays:
    runs = run_from_start(system, inputs, len(next(iter(inputs.values()))), end)
    destiny = fate.decide(runs)
    result = {key: getattr(destiny, key) for key in ("outcome", "regime", "persists", "period")}
    return result | (vars(attractor.measure(runs, destiny)) if measure else {})


def long_run(problem: Problem, inputs: Arrays, workers: Workers, *, measure: bool = True) -> Arrays:
    """The fate of each run and, with `measure`, the fields of its Attractor."""
    count = len(next(iter(inputs.values())))
    system = system_for(problem.model, problem.solver, inputs)
    starts = range(0, count, _RUNS_PER_TASK)
    tasks = [
        {name: column[i : i + _RUNS_PER_TASK] for name, column in inputs.items()} for i in starts
    ]
    return join(list(workers.map(partial(_settle, system, problem.end, measure), tasks, count)))


def unsettled(outcome: np.ndarray) -> tuple[dict[str, int], list[str]]:
    """The counts of a set of long runs, and a warning if some have no fate."""
    counts = {"runs": len(outcome)}
    counts |= {
        name: int((outcome == fate.OUTCOMES.index(name)).sum())
        for name in ("failed", "undetermined")
    }
    warning = (
        f"Of {len(outcome):,} runs, {counts['failed']:,} failed and {counts['undetermined']:,} "
        "did not "
        "settle, and they show nothing. Raise solver.max_steps, or look at one with study=simulate."
    )
    return counts, [warning] * bool(counts["failed"] + counts["undetermined"])
