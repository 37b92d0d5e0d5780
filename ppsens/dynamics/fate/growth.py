"""Growth rates when rare, with standard errors, on a community that never repeats.

A copy of the run keeps one group rare, and the group's growth is averaged over blocks. The others
neither grow nor shrink in the long run, so whatever part of its growth goes with theirs is noise,
and is taken out by regression. For a species that differs from a resident only in its death rate,
and for any Lotka–Volterra model, what is left has no error at all.
"""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate.course import MEASURED, ROUND_OFF, STANDARD_ERRORS, Course, limited
from ppsens.dynamics.fate.levels import resolution
from ppsens.dynamics.fate.records import RunRecord

_MOST_CONTROLS = 6  # residents in the regression, which has only 20 blocks
# Extremes are seen at the ends of steps, which may slide round a cycle by this share of its range.
_SEEN_AT_STEPS = 5e-3
_CLEAR_OF_TRANSIENT = 4.0  # times the range of the blocks' rates
_RIDGE = 1e-13  # keeps it solvable when two residents move as one


@dataclass(frozen=True)
class Rate(RunRecord):
    """A mean change of level per block. Arrays are (runs,)."""

    mean: np.ndarray
    margin: np.ndarray  # a difference from `mean` that chance or the solver could explain

    @property
    def positive(self) -> np.ndarray:
        return self.mean > self.margin

    @property
    def negative(self) -> np.ndarray:
        return self.mean < -self.margin


@dataclass(frozen=True)
class Invasion(RunRecord):
    """What became of a group that was kept rare."""

    rate: Rate
    settled: np.ndarray  # (runs,): whether the others were, so that the rate is a lasting one
    weights: np.ndarray  # (states, runs): of the residents' growth, in the regression
    fading: np.ndarray  # (states, runs): the residents that died out without it

    @property
    def grows(self) -> np.ndarray:
        return self.settled & self.rate.positive

    @property
    def shrinks(self) -> np.ndarray:
        return self.settled & self.rate.negative


def invasion(probe: Course, group: np.ndarray, rare: np.ndarray) -> Invasion:
    """Of the `group`, in a course that kept it `rare`, perhaps with others: both (states, runs)."""
    matters = (probe.runs.structure.affects @ group) & ~rare
    fading = probe.fading & ~rare
    steady = probe.steady(slack=_SEEN_AT_STEPS)
    residents = matters & ~fading
    own = group_growth(probe, group)
    # What is left of a transient that is dying away could not change the sign of so clear a rate.
    clear = abs(own.mean(axis=0)) > _CLEAR_OF_TRANSIENT * np.ptp(own, axis=0)
    # Beside other residents, whose noise it feels, the slow rise of an invader would not show.
    calm = steady | (probe.adrift & (residents.sum(axis=0) == 1))
    calm |= probe.slowing & clear
    settled = probe.finished & probe.rules_settled & (calm | ~residents).all(axis=0)

    controls = np.where(residents[:, None], probe.growth[:, MEASURED], 0.0)
    controls *= controls.std(axis=1, keepdims=True) > _solver_error(probe)
    weights, error = _regress(own, controls)
    rate = _rate(probe, own - _weighted(weights, controls), error)
    # The regression takes it that the residents persist, which one that is adrift may not.
    doubtful = (residents & ~steady).any(axis=0)
    settled &= ~doubtful | (rate.mean * own.mean(axis=0) > 0)
    return Invasion(rate, settled, weights, fading)


def realised(course: Course, group: np.ndarray, weights: np.ndarray | None = None) -> Rate:
    """A group's growth as it is, less the part that `weights` tie to the others'."""
    growth = group_growth(course, group)
    if weights is not None:
        growth = growth - _weighted(weights, course.growth[:, MEASURED])
    return _rate(course, growth, growth.std(axis=0, ddof=1) / np.sqrt(len(growth)))


def group_growth(course: Course, group: np.ndarray) -> np.ndarray:
    """(measured blocks, runs): the change in the log of the group's total, less its shocks."""
    members = np.where(group[:, None], course.opening[:, MEASURED], -np.inf)
    before = np.logaddexp.reduce(members)
    after = np.logaddexp.reduce(np.where(group[:, None], course.closing[:, MEASURED], -np.inf))
    # The shares are those from before a block's shocks, so the product still has mean 0.
    shares = np.nan_to_num(np.exp(members - before))
    return limited(after - before - (shares * course.shocks[:, MEASURED]).sum(axis=0))


def _rate(course: Course, growth: np.ndarray, error: np.ndarray) -> Rate:
    return Rate(growth.mean(axis=0), STANDARD_ERRORS * error + _solver_error(course))


def _solver_error(course: Course) -> float:
    """In a block. Under noise the tolerance is loose, but what it allows shows as scatter."""
    system = course.runs.system
    return ROUND_OFF if system.terms.random else resolution(system.solver)


def _weighted(weights: np.ndarray, controls: np.ndarray) -> np.ndarray:
    return np.einsum("sr,sbr->br", weights, controls)


def _regress(own: np.ndarray, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of (blocks, runs) on (states, blocks, runs): the slopes, and the intercept's standard error.

    Where the controls do not make that error smaller, their slopes are 0.
    """
    blocks = len(own)
    centred = own - own.mean(axis=0)
    spread = controls.std(axis=1)
    scale = np.where(spread > 0, 1 / spread, 0.0)
    standard = (controls - controls.mean(axis=1, keepdims=True)) * scale[:, None]
    moments = np.einsum("sbr,br->sr", standard, centred)
    best = np.argsort(-abs(moments), axis=0, kind="stable")[:_MOST_CONTROLS]

    x = np.take_along_axis(standard, best[:, None], axis=0)
    means = np.take_along_axis(controls.mean(axis=1) * scale, best, axis=0)
    gram = np.einsum("sbr,ubr->rsu", x, x) + _RIDGE * blocks * np.eye(len(best))
    right = np.stack([np.take_along_axis(moments, best, axis=0).T, means.T], axis=2)
    slopes, leverages = np.linalg.solve(gram, right).T
    used = np.minimum((spread > 0).sum(axis=0), _MOST_CONTROLS)
    variance = ((centred - _weighted(slopes, x)) ** 2).sum(axis=0) / (blocks - 1 - used)
    error = np.sqrt(variance * (1 / blocks + (means * leverages).sum(axis=0)))

    plain = own.std(axis=0, ddof=1) / np.sqrt(blocks)
    weights = np.zeros_like(spread)
    np.put_along_axis(weights, best, slopes, axis=0)
    return np.where(error < plain, weights * scale, 0.0), np.fmin(error, plain)
