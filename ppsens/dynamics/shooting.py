"""Closing a nearly periodic orbit by Newton's method.

Simulation alone nears a weakly attracting cycle so slowly that it looks settled long before its
range and period are right. `linearise` and `across` also serve the continuation in `cycles`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.conservation import amounts, onto_totals, totals
from ppsens.dynamics.field import is_driven
from ppsens.engine import linalg
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.status import Status
from ppsens.engine.system import System

NEUTRAL = 1e-6  # a multiplier this near 1 belongs to a family of cycles

# Lengths are in units of each state's scale, and of the period.
_RTOL = 1e-12  # with the difference below, derivatives are good to about 1e-7
_DIFFERENCE = 1e-5
_ITERATIONS = 25
_LONGEST_STEP = 0.2  # the return map is far from linear over more than this
_CLOSED = 1e-7  # a step as short as the derivatives can resolve
# Newton's method is also drawn to the equilibrium inside a cycle, where nothing flows.
_LEAST_FLOW = 1e-4
# Along a family of cycles Newton's matrix is singular. Slopes below this are taken for zero there.
_DAMPING = 10 * NEUTRAL
_NEUTRAL_GAP = (
    1e-8  # a wider one that no step can close is a slow drift, and not the solver's error
)
_INDEPENDENT = 1e-9  # the share of a direction that must be left once others are taken out


class Orbits(NamedTuple):
    y: np.ndarray  # (states, runs): a point on each, in solver variables
    period: np.ndarray
    multiplier: np.ndarray  # the size of the leading non-trivial one; NaN if it did not close


class Linearised(NamedTuple):
    ends: np.ndarray  # (states, runs)
    slopes: np.ndarray  # (states, inputs, runs): by each input, in its unit


def exactly(system: System) -> System:
    """The system at the tolerance that `linearise` needs."""
    return system.with_solver(replace(system.solver, rtol=_RTOL))


def linearise(
    travel: Callable[[np.ndarray], np.ndarray], inputs: np.ndarray, units: np.ndarray
) -> Linearised:
    """Where runs end, and how that depends on their inputs, (inputs, runs), by central differences.

    `travel` is called once, on whole copies of the runs side by side, so one ensemble serves.
    """
    size, count = inputs.shape
    nudges = np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    copies = inputs[:, None] + _DIFFERENCE * nudges[:, :, None] * units[:, None]
    ends = travel(copies.reshape(size, -1))
    ends = ends.reshape(len(ends), 2 * size + 1, count)
    up, down = np.split(ends[:, 1:], 2, axis=1)
    return Linearised(ends[:, 0], (up - down) / (2 * _DIFFERENCE))


def orthonormal(directions: np.ndarray) -> np.ndarray:
    """Of (directions, states, runs), by Gram–Schmidt. One that adds nothing becomes zero."""
    basis = np.array(directions)
    for row, direction in enumerate(basis):
        least = _INDEPENDENT * np.linalg.norm(direction, axis=0)
        for earlier in basis[:row]:
            direction -= earlier * (earlier * direction).sum(axis=0)
        length = np.linalg.norm(direction, axis=0)
        direction /= np.where(length > least, length, np.inf)
    return basis


def across(matrices: np.ndarray, trivial: np.ndarray) -> np.ndarray:
    """(states, states, runs), without what they send along the orthonormal `trivial` directions.

    That removes the multipliers 1 of a shift along the cycle, and of a change in a conserved total.
    """
    for direction in trivial:
        matrices = matrices - direction[:, None] * np.einsum("ir,ijr->jr", direction, matrices)
    return matrices


def keep_totals(
    system: System, weights: np.ndarray, y: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """As `onto_totals`, in solver variables. A population too small to count stays as it is."""
    if not len(weights):
        return y
    x = system.to_natural(y)
    moved = onto_totals(weights, x, wanted)
    return np.where(moved == x, y, system.to_solver(moved))


class _Circuit(NamedTuple):
    """What one period does to a point and its neighbours, in units of each state's scale."""

    gap: np.ndarray  # (states, runs): the end less the start
    monodromy: np.ndarray  # (states, states, runs): the derivative of the end by the start
    flow: np.ndarray | None  # (states, runs): that by the log of the period; None under forcing

    def multiplier(self, trivial: np.ndarray) -> np.ndarray:
        matrices = across(self.monodromy, trivial)
        return abs(linalg.eigenvalues(matrices.transpose(2, 0, 1))).max(axis=1)

    def newton_step(self, trivial: np.ndarray, neutral: np.ndarray) -> np.ndarray:
        """(states + 1, runs): a move across `trivial`, and a relative change of the period."""
        size, count = self.gap.shape
        matrix = np.tile(-np.eye(size + len(trivial)), (count, 1, 1))
        matrix[:, :size, :size] += self.monodromy.transpose(2, 0, 1)
        for row, direction in enumerate(trivial, size):
            matrix[:, row, :size] = matrix[:, :size, row] = direction.T
            matrix[direction.any(axis=0), row, row] = 0
        if self.flow is not None:
            matrix[:, :size, size] = self.flow.T
        right = np.vstack([self.gap, np.zeros((len(trivial), count))])
        step = -linalg.solve(matrix, right)
        if neutral.any():
            step[:, neutral] = -_solve_damped(matrix[neutral], right[:, neutral])
        stretch = np.zeros(count) if self.flow is None else step[size]
        return np.vstack([step[:size], stretch])


