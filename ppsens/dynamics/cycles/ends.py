"""Why a branch of cycles stops."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.cycles.corrector import Cycle
from ppsens.dynamics.cycles.starts import Seed

# A branch meets a simpler one where its swing or its asymmetry falls to zero.
_MERGED = 4e-3  # in levels
_NEAR_ONE = 1.0  # the log of a multiplier, which is 0 at the meeting

# The period grows without limit if it has grown by this factor while little else changed.
_LONGER = 1.3
_SETTLED = 2e-7  # the parameter, as a share of its size
_NEARLY_SETTLED = 1e-3  # enough for a branch that can be followed no further
_SAME_SHAPE = 0.01  # of each state's range; in a canard explosion only the parameter settles
# What is still to come, in changes over that stretch, if the distance falls as slowly as 1/period.
_REMAINDER = 1 / (_LONGER - 1)

# Towards a fold of equilibria on the cycle, the period goes as one over the root of the distance.
_ROOT_LAW = 0.03

_SLOWED = 30.0  # times the first period, beside an end of the range

# A branch is leaving its face if some populations fall as a whole, and little else changes.
_OTHERS_STILL = 1e-4  # beside the fall of their levels
_FALL_TOGETHER = 0.5  # of the largest fall


class Ending(Enum):
    RANGE = auto()  # at an end of the parameter's range
    ORIGIN = auto()  # at the bifurcation from which it was started
    CLOSED = auto()  # it came round to its start
    SHRINKS = auto()  # into a Hopf point
    HALVES = auto()  # into a doubling of a cycle of half its period
    LEAVES = auto()  # some populations fall to zero, where they invade the cycle of the others
    ENDLESS = auto()  # the period grows without limit, as the cycle runs into equilibria
    UNSTABLE = auto()  # too much so to be worth following
    UNFINISHED = auto()  # out of steps
    STUCK = auto()


class End(NamedTuple):
    ending: Ending
    cycle: Cycle  # the last one
    error: float = np.nan  # how far from its value an endless branch may really end
    fold: float | None = None  # the value of the fold of equilibria at which it does, if any
    onward: Seed | None = None  # on the simpler branch that it meets


def room_to_merge(before: Cycle, here: Cycle, length: float) -> float:
    """How much further the branch can go before it meets a simpler one, if it is heading so."""
    # It is their squares that fall in step with the parameter.
    was = before.shape.departures**2
    now = here.shape.departures**2
    return float(np.where(now < was, length * now / (was - now), np.inf).min())


def natural_end(path: Sequence[Cycle], most_unstable: float) -> End | None:
    """Whether a walk through two or more cycles should stop, at the latest at this multiplier."""
    before, here = path[-2:]
    floquet = here.floquet
    if floquet.distance_to_one() < _NEAR_ONE:
        if here.shape.swing < min(_MERGED, before.shape.swing):
            return End(Ending.SHRINKS, here)
        if here.shape.asymmetry < min(_MERGED, before.shape.asymmetry):
            return End(Ending.HALVES, here, onward=_seed(here, here.shape.period / 2))
    if (falling := _falling(before, here)).any():
        return End(Ending.LEAVES, here, onward=_seed(here, here.shape.period, falling))
    if (
        here.face.family.is_near_an_end(here.value)
        and here.shape.period > _SLOWED * path[0].shape.period
    ):
        return End(Ending.RANGE, here)
    # A lone multiplier is accurate at any size, and its cycle is the edge of a basin.
    if len(floquet.logs) > 1 and floquet.leading > max(
        np.log(most_unstable), before.floquet.leading
    ):
        return forced_end(path, Ending.UNSTABLE)
    return _endless(path, _SETTLED)


def forced_end(path: Sequence[Cycle], reason: Ending) -> End:
    """The end of a walk that goes no further for this reason, unless it had as good as arrived."""
    here = path[-1]
    if here.face.family.is_near_an_end(here.value):
        return End(Ending.RANGE, here)
    return _endless(path, _NEARLY_SETTLED) or End(reason, here)


def _endless(path: Sequence[Cycle], settled: float) -> End | None:
    here = path[-1]
    family = here.face.family
    shorter = [i for i, c in enumerate(path) if _LONGER * c.shape.period < here.shape.period]
    if family.forced or not shorter:
        return None
    stretch = path[shorter[-1] :]
    change = float(np.ptp([cycle.value for cycle in stretch]))
    if change < _NEARLY_SETTLED * family.width:
        for fold in family.folds:
            laws = [(cycle.value - fold) * cycle.shape.period**2 for cycle in stretch]
            if np.ptp(laws) < _ROOT_LAW * abs(laws[-1]):
                return End(Ending.ENDLESS, here, fold=fold)
    if change > settled * family.value_unit(here.value):
        return None
    then, now = (
        np.array([family.natural(cycle.shape.low), family.natural(cycle.shape.high)])
        for cycle in (stretch[0], here)
    )
    if (abs(now - then) > _SAME_SHAPE * (now[1] - now[0] + _SAME_SHAPE * abs(now[1]))).any():
        return None
    return End(Ending.ENDLESS, here, _REMAINDER * change)


def _falling(before: Cycle, here: Cycle) -> np.ndarray:
    """Marks the states that are on their way out of the face."""
    face = here.face
    peaks = here.shape.high - before.shape.high
    troughs = here.shape.low - before.shape.low
    fall = -peaks[face.present].min(initial=0.0)
    falling = face.present & face.family.system.population & (peaks < -_FALL_TOGETHER * fall)
    others = face.present & ~falling
    changes = [
        *peaks[others],
        *((troughs - peaks) / (1 + here.shape.high - here.shape.low))[face.present],
        np.log(here.shape.period / before.shape.period),
        (here.value - before.value) / face.family.width,
    ]
    return falling & (np.abs(changes).max() < _OTHERS_STILL * fall)


def _seed(cycle: Cycle, period: float, without: np.ndarray | None = None) -> Seed:
    levels = cycle.face.whole(cycle.orbit.levels[:1].T)[:, 0]
    if without is not None:
        levels[without] = -np.inf
    return Seed(cycle.value, levels, period)
