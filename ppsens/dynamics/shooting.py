"""Closing a nearly periodic orbit by Newton's method.

Simulation alone nears a weakly attracting cycle so slowly that it looks settled long before its
range and period are right.
"""

from dataclasses import replace

import numpy as np

from ppsens.engine import linalg
from ppsens.engine.ensemble import Ensemble

NEUTRAL = 1e-6  # a multiplier this near 1 belongs to a family of cycles
_RTOL = 1e-12
_DIFFERENCE = 1e-5
_ITERATIONS = 25


def close_orbit(
    runs: Ensemble,
    y: np.ndarray,
    period: np.ndarray,
    free: np.ndarray,
    scale: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A point on the cycle, its period, and the size of its leading non-trivial multiplier.

    Only `free` states move, in units of `scale`. Where no stable cycle is found nearby, the point
    and the period come back unchanged.
    """
    exact = runs.moved_to(runs.system.with_solver(replace(runs.system.solver, rtol=_RTOL)))
    n, count = y.shape
    point, time = y.copy(), period.copy()
    multiplier, closed, active = np.full(count, np.nan), np.zeros(count, bool), np.arange(count)
    for _ in range(_ITERATIONS):
        here, size, own = point[:, active], scale[:, active], free[:, active]
        nudges = np.concatenate([np.zeros((1, n)), np.eye(n), -np.eye(n), np.zeros((2, n))]).T
        starts = here[:, None] + _DIFFERENCE * nudges[:, :, None] * (size * own)[:, None]
        stops = (
            time[active]
            * np.append(np.ones(2 * n + 1), [1 + _DIFFERENCE, 1 - _DIFFERENCE])[:, None]
        )
        copies = exact.take(np.tile(active, len(stops))).changed(y=starts.reshape(n, -1), t=0.0)
        ends = copies.advance(stops.ravel()).end.y.reshape(starts.shape)
        moved = np.where(own[:, None], ends - here[:, None], 0.0) / size[:, None]
        monodromy = (moved[:, 1 : n + 1] - moved[:, n + 1 : 2 * n + 1]) / (2 * _DIFFERENCE)
        flow = (moved[:, -2] - moved[:, -1]) / (2 * _DIFFERENCE)
        along = flow / np.linalg.norm(flow, axis=0)
        # Projecting the flow out removes the multiplier 1 that every cycle has.
        across = monodromy - along[:, None] * np.einsum("ir,ijr->jr", along, monodromy)
        multiplier[active] = abs(linalg.eigenvalues(across.transpose(2, 0, 1))).max(axis=1)
        matrix = np.zeros((len(active), n + 1, n + 1))
        matrix[:, :n, :n] = monodromy.transpose(2, 0, 1) - np.eye(n)
        matrix[:, :n, n], matrix[:, n, :n] = flow.T, along.T
        step = -linalg.solve(matrix, np.vstack([moved[:, 0], np.zeros(len(active))]))
        length = abs(step).max(axis=0)
        neutral = abs(multiplier[active] - 1) < NEUTRAL
        step = np.where(neutral, 0, step * np.minimum(1, 0.2 / length))
        point[:, active] += np.where(own, step[:n] * size, 0)
        time[active] *= 1 + step[n]
        # Newton's method is also drawn to the equilibrium inside, where nothing flows.
        circling = np.linalg.norm(flow, axis=0) > 1e-4
        closed[active] = (length < 1e-7) & circling & (multiplier[active] < 1) | neutral & circling
        if not (active := active[~closed[active] & circling & np.isfinite(length)]).size:
            break
    return (
        np.where(closed, point, y),
        np.where(closed, time, period),
        np.where(closed, multiplier, np.nan),
    )