def _solve_damped(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """As `linalg.solve`, but with no move in a direction that has next to no effect."""
    squares = matrices @ matrices.transpose(0, 2, 1) + _DAMPING**2 * np.eye(len(vectors))
    return np.einsum("rji,jr->ir", matrices, linalg.solve(squares, vectors))


@np.errstate(all="ignore")
def close_orbits(runs: Ensemble, period: np.ndarray, free: np.ndarray, scale: np.ndarray) -> Orbits:
    """The stable or neutral cycles near runs, without events, that nearly repeat after `period`.

    Only `free` states move, in units of `scale`, and each run keeps its conserved totals. Under
    forcing the period stays as it is given, the point is the one for the run's own time, and a
    state of rest counts as an orbit. Where no such cycle is found, the run's own point and the
    period come back unchanged.
    """
    exact = runs.moved_to(exactly(runs.system))
    if runs.system.forcing.autonomous:
        exact = exact.changed(t=0.0)  # where time is finest
    found = Orbits(runs.y.copy(), period.copy(), np.full(runs.count, np.nan))
    weights = totals(runs.system, runs.values, runs.count)
    wanted = amounts(weights, runs.states)
    closed = np.zeros(runs.count, bool)
    active = np.arange(runs.count)
    for _ in range(_ITERATIONS):
        trial = exact.take(active).changed(y=found.y[:, active])
        circuit = _go_round(trial, found.period[active], free[:, active], scale[:, active])
        trivial = _trivial_directions(
            circuit, trial, weights[..., active] * (scale * free)[:, active]
        )
        multiplier = circuit.multiplier(trivial)
        neutral = abs(multiplier - 1) < NEUTRAL
        step = circuit.newton_step(trivial, neutral)
        length = abs(step).max(axis=0)
        step *= np.minimum(1, _LONGEST_STEP / length)

        y = trial.y + np.where(free[:, active], step[:-1] * scale[:, active], 0)
        found.y[:, active] = keep_totals(runs.system, weights[..., active], y, wanted[:, active])
        found.period[active] *= 1 + step[-1]
        found.multiplier[active] = multiplier
        circling = np.isfinite(length)
        if circuit.flow is not None:
            circling &= np.linalg.norm(circuit.flow, axis=0) > _LEAST_FLOW
        arrived = length < _CLOSED
        returns = abs(circuit.gap).max(axis=0) < _NEUTRAL_GAP
        closed[active] = circling & np.where(neutral, returns, arrived & (multiplier < 1))
        active = active[~closed[active] & circling & (neutral | ~arrived)]
        if not active.size:
            break
    return Orbits(
        np.where(closed, found.y, runs.y),
        np.where(closed, found.period, period),
        np.where(closed, found.multiplier, np.nan),
    )


def _trivial_directions(circuit: _Circuit, runs: Ensemble, weights: np.ndarray) -> np.ndarray:
    """(directions, states, runs), orthonormal: any flow, then the slope of each total."""
    slopes = weights * np.where(runs.system.logarithmic[:, None], runs.states, 1.0)
    if circuit.flow is None:
        return orthonormal(slopes)
    return orthonormal(np.concatenate([circuit.flow[None], slopes]))


def _go_round(runs: Ensemble, period: np.ndarray, free: np.ndarray, scale: np.ndarray) -> _Circuit:
    size = runs.system.size
    forced = is_driven(runs.system)

    def travel(inputs: np.ndarray) -> np.ndarray:
        each = np.arange(inputs.shape[1]) % runs.count
        copies = runs.take(each).changed(y=inputs[:size])
        end = copies.advance(copies.t + (period[each] if forced else inputs[size])).end
        moved = np.where(end.status == Status.OK, end.y - runs.y[:, each], np.nan)
        return np.where(free[:, each], moved, 0.0) / scale[:, each]

    if forced:
        gap, slopes = linearise(travel, runs.y, scale * free)
        return _Circuit(gap, slopes, None)
    gap, slopes = linearise(travel, np.vstack([runs.y, period]), np.vstack([scale * free, period]))
    return _Circuit(gap, slopes[:, :size], slopes[:, size])
