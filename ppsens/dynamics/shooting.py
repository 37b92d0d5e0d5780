"""Closing a nearly periodic orbit by Newton's method.

Simulation alone nears a weakly attracting cycle so slowly that it looks settled long before its
range and period are right.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppsens.engine import linalg
from ppsens.engine.ensemble import Ensemble

NEUTRAL = 1e-6  # a multiplier this near 1 belongs to a family of cycles

# Lengths are in units of each state's scale, and of the period.
_RTOL = 1e-12  # with the difference below, derivatives are good to about 1e-7
_DIFFERENCE = 1e-5
_ITERATIONS = 25
_LONGEST_STEP = 0.2  # the return map is far from linear over more than this
_CLOSED = 1e-7  # a step as short as the derivatives can resolve
# Newton's method is also drawn to the equilibrium inside a cycle, where nothing flows.
_LEAST_FLOW = 1e-4


class Orbits(NamedTuple):
    y: np.ndarray  # (states, runs): a point on each, in solver variables
    period: np.ndarray
    multiplier: np.ndarray  # the size of the leading non-trivial one; NaN if it did not close


class _Circuit(NamedTuple):
    """What one period does to a point and its neighbours, in units of each state's scale."""

    gap: np.ndarray  # (states, runs): the end less the start
    monodromy: np.ndarray  # (states, states, runs): the derivative of the end by the start
    flow: np.ndarray  # (states, runs): the derivative of the end by the log of the period

    @property
    def speed(self) -> np.ndarray:
        return np.linalg.norm(self.flow, axis=0)

    def multiplier(self) -> np.ndarray:
        """Projecting the flow out removes the multiplier 1 that every cycle has."""
        along = self.flow / self.speed
        across = self.monodromy - along[:, None] * np.einsum("ir,ijr->jr", along, self.monodromy)
        return abs(linalg.eigenvalues(across.transpose(2, 0, 1))).max(axis=1)

    def newton_step(self) -> np.ndarray:
        """(states + 1, runs): a move across the flow, and a relative change of the period."""
        size, count = self.gap.shape
        matrix = np.zeros((count, size + 1, size + 1))
        matrix[:, :size, :size] = self.monodromy.transpose(2, 0, 1) - np.eye(size)
        matrix[:, :size, size] = self.flow.T
        matrix[:, size, :size] = (self.flow / self.speed).T
        return -linalg.solve(matrix, np.vstack([self.gap, np.zeros(count)]))


def close_orbits(runs: Ensemble, period: np.ndarray, free: np.ndarray, scale: np.ndarray) -> Orbits:
    """The stable or neutral cycles near unforced runs that nearly repeat after `period`.

    Only `free` states move, in units of `scale`. Where no such cycle is found, the run's own point
    and the period come back unchanged.
    """
    exact = runs.moved_to(runs.system.with_solver(replace(runs.system.solver, rtol=_RTOL)))
    found = Orbits(runs.y.copy(), period.copy(), np.full(runs.count, np.nan))
    closed = np.zeros(runs.count, bool)
    active = np.arange(runs.count)
    for _ in range(_ITERATIONS):
        trial = exact.take(active).changed(y=found.y[:, active], t=0.0)
        circuit = _go_round(trial, found.period[active], free[:, active], scale[:, active])
        multiplier = circuit.multiplier()
        neutral = abs(multiplier - 1) < NEUTRAL
        step = circuit.newton_step()
        length = abs(step).max(axis=0)
        step = np.where(neutral, 0, step * np.minimum(1, _LONGEST_STEP / length))

        found.y[:, active] += np.where(free[:, active], step[:-1] * scale[:, active], 0)
        found.period[active] *= 1 + step[-1]
        found.multiplier[active] = multiplier
        circling = circuit.speed > _LEAST_FLOW
        attracting = (length < _CLOSED) & (multiplier < 1)
        closed[active] = circling & (attracting | neutral)
        active = active[~closed[active] & circling & np.isfinite(length)]
        if not active.size:
            break
    return Orbits(
        np.where(closed, found.y, runs.y),
        np.where(closed, found.period, period),
        np.where(closed, found.multiplier, np.nan),
    )


def _go_round(runs: Ensemble, period: np.ndarray, free: np.ndarray, scale: np.ndarray) -> _Circuit:
    """Simulate each run with the copies that central differences need, all in one ensemble.

    The copies are: the run itself, each state nudged up, each nudged down, a longer period and a
    shorter one.
    """
    size = runs.system.size
    nudges = np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size), np.zeros((size, 2))])
    stretches = np.append(np.ones(2 * size + 1), [1 + _DIFFERENCE, 1 - _DIFFERENCE])
    starts = runs.y[:, None] + _DIFFERENCE * nudges[:, :, None] * (scale * free)[:, None]
    copies = runs.take(np.tile(np.arange(runs.count), len(stretches)))
    leg = copies.changed(y=starts.reshape(size, -1)).advance(np.outer(stretches, period).ravel())

    ends = leg.end.y.reshape(starts.shape)
    moved = np.where(free[:, None], ends - runs.y[:, None], 0.0) / scale[:, None]
    up, down = np.split(moved[:, 1:-2], 2, axis=1)
    return _Circuit(
        gap=moved[:, 0],
        monodromy=(up - down) / (2 * _DIFFERENCE),
        flow=(moved[:, -2] - moved[:, -1]) / (2 * _DIFFERENCE),
    )
