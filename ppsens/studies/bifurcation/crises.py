"""Where attractors that cannot be followed by shooting, such as chaos, end in a loss.

Each is carried to the neighbouring values of the parameter by simulation. Just beyond a crisis a
run can wander for any length of time before it collapses, so the place is found only roughly.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.cycles.bifurcations import CycleKind
from ppsens.dynamics.cycles.face import Family
from ppsens.dynamics.fate import Outcome, Regime, is_bounded
from ppsens.engine.ranges import TINY
from ppsens.studies.bifurcation.attractors import Scout, Sighting
from ppsens.studies.bifurcation.cycles import CycleSearch
from ppsens.studies.bifurcation.losses import Cause, CyclePoint, with_rare

CRISIS_LOOPS = 2000  # for which a run must last
_CARRY_LOOPS = 200  # at a neighbouring value, before its fate is asked
_MOST_CARRIES = 8  # in a row, through values at which no other start found the attractor
_MOST_CRISES = 6

_TRIED = 32  # values in each round of narrowing, which cost the engine no more than one
_MOST_ROUNDS = 6
_MARGIN = 3  # of those values, kept on each side of the first loss
_FINE_ENOUGH = 1e-4  # their spacing, as a share of the range; no crisis is claimed more closely
_SAME_PLACE = 1e-3  # of the range, beyond its error: the loss is that of a point already known
# Beside a threshold fate may be undetermined. A population then counts as lost if it has sunk this
# far, as a level, below anything seen on the attractor.
_SUNK = 25.0

# Growth when rare is measured as a gain of level over those loops, and fitted by a line.
_FITTED_SHARE = 5e-3  # of the range, on each side
_OUT_OF_SIGHT = 1e5  # a depth from which no population gets back in that time
_BARELY_SINKING = 4 * _SUNK  # at a gradual loss; a greater fall means that the loss was a jump
_DEVIATIONS = 2.0  # of the gains about the line, which give the error of its zero


class Move(NamedTuple):
    """An attractor, and a value of the grid to which a run from it is taken."""

    last: Sighting
    value: float


@dataclass(frozen=True)
class Crises:
    search: CycleSearch  # with the attractors met on the way, and without those that did not last
    points: list[CyclePoint]
    unlocated: list[float]  # values beside which there is a loss that was not located


def find_crises(
    scout: Scout,
    family: Family,
    search: CycleSearch,
    moves: Sequence[Move],
    is_followed: Callable[[Sighting], bool],
    known_losses: Sequence[float],
) -> Crises:
    """From these `moves`, and from every attractor that is not followed.

    `known_losses` are the values at which continuation has shown populations to be lost.
    """
    search, falls = _carry(scout, family, search, list(moves), is_followed)
    sightings = search.sightings
    points: list[CyclePoint] = []
    located: list[CyclePoint] = []  # with those that were known
    unlocated: list[float] = []
    tries = 0
    for fall in falls:
        if any(_accounts_for(point, fall) for point in located):
            continue
        tries += 1
        lasts, point = _locate(scout, family, fall) if tries <= _MOST_CRISES else _Narrowed()
        if point is None:
            unlocated += [] if lasts else [fall.value]
            continue
        sightings = [s for s in sightings if not _is_transient(s, point, fall.value)]
        places = np.array([*known_losses, *(other.value for other in located)])
        if not (abs(places - point.value) < point.error + _SAME_PLACE * family.width).any():
            points.append(point)
        located.append(point)
    return Crises(replace(search, sightings=sightings), points, unlocated)


def _carry(
    scout: Scout,
    family: Family,
    search: CycleSearch,
    moves: list[Move],
    is_followed: Callable[[Sighting], bool],
) -> tuple[CycleSearch, list[Move]]:
    """The search with the runs that were carried, and the moves in which populations were lost."""
    outcomes = [search.outcome]
    sightings = list(search.sightings)
    falls: list[Move] = []
    fresh = search.attractors
    for _ in range(_MOST_CARRIES):
        for last in fresh:
            if not (last.neutral or is_followed(last)):
                moves += _moves(last, search.grid, sightings)
        if not moves:
            break
        values = np.array([move.value for move in moves])
        # What lacks a population is no attractor where that one can invade.
        y = np.array([with_rare(family, last.y, ~last.persists) for last, _ in moves]).T
        y = scout.after(values, y, _CARRY_LOOPS * np.array([move.last.loop for move in moves]))
        reached = scout.reach(values, scout.as_start(y), sightings)
        for run, move in enumerate(moves):
            if _lost(family, move.last, y, reached.outcome, reached.persists)[:, run].any():
                falls.append(move)
        outcomes.append(reached.outcome)
        sightings += reached.fresh
        fresh = reached.fresh
        moves = []
    sightings.sort(key=lambda sighting: sighting.value)
    return replace(search, sightings=sightings, outcome=np.concatenate(outcomes)), falls


def _lost(
    family: Family, last: Sighting, y: np.ndarray, outcome: np.ndarray, persists: np.ndarray
) -> np.ndarray:
    """(states, runs): the populations of an attractor that are gone, in runs that have got to y."""
    sunk = family.to_levels(y) < np.log(np.maximum(last.low, TINY))[:, None] - _SUNK
    gone = np.where(is_bounded(outcome), ~persists, sunk & (outcome == Outcome.UNDETERMINED))
    return gone & (last.persists & family.system.population)[:, None]


def _accounts_for(point: CyclePoint, fall: Move) -> bool:
    between = (fall.last.value - point.value) * (fall.value - point.value) <= 0
    return between or _is_transient(fall.last, point, fall.value)


def _moves(last: Sighting, grid: np.ndarray, known: Sequence[Sighting]) -> Iterator[Move]:
    """To each neighbouring value at which the attractor has not been seen."""
    position = int(np.searchsorted(grid, last.value))
    for value in grid[max(position - 1, 0) : position + 2].tolist():
        if not any(other.value == value and other.is_like(last) for other in known):
            yield Move(last, value)


def _is_transient(sighting: Sighting, point: CyclePoint, furthest: float) -> bool:
    """Whether irregular motion lies beyond its own crisis, up to this value, and so cannot last."""
    beyond = point.error < point.side * (sighting.value - point.value)
    within = point.side * (furthest - sighting.value) >= 0
    same = sighting.regime == Regime.IRREGULAR and (sighting.persists == point.present).all()
    return bool(beyond and within and same)


class _Round(NamedTuple):
    y: np.ndarray  # (states, runs), where they ended
    lost: np.ndarray  # (states, runs)
    irregular: np.ndarray


def _try(scout: Scout, family: Family, last: Sighting, y: np.ndarray, values: np.ndarray) -> _Round:
    ends = scout.after(values, np.tile(y[:, None], len(values)), CRISIS_LOOPS * last.loop)
    endings = scout.endings(values, ends)
    lost = _lost(family, last, ends, endings.outcome, endings.persists)
    return _Round(ends, lost, endings.regime == Regime.IRREGULAR)


class _Narrowed(NamedTuple):
    lasts: bool = False  # the attractor survives the whole move, if that is made in small steps
    point: CyclePoint | None = None


def _locate(scout: Scout, family: Family, fall: Move) -> _Narrowed:
    """Narrow down on the first loss."""
    last = fall.last
    near = last.value
    far = fall.value
    y = last.y
    point = None
    for _ in range(_MOST_ROUNDS):
        values = np.linspace(near, far, _TRIED)
        spacing = values[1] - values[0]
        tried = _try(scout, family, last, y, values)
        falls = tried.lost.any(axis=0)
        if not falls.any():
            if far == fall.value:
                return _Narrowed(lasts=True)
            # The loss came of too long a step from where the run started.
            near = far
            far = fall.value
            y = tried.y[:, -1]
            point = None
            continue
        first = int(falls.argmax())
        if first == 0:
            # What was taken for an attractor was already on its way out.
            near = float(np.clip(2 * near - far, family.low, family.high))
            far = values[_MARGIN]
            continue
        scatter = int(np.flatnonzero(~falls)[-1]) - first + 1
        irregular = last.regime == Regime.IRREGULAR or tried.irregular[:first].any()
        point = CyclePoint(
            CycleKind.COLLAPSE,
            value=values[first] - spacing / 2,
            high=last.high,
            present=last.persists | ~scout.system.population,
            period=np.nan,
            invaders=np.zeros_like(last.persists),
            changes_stability=True,
            rising=spacing > 0,
            branch=None,
            cause=Cause.CRISIS if irregular else Cause.UNKNOWN,
            error=max((scatter + _MARGIN) * abs(spacing), _FINE_ENOUGH * family.width),
            lost=tried.lost[:, first],
        )
        beyond = tried.y[:, first]
        if scatter > 0 or abs(spacing) < _FINE_ENOUGH * family.width:
            break
        kept = max(first - _MARGIN, 0)
        near = values[kept]
        far = values[min(first + _MARGIN, _TRIED - 1)]
        y = tried.y[:, kept]
    if point:
        point = _as_invasion(scout, family, last, point, beyond) or point
    return _Narrowed(point=point)


def _as_invasion(
    scout: Scout, family: Family, last: Sighting, point: CyclePoint, beyond: np.ndarray
) -> CyclePoint | None:
    """The point as the zero of the lost populations' growth when rare, if it is that.

    After a crisis they could not recover on either side of it. `beyond` is a state without them.
    """
    lost = point.lost
    assert lost is not None
    if not family.system.logarithmic[lost].all():
        return None
    reach = _FITTED_SHARE * family.width + point.error
    low = max(point.value - reach, family.low)
    high = min(point.value + reach, family.high)
    offsets = np.linspace(low, high, _TRIED) - point.value
    y = with_rare(family, beyond, lost) - np.where(lost, _OUT_OF_SIGHT, 0.0)
    after = scout.after(
        point.value + offsets, np.tile(y[:, None], _TRIED), CRISIS_LOOPS * last.loop
    )
    gains = (after[lost] - y[lost, None]).max(axis=0)
    if not np.isfinite(gains).all():
        return None
    slope, at_point = np.polyfit(offsets, gains, 1)
    scatter = _DEVIATIONS * np.std(gains - at_point - slope * offsets)
    if slope * point.side >= 0 or abs(at_point) > _BARELY_SINKING + scatter:
        return None
    return replace(
        point,
        kind=CycleKind.INVASION,
        value=point.value - at_point / slope,
        invaders=lost,
        rising=not point.rising,
        cause=None,
        error=max(scatter / abs(slope), _FINE_ENOUGH * family.width),
        lost=None,
    )
