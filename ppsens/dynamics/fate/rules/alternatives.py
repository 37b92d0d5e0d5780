"""Other states of the same community that noise could tip it into, and in which fates differ.

Prey with two stable levels may feed a predator at one and starve it at the other. Every group then
grows when rare, and yet what lasts depends on where chance takes the prey. Copies are knocked far
up and far down, one group at a time, to see whether they come back.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ppsens.dynamics.fate import growth
from ppsens.dynamics.fate.course import BLOCKS, MEASURED, Course, watch
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.fate.survey import Survey

_KNOCKS = (-4.0, 3.0)  # in levels: to a fiftieth, and to twenty times
# Most models have no other state. If none of so many runs has one, the rest are not tried.
_SAMPLE = 256
_BEFORE = slice(BLOCKS // 2)  # show where the run was, even if it has since been tipped itself
_KEPT = 0.7  # of its distance from the run, from one half of a course to the next
_LEAST_DISTANCE = 1e-3  # in levels


@dataclass(frozen=True)
class Bounds(RunRecord):
    """(states, runs): the levels halfway to the nearest such states, below and above, or infinite.

    Exaggerated noise can shake a run out of one before it has reached the state's own level.
    """

    floor: np.ndarray
    ceiling: np.ndarray
    provisional: np.ndarray  # (runs,): whether a copy that set one may yet come back

    @classmethod
    def none(cls, states: int, count: int) -> Self:
        shape = (states, count)
        return cls(np.full(shape, -np.inf), np.full(shape, np.inf), np.zeros(count, bool))

    @property
    def matter(self) -> np.ndarray:
        return np.isfinite(self.floor) | np.isfinite(self.ceiling)

    def respected(self, course: Course) -> np.ndarray:
        """(runs,): whether a course reached none of them."""
        within = (course.low.min(axis=1) > self.floor) & (course.high.max(axis=1) < self.ceiling)
        return np.logical_and.reduce(within | ~self.matter)


def find(found: Survey, lost: np.ndarray, asked: np.ndarray) -> Bounds:
    """For the `asked` runs, in which the states that are not `lost` seem to be staying."""
    bounds = Bounds.none(*lost.shape)
    if len(found.groups) <= 1:  # its only other fate is to be lost, which is a trap
        return bounds
    positions = np.flatnonzero(asked & (found.groups & ~lost).any(axis=(0, 1)))
    for some in np.split(positions, [_SAMPLE]):
        if not (some.size and _knock(found, lost, some, bounds)):
            break
    return bounds


def _knock(found: Survey, lost: np.ndarray, some: np.ndarray, bounds: Bounds) -> bool:
    """Tighten the `bounds` of these runs. Returns whether any copy stayed away at all."""
    masks = found.start.structure.groups
    shifts = np.array([size * group for group in masks for size in _KNOCKS])
    copies = np.tile(some, len(shifts))
    gone = lost[:, copies]
    runs = found.start.take(copies)
    shift = np.repeat(shifts.T, len(some), axis=1) * ~gone
    knocked = runs.ensemble.changed(y=runs.from_levels(runs.levels + shift), revive=False)
    course = watch(runs.at(knocked), found.course.block[copies], rare=gone)

    own = found.course.take(copies)
    level = course.closing[:, MEASURED].mean(axis=1)
    away = _apart(course, own) & course.finished & ~gone & ~course.fading
    lowest = own.low[:, _BEFORE].min(axis=1)
    highest = own.high[:, _BEFORE].max(axis=1)
    below = away & (level < lowest)
    above = away & (level > highest)

    differs = np.zeros(len(copies), bool)
    for mask in masks:
        group = np.broadcast_to(mask[:, None], gone.shape)
        shrinks = growth.realised(course, group).negative
        knocked_up = (group & (shift > 0)).any(axis=0)
        differs |= np.where((gone | ~group).all(axis=0), ~shrinks, shrinks & ~knocked_up)
    unsettled = ((below | above) & ~course.steady()).any(axis=0) & differs
    bounds.provisional[copies[unsettled]] = True
    floor = np.where(below & differs, (level + lowest) / 2, -np.inf)
    ceiling = np.where(above & differs, (level + highest) / 2, np.inf)
    np.maximum.at(bounds.floor.T, copies, floor.T)
    np.minimum.at(bounds.ceiling.T, copies, ceiling.T)
    return bool((below | above).any())


def _apart(course: Course, own: Course) -> np.ndarray:
    """(states, runs): whether a copy has kept its distance, where one that is returning has not."""
    early, late = np.split(course.closing[:, MEASURED], 2, axis=1)
    usual = own.closing[:, _BEFORE].mean(axis=1)
    least = np.maximum(_KEPT * abs(early.mean(axis=1) - usual), _LEAST_DISTANCE)
    return abs(late.mean(axis=1) - usual) > least
