"""Whether the groups that a survey has not shown to be lost are staying.

If every one of them grows when rare, they all persist (Schreiber, Benaïm and Atchadé 2011).
Otherwise there may be a trap, such as an Allee threshold or a quota. Growth when rare says nothing
of a population that is far above one, and the run itself must then be steady.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ppsens.dynamics.fate import growth
from ppsens.dynamics.fate.course import BLOCKS, Course
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.fate.rules import alternatives
from ppsens.dynamics.fate.rules.alternatives import Bounds
from ppsens.dynamics.fate.rules.losses import Losses
from ppsens.dynamics.fate.structure import closure
from ppsens.dynamics.fate.survey import Survey, rare_together

_WHOLE = slice(BLOCKS)
_RECENT = 3  # blocks
_SINKING = 1.0  # levels in a survey
_IN_A_TROUGH = 10.0  # levels below its peak
_LEAST_IN_CHAIN = 3  # groups, for each to make way for the next
# A group that shrinks when rare is held up only if, at that rate, it would have fallen this many
# times the scatter of its peaks. A slow decline under chaos would otherwise pass for steadiness.
_FALL_IN_SCATTERS = 3.0
_ROUND_OFF = 1e-10  # in a block
_NO_RATE = 1e-4  # in a block: with no more error than this, a rate of 0 is exact, as between twins


@dataclass(frozen=True)
class Community(RunRecord):
    """Masks of (states, runs), and then of runs."""

    lost: np.ndarray
    at_risk: np.ndarray  # those that may face a trap
    bounds: Bounds  # and the other states that noise might take it to
    accounted: np.ndarray  # nothing speaks against the others' staying
    plain: np.ndarray  # the losses are beyond doubt
    certain: np.ndarray  # and so is the sign of every survivor's growth when rare
    hopeless: np.ndarray  # one is a pure random walk, about which no survey could tell more

    @classmethod
    def unknown(cls, states: int, count: int) -> Self:
        lost, at_risk = np.zeros((2, states, count), bool)
        return cls(lost, at_risk, Bounds.none(states, count), *np.zeros((4, count), bool))

    @property
    def trapped(self) -> np.ndarray:
        return np.logical_or.reduce(self.at_risk)


def find(found: Survey, losses: Losses) -> Community:
    lost = losses.lost
    living = (found.groups & ~lost).any(axis=1)
    accounted = _consistent(found, lost, living)
    at_risk = _exposed(found, living & accounted) & ~lost
    accounted &= _holds_steady(found.course, lost, at_risk)
    certain = losses.plain.copy()
    hopeless = np.zeros_like(certain)
    for group, invasion, alive in zip(found.groups, found.invasions, living, strict=True):
        accounted &= ~alive | invasion.grows | _is_held_up(found.course, group, invasion)
        certain &= ~alive | invasion.grows | invasion.shrinks
        if found.start.system.terms.random:
            accounted &= ~(alive & _is_sinking(found.course, group))
        hopeless |= alive & _walks_at_random(found.course, group, invasion)
    bounds = Bounds.none(*lost.shape)
    if found.start.system.terms.random:
        bounds = alternatives.find(found, lost, accounted & found.course.finished)
        certain &= ~bounds.provisional
    return Community(
        lost, at_risk | bounds.matter, bounds, accounted, losses.plain, certain, hopeless
    )


def still(community: Community, course: Course, chaotic: np.ndarray) -> Community:
    """The same, after a further course of the runs alone. Some are known to be `chaotic`."""
    lost = community.lost
    unchanged = np.where(lost, course.fading, ~course.fading | course.adrift).all(axis=0)
    # Chaos now and then fails a test for trends. It is enough that its peaks keep coming.
    early, late = np.split(course.high, [-_RECENT], axis=1)
    peaking = ((late.max(axis=1) >= early.min(axis=1)) | lost).all(axis=0)
    steady = _holds_steady(course, lost, community.at_risk) | (chaotic & peaking)
    return replace(community, accounted=unchanged & steady & community.bounds.respected(course))


def _consistent(found: Survey, lost: np.ndarray, living: np.ndarray) -> np.ndarray:
    """(runs,): whether the run and the copies fit the picture that the `living` groups stay."""
    course = found.course
    consistent = ~(course.fading & ~lost & ~course.adrift).any(axis=0)
    # A survivor's copy tells nothing if it still held a population that has since ended.
    ended_late = (course.ended & (course.high[:, 0] > -np.inf)).any(axis=0)
    consistent &= ~(ended_late & living.any(axis=0))
    for invasion, alive in zip(found.invasions, living, strict=True):
        consistent &= alive | ~(invasion.fading & ~lost).any(axis=0)
    # Several troughs at once may be a chain of saddles, where no copy has time to show its rate.
    sunk = ~course.steady() & (course.depth > _IN_A_TROUGH)
    troughs = (sunk | ~found.groups).all(axis=1) & living
    return consistent & ((troughs.sum(axis=0) <= 1) | (living.sum(axis=0) < _LEAST_IN_CHAIN))


def _holds_steady(course: Course, lost: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """Those at risk must, and so must all that bear on them: a rival may be slowly on its way."""
    bearing = (course.runs.structure.affects @ at_risk) & ~lost
    steady = course.steady(_WHOLE) & (~course.swelling | course.adrift)
    holds = (steady | ~bearing).all(axis=0)
    return holds & (course.rules_settled | ~at_risk.any(axis=0))


def _is_held_up(course: Course, group: np.ndarray, invasion: growth.Invasion) -> np.ndarray:
    """Whether a group that may shrink when rare is shown not to be shrinking as it is."""
    if course.runs.system.terms.random:  # more noise will be tried on it
        return ~growth.realised(course, group, invasion.weights).negative
    rate = invasion.rate
    scatter = np.where(group, np.ptp(course.high, axis=1), 0.0).max(axis=0)
    would_show = rate.negative & (-rate.mean * BLOCKS > _FALL_IN_SCATTERS * scatter)
    neutral = ~rate.negative & (rate.margin < _NO_RATE)
    return would_show | neutral | ~invasion.settled


def _is_sinking(course: Course, group: np.ndarray) -> np.ndarray:
    """Noise may have tipped the run into another state than the one that its copies are in."""
    own = growth.realised(course, group)
    return own.negative & (own.mean * BLOCKS < -_SINKING) & ~(course.adrift & group).any(axis=0)


def _walks_at_random(course: Course, group: np.ndarray, invasion: growth.Invasion) -> np.ndarray:
    """Whether a group moves by its shocks and nothing else, rare or not."""
    rates = (invasion.rate, growth.realised(course, group))
    still = [abs(rate.mean) + rate.margin < _ROUND_OFF for rate in rates]
    return still[0] & still[1] & (course.adrift & group).any(axis=0)


def _exposed(found: Survey, living: np.ndarray) -> np.ndarray:
    """(states, runs): those of the `living` groups, (groups, runs), that may face a trap."""
    grows = np.array([invasion.grows for invasion in found.invasions], bool).reshape(living.shape)
    states = np.logical_or.reduce(found.groups & (living & ~grows)[:, None])
    everyone = np.logical_or.reduce(found.groups & living[:, None])
    states |= everyone & found.start.structure.exhaustible[:, None]
    if len(living) <= 1:
        return states
    # needs[g, h, run]: whether group h dies out while g is kept rare.
    gone = np.array([invasion.fading for invasion in found.invasions]) | found.groups
    needs = (gone[:, None] | ~found.groups).all(axis=2) & living & living[:, None]
    needs &= ~np.eye(len(living), dtype=bool)[:, :, None]

    # Where each makes way for the next, as in rock, paper, scissors, all can grow when rare while
    # their troughs deepen without end.
    circle = closure(needs.transpose(2, 0, 1)).diagonal(axis1=1, axis2=2).any(axis=1)
    states |= everyone & circle
    emptied = (living & (needs.sum(axis=1) == living.sum(axis=0) - 1)).any(axis=0)
    asked = living.any(axis=0) & ~emptied & ~states.any(axis=0)
    if asked.any():
        states[:, asked] = everyone[:, asked] & ~_someone_recovers(found, living, asked)
    return states


def _someone_recovers(found: Survey, living: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """Species that share a threshold, or a quota, can each recover alone and yet fail together."""
    together = rare_together(found, found.groups, np.logical_or.reduce(found.groups), asked)
    return (np.array([invasion.grows for invasion in together]) & living[:, asked]).any(axis=0)
