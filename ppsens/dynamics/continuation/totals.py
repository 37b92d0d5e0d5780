"""Equilibria of a model with conserved totals, which are isolated only once the totals are fixed.

Each total makes one rate follow from the others, and adds an eigenvalue of zero that says nothing
of stability. So one state for each total, its pivot, gives up its equation and its eigenvalue.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ppsens.dynamics import conservation
from ppsens.dynamics.continuation.stability import spectrum
from ppsens.dynamics.field import Values
from ppsens.engine.system import System

NO_PIVOT = -1

# As shares of the terms that cancel.
_SAME_WEIGHT = 1e-12
_ELIMINATED = 1e-10
_ON_TOTAL = 1e-8

# Factors in the choice of a pivot, which outweigh any difference in size.
_PREFERRED = 1e60
_LAST_RESORT = 1e-200


def pools(system: System) -> np.ndarray:
    """Marks the states whose rate does not vanish with them: they are fed, or can be emptied."""
    return np.array([growth is None for growth in system.growth])


class Level(NamedTuple):
    """The totals of the model's start, at each of some points."""

    weights: np.ndarray  # (totals, states, points)
    amounts: np.ndarray  # (totals, points)

    def gaps(self, x: np.ndarray) -> np.ndarray:
        return conservation.amounts(self.weights, x) - self.amounts

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """Of the terms that cancel in each gap."""
        return conservation.amounts(abs(self.weights), abs(x)) + abs(self.amounts)

    def holds(self, x: np.ndarray) -> np.ndarray:
        """(points,): whether x has every total."""
        return (abs(self.gaps(x)) <= _ON_TOTAL * self.sizes(x)).all(axis=0)


class Pinned(NamedTuple):
    """A Jacobian for disturbances that keep the totals. Matrices are (states, states, points)."""

    free: np.ndarray  # (states, points): which are not pivots
    reduced: np.ndarray  # its block of free states has the eigenvalues that matter
    damped: np.ndarray  # the whole, with a negative eigenvalue in place of each trivial zero

    def spectrum(self, among: np.ndarray) -> np.ndarray:
        """At the first point, of disturbances to the states marked `among`."""
        rows = among & self.free[:, 0]
        return spectrum(self.reduced[:, :, 0][np.ix_(rows, rows)])


@dataclass(frozen=True, eq=False)
class Totals:
    system: System
    weights: np.ndarray  # (totals, states), at one set of values
    constant: bool = True  # whether they are the same at all the values in use

    @classmethod
    def none(cls, system: System) -> Totals:
        return cls(system, np.zeros((0, system.size)))

    @classmethod
    def across(cls, system: System, values: Values, count: int = 1) -> Totals:
        """Those that hold at every one of `count` sets of values."""
        weights = conservation.totals(system, values, count)
        middle = weights[:, :, count // 2]
        return cls(system, middle, _all_equal(weights, middle))

    def also_at(self, values: Values, count: int) -> Totals:
        """The same totals, for use at these values too."""
        if not (self and self.constant):
            return self
        weights = conservation.continued(self.system, values, count, self.weights)
        return replace(self, constant=_all_equal(weights, self.weights))

    def __len__(self) -> int:
        return len(self.weights)

    def level(self, values: Values, count: int) -> Level:
        """NaN where the totals fail. `values` may hold initial values too."""
        weights = self.weights[:, :, None]
        if not self.constant:
            weights = self._weights_at(values, count)
        weights = np.broadcast_to(weights, (*self.weights.shape, count))
        return Level(weights, conservation.amounts(weights, self.system.model.start(values, count)))

    def _weights_at(self, values: Values, count: int) -> np.ndarray:
        if any(np.ndim(value) for value in values.values()):
            return conservation.continued(self.system, values, count, self.weights)
        return _weights_of_one(self, tuple((name, float(value)) for name, value in values.items()))

    def pivots(self, level: Level, x: np.ndarray, *, absent: bool = False) -> np.ndarray:
        """(totals, points): a state for each, present unless `absent` ones may serve, or NO_PIVOT.

        A pool that others feed is best. Failing that the largest is, since a population's growth
        per head follows from the other rates only while it is not zero.
        """
        system = self.system
        merit = abs(x) + np.where(absent | ~system.population, _LAST_RESORT, 0.0)[:, None]
        merit = merit * np.where(pools(system), _PREFERRED, 1.0)[:, None]
        left = level.weights.copy()
        points = np.arange(x.shape[1])
        chosen = np.empty((len(self), len(points)), int)
        for number, weights in enumerate(left):
            score = np.nan_to_num(abs(weights) * merit)
            best = score.argmax(axis=0)
            usable = score[best, points] > 0
            chosen[number] = np.where(usable, best, NO_PIVOT)
            for later in left[number + 1 :]:
                share = later[best, points] / np.where(usable, weights[best, points], np.inf)
                rest = later - share * weights
                later[:] = np.where(abs(rest) > _ELIMINATED * abs(later), rest, 0.0)
        return chosen

    def pin(self, jacobian: np.ndarray, x: np.ndarray, values: Values) -> Pinned:
        """For the Jacobians at equilibria x."""
        free = np.ones(x.shape, bool)
        if not self:
            return Pinned(free, jacobian, jacobian)
        points = np.arange(x.shape[1])
        level = self.level(values, len(points))
        pivots = self.pivots(level, x, absent=True)
        free[pivots, points] = False
        weights = level.weights.transpose(2, 0, 1)
        own = np.take_along_axis(weights, pivots.T[:, None], axis=2)
        sound = (pivots != NO_PIVOT).all(axis=0)
        # What each pivot has in excess of its total, for a disturbance to each state.
        excess = np.zeros_like(jacobian)
        excess[:, :, ~sound] = np.nan
        solved = np.linalg.solve(own[sound], weights[sound])
        excess[pivots.T[sound], :, points[sound, None]] = solved
        largest = abs(jacobian).max(axis=(0, 1))
        reduced = jacobian - np.einsum("ijp,jkp->ikp", jacobian, excess)
        return Pinned(free, reduced, jacobian - np.where(largest > 0, largest, 1.0) * excess)


@functools.lru_cache(maxsize=8)
def _weights_of_one(totals: Totals, values: tuple[tuple[str, float], ...]) -> np.ndarray:
    """A point of a branch asks for the same weights several times."""
    return conservation.continued(totals.system, dict(values), 1, totals.weights)


def _all_equal(weights: np.ndarray, usual: np.ndarray) -> bool:
    return np.allclose(weights, usual[:, :, None], rtol=_SAME_WEIGHT, atol=0)
