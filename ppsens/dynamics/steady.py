"""Has a run come within reach of a stable equilibrium?

One Newton step tells, with no threshold on size: it barely moves a population that persists,
and takes away all of one that is decaying at its growth rate when rare.
"""

import numpy as np

from ppsens.dynamics.field import Field, Values, newton_step, pick, take
from ppsens.engine.ranges import FLOOR

NEAR = 1e-2  # relative distance of a persisting state from the equilibrium
GONE = 0.05  # how closely the step must remove a vanishing one
# Stability here and at the equilibrium must agree this well, or the run is outside the region
# where linear theory holds (near a fold, or round a weak focus).
AGREEMENT = 0.5
_NO_INFLOW = 1e-100


def settle(
    field: Field, x: np.ndarray, values: Values, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which runs have settled, which states they lose, and their rates of return.

    `sizes` gives the scale of signed states.
    """
    population = field.system.population[:, None]
    empty = population & (x == 0)
    x = np.where(population & ~empty, np.maximum(x, FLOOR), x)
    f, matrix = field(x, values)
    present = ~(empty & ~(f > 0))
    scale = np.where(population, x, sizes)
    step = newton_step(f, matrix, scale, present)
    rare = population & present & (abs(step + 1) <= GONE)
    settled = (rare | (abs(step) <= NEAR)).all(axis=0)
    lost, rate = rare | ~present, np.full(len(settled), np.nan)

    runs = np.flatnonzero(settled)
    values, here = pick(values, runs), field.leading(take(matrix, runs), take(present, runs))
    present, rare, staying, scale = (
        take(present, runs),
        take(rare, runs),
        ~take(lost, runs),
        take(scale, runs),
    )
    # With two at zero, a ratio of them is NaN, and the verdict is left to simulation.
    vanished = np.where(present & (rare.sum(axis=0) == 1), FLOOR, 0.0)
    target = np.where(staying, take(x, runs) + scale * take(step, runs), vanished)
    f, matrix = field(target, values)
    correction = newton_step(f, matrix, scale, staying)
    closes_in = np.where(staying, abs(correction) <= 0.1 * NEAR, ~(f > _NO_INFLOW)).all(axis=0)
    # Round a neutral centre the damping at Newton's first guess is only that guess's error.
    if (rough := np.flatnonzero(closes_in & (abs(correction) > 1e-9).any(axis=0))).size:
        better = take(target + scale * correction, rough)
        matrix[:, :, rough] = field(better, pick(values, rough))[1]
    there = field.leading(matrix, present)
    settled[runs] = closes_in & (there < 0) & (abs(here - there) <= AGREEMENT * abs(there))
    rate[runs] = np.where(present.any(axis=0), -there, np.nan)
    return settled, lost, rate


def polish(
    field: Field, x: np.ndarray, values: Values, scale: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The equilibrium that Newton's method finds from x, and the leading growth rate of its
    `free` states. Both are NaN where it finds none."""
    for _ in range(12):
        f, matrix = field(x, values)
        step = newton_step(f, matrix, scale, free)
        x = x + np.clip(step, -0.5, 0.5) * scale
        if not (abs(step) > 1e-13).any():
            break
    found = (abs(step) < 1e-8).all(axis=0)
    return np.where(found, x, np.nan), np.where(found, field.leading(matrix, free), np.nan)
