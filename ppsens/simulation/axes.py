"""Choosing a parameter to vary, and its range."""

from collections.abc import Collection, MutableMapping
from typing import NamedTuple

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.harvest.control import harvest_rates
from ppsens.simulation.problem import Problem

_CENTRAL_QUANTILES = np.array([0.005, 0.995])  # the range of a distribution that has no ends


class Axis(NamedTuple):
    name: str
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low


def read_axis(
    problem: Problem,
    section: MutableMapping[str, object],
    key: str,
    range_key: str,
    taken: Collection[object] = (),
    *,
    states: bool = False,
) -> Axis:
    """The axis that two keys of `study` give: any parameter not `taken`, or with `states` a start.

    By default it is the harvest rate or an uncertain input, over its uncertain range. The choice is
    written back to the section, so that the saved configuration has it.
    """
    model = problem.model
    names = [*model.parameters, *model.states] if states else list(model.parameters)
    known = [name for name in names if name not in taken]
    name = _read_name(problem, section[key], f"study.{key}", known)
    where = f"study.{range_key}"
    if section[range_key] is None:
        low, high = _default_range(problem, name, where)
    else:
        low, high = checks.interval(section[range_key], where)
    for end in (low, high):
        checks.number(end, f"{where} (of {name})", *model.valid_range(name))
    section[key] = name
    section[range_key] = [float(low), float(high)]
    return Axis(name, low, high)


def _read_name(problem: Problem, given: object, where: str, known: list[str]) -> str:
    if given is None:
        preferred = (*harvest_rates(problem.model, problem.space), *problem.space.names[::-1])
        given = next((name for name in preferred if name in known), None)
    if given is None:
        fix = f"Choose from: {', '.join(known)}."
        raise refuse(where, "must name the parameter to vary", fix=fix)
    name = checks.choice(given, where, known, "parameter")
    if name not in problem.model.used:
        raise refuse(where, "no formula uses this parameter", got=name, fix="Choose another.")
    return name


def _default_range(problem: Problem, name: str, where: str) -> tuple[float, float]:
    """An input's uncertain range, or else from 0 to twice a positive value."""
    space = problem.space
    if name in space.names and space.draws is None:
        law = space.distributions[space.names.index(name)]
        if np.isfinite(law.support).all():
            return law.support
        low, high = law.quantile(_CENTRAL_QUANTILES).tolist()
        return low, high
    value = problem.model.parameters.get(name, 0)
    if value <= 0:
        raise refuse(where, f"{name} needs a range", fix=f"Add '{where}=[0,1]', say.")
    least, most = problem.model.valid_range(name)
    return max(0.0, least), min(2 * value, most)
