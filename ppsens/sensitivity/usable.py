"""Which outputs can have indices at all. Every method follows these two rules."""

import numpy as np

MOST_DROPPED = 0.01  # share of blocks; beyond it the rest no longer stand for the whole
SIGNAL_TO_NOISE = 10.0  # an output whose spread is less than this many errors is constant
LEAST_ERROR = 1e-15  # relative: a few units in the last place, whatever a simulator claims


def is_constant(y: np.ndarray, noise: np.ndarray) -> bool:
    """Whether finite values differ by little more than `noise`, their numerical error."""
    unit = abs(y).max() or 1.0  # keeps the squares of huge or tiny values in range
    relative = np.nan_to_num(noise, posinf=0) / unit
    error = np.sqrt(np.mean(relative**2)) + LEAST_ERROR
    return bool((y / unit).std() <= SIGNAL_TO_NOISE * error)
