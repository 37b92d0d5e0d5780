"""Which groups a survey shows to be dying out.

Shrinking when rare is not enough, since a population may sit far above an Allee threshold. The run
itself must be going that way.
"""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate import growth
from ppsens.dynamics.fate.course import (
    BLOCKS,
    LEAST_DROP,
    MEASURED,
    STANDARD_ERRORS,
    Course,
    limited,
)
from ppsens.dynamics.fate.growth import Invasion
from ppsens.dynamics.fate.rules.invasion import FASTEST, SCARCE, SLOWEST, ratios_settled
from ppsens.dynamics.fate.survey import Survey, rare_together

_PLUNGE = 10.0  # a fall in level while measured, after which size cannot be what drives the decline
_SAME_RATE = 2e-3  # a group at its peak must shrink this exactly as it would if it were rare
_SHARP = 0.01  # a rate whose margin is a larger share of it could be matched by chance

_MEASURED_BLOCKS = len(range(BLOCKS)[MEASURED])


class Losses(NamedTuple):
    lost: np.ndarray  # (states, runs)
    plain: np.ndarray  # (runs,): whether each has ended or is plunging, so that one look will do


def find(found: Survey) -> Losses:
    course = found.course
    structure = course.runs.structure
    population = course.runs.system.population[:, None]
    plain = population & course.ended
    slow = np.zeros_like(plain)
    for group, invasion in zip(found.groups, found.invasions, strict=True):
        plain |= group & _plunges(course, group) & invasion.shrinks
        slow |= group & _shrinks_as_if_rare(found, group, invasion)
    plain = structure.starved(plain)
    plain = structure.starved(plain | _dragged_down(found, plain | slow))
    lost = structure.starved(plain | slow)
    ended = population & course.ended
    lost = np.where(_ratios_settled(found, lost & ~ended), lost, ended)
    return Losses(lost, (plain | ~lost).all(axis=0))


def _ratios_settled(found: Survey, falling: np.ndarray) -> np.ndarray:
    course = found.course
    if not course.runs.structure.rivals.any():
        return np.ones(course.runs.count, bool)
    changes = limited(course.closing - course.opening)[:, MEASURED]
    margin = STANDARD_ERRORS * np.sqrt(_MEASURED_BLOCKS) * np.diff(changes, axis=1).std(axis=1)
    lower = np.zeros_like(margin)
    for group, invasion in zip(found.groups, found.invasions, strict=True):
        lower[group & invasion.shrinks] = LEAST_DROP
    return ratios_settled(course.runs, falling, changes.sum(axis=1), margin, lower)


def _plunges(course: Course, group: np.ndarray) -> np.ndarray:
    """Or has done so, to the floor at which a plain number is held."""
    own = growth.realised(course, group)
    scarce = ((course.depth > SCARCE) | ~group).all(axis=0)
    on_floor = ((course.buried & ~course.ended) | ~group).all(axis=0)
    return on_floor | (scarce & own.negative & (own.mean * _MEASURED_BLOCKS < -_PLUNGE))


def _shrinks_as_if_rare(found: Survey, group: np.ndarray, invasion: Invasion) -> np.ndarray:
    own = growth.realised(found.course, group, invasion.weights)
    ratio = own.mean / invasion.rate.mean
    # The further it has fallen, the less likely is a match to be chance, on its way to a level.
    depth = np.where(group, found.course.depth, np.inf).min(axis=0)
    alike = abs(ratio - 1) <= _SAME_RATE * np.exp(depth)
    alike &= own.negative & (ratio >= SLOWEST) & (ratio <= FASTEST)
    return invasion.shrinks & (alike | _outbred(found, group, invasion))


def _outbred(found: Survey, group: np.ndarray, invasion: Invasion) -> np.ndarray:
    """Whether it falls behind some other state at exactly its rate when rare, block after block.

    Seen once a period, a forced community does not vary, so no regression could find that state.
    """
    course = found.course
    behind = growth.group_growth(course, group) - course.growth[:, MEASURED]
    rate = invasion.rate
    exact = (abs(behind - rate.mean) <= rate.margin).all(axis=1)
    return (exact & ~group).any(axis=0) & (rate.margin <= _SHARP * -rate.mean)


def _dragged_down(found: Survey, lost: np.ndarray) -> np.ndarray:
    """Other plunging states than the `lost`, in runs where they all shrink when rare together.

    A predator that lives on a ratio grows when it alone is rare, and still follows its prey down.
    A state that is fed from outside is in no group, but in some runs its supply may be 0.
    """
    course = found.course
    system = course.runs.system
    fed = system.population & ~course.runs.structure.groups.any(axis=0)
    alone = np.repeat(np.eye(system.size, dtype=bool)[fed, :, None], course.runs.count, axis=2)
    groups = np.concatenate([found.groups, alone])
    plunges = np.array([_plunges(course, group) for group in groups], bool)
    plunging = (groups & plunges.reshape(-1, 1, course.runs.count)).any(axis=0)
    asked = (plunging & ~lost).any(axis=0)
    if not asked.any():
        return np.zeros_like(lost)
    rare = course.runs.structure.starved(plunging | lost)
    confirmed = asked.copy()
    for claimed, invasion in zip(plunges, rare_together(found, groups, rare, asked), strict=True):
        confirmed[asked] &= invasion.shrinks | ~claimed[asked]
    return plunging & confirmed
