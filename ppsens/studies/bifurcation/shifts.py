"""Changes of fate between neighbouring values of the grid that no known point accounts for.

Eigenvalues and multipliers do not announce every loss, so these are located on fate alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.cycles.bifurcations import CycleKind
from ppsens.simulation.axes import Axis
from ppsens.studies.bifurcation.attractors import Scout, Sighting
from ppsens.studies.bifurcation.cycles import CycleSearch
from ppsens.studies.bifurcation.fates import Fates, Reason, Shift
from ppsens.studies.bifurcation.lasting import Evidence
from ppsens.studies.bifurcation.losses import CyclePoint
from ppsens.studies.bifurcation.rests import losses_of_rest

_TRIED = 12  # values in each round of narrowing, which cost the engine little more than one
_MOST_ROUNDS = 6
_FINE_ENOUGH = 1e-4  # of the range: nearer to a threshold, a fate takes very long to show
_MOST_LOCATED = 4  # for attractors, and again for the model's start: a basin may be fractal


@dataclass(frozen=True)
class Shifts:
    located: list[Shift] = field(default_factory=list)  # in order of the parameter
    unlocated: list[float] = field(default_factory=list)  # values with a change beside them


class _Account(NamedTuple):
    """A known point, and the changes of fate that it explains."""

    value: float
    error: float
    states: np.ndarray  # (states,): those that are lost on one side of it
    invasion: bool = False  # they invade on the other side, and may displace the residents
    unbounded: bool = False


class _Step(NamedTuple):
    """Populations that last at one value of the grid, and may not at the next."""

    near: float
    far: float
    states: np.ndarray  # (states,)
    there: Fates  # of the runs at `far`
    attractor: Sighting | None  # that has them; None for the run from the model's start


def find_shifts(
    scout: Scout, axis: Axis, evidence: Evidence, points: Sequence[CyclePoint]
) -> Shifts:
    """First at the ends of stable equilibria, then of other attractors, then of the start's run."""
    whole = evidence.whole
    accounts = _accounts(whole, points)
    located = losses_of_rest(scout, whole, axis, [account.value for account in accounts])
    unlocated = []
    population = scout.system.population
    for steps in (_of_attractors(evidence, population), _of_start(evidence.search, population)):
        tries = 0
        for step in steps:
            states = _unexplained(step, [*accounts, *map(_account_of, located)])
            if states is None:
                continue
            tries += 1
            if tries > _MOST_LOCATED:
                unlocated.append(step.far)
            elif shift := _locate(scout, axis, step, states, evidence.can_last(step.far, states)):
                located.append(shift)
    return Shifts(sorted(located, key=lambda shift: shift.value), unlocated)


def _accounts(whole: Diagram, points: Sequence[CyclePoint]) -> list[_Account]:
    visible = [point for point in whole.bifurcations if point.changes_stability]
    accounts = [_Account(point.value, 0.0, point.invaders, invasion=True) for point in visible]
    for point in points:
        if point.changes_stability:
            invasion = point.kind == CycleKind.INVASION
            states = point.invaders if invasion or point.lost is None else point.lost
            accounts.append(_Account(point.value, point.error, states, invasion, point.unbounded))
    return accounts


def _account_of(shift: Shift) -> _Account:
    return _Account(shift.value, shift.error, shift.lost, unbounded=shift.unbounded)


def _neighbours(fates: Fates) -> Iterator[tuple[float, float]]:
    """In both directions, and passing over values at which no fate is known."""
    for a, b in pairwise(np.unique(fates.values[fates.known]).tolist()):
        yield a, b
        yield b, a


def _of_attractors(evidence: Evidence, population: np.ndarray) -> Iterator[_Step]:
    fates = evidence.search.fates
    for near, far in _neighbours(fates):
        there = fates.take(fates.known & (fates.values == far))
        for sighting in evidence.search.sightings:
            states = sighting.persists & population
            if sighting.value == near and not evidence.can_last(far, states):
                yield _Step(near, far, states, there, sighting)


def _of_start(search: CycleSearch, population: np.ndarray) -> Iterator[_Step]:
    own = search.own
    for near, far in _neighbours(own):
        run = int(np.searchsorted(own.values, near))
        states = own.persists[:, run] & population
        there = own.take(own.values == far)
        if not own.unbounded[run] and there.lose(states).all():
            yield _Step(near, far, states, there, None)


def _unexplained(step: _Step, accounts: Sequence[_Account]) -> np.ndarray | None:
    """The step's states that no point within it loses; None if those points explain a run there."""
    middle = (step.near + step.far) / 2
    reach = abs(step.far - step.near) / 2
    within = [a for a in accounts if abs(a.value - middle) <= reach + np.nan_to_num(a.error)]
    states = step.states.copy()
    for account in within:
        newcomers = account.states & ~step.states
        if account.invasion and newcomers.any() and step.there.keep(newcomers).any():
            return None
        if account.unbounded and step.there.unbounded.any():
            return None
        states &= ~account.states
    return None if step.there.keep(states).any() else states


def _locate(scout: Scout, axis: Axis, step: _Step, states: np.ndarray, lasts: bool) -> Shift | None:
    """Narrow down on the first value at which a run loses one of `states`, if there is one.

    `lasts` is whether another start keeps them at the far end of the step.
    """
    near = step.near
    far = step.far
    y = step.attractor.y[:, None] if step.attractor else None
    lost = None
    for _ in range(_MOST_ROUNDS):
        values = np.linspace(near, far, _TRIED + 1)[1:]
        fates = scout.fates(values, None if y is None else np.tile(scout.as_start(y), _TRIED))
        falls = fates.lose(states)
        first = int(falls.argmax()) if falls.any() else _TRIED
        kept = values[:first][fates.keep(states)[:first]]
        if falls.any():
            far = values[first]
            lost = fates.lost(states, first)
        elif kept.size and kept[-1] == far:
            if far == step.far:
                return None
            # The loss came of too long a step from where the run started.
            far = step.far
            lost = None
        if kept.size:
            near = kept[-1]
            # The start keeps up with its attractor, whose basin may be shrinking.
            y = None if y is None else scout.after(kept[-1:], y, scout.problem.end)
        # Runs that did not settle lie between, and nearer ones would not settle either.
        if (
            not fates.known[:first][len(kept) :].all()
            or abs(far - near) < _FINE_ENOUGH * axis.width
        ):
            break
    if lost is None:
        lost = step.there.lost(states, 0)
    return Shift(
        value=(near + far) / 2,
        error=max(abs(far - near) / 2, _FINE_ENOUGH * axis.width),
        side=float(np.sign(step.far - step.near)),
        reason=Reason.BASIN if lasts else Reason.UNKNOWN,
        lost=lost,
        high=np.full(len(states), np.nan),
    )
