"""First-order Sobol indices of any sample, from runs that are neighbours in one input.

Two runs with nearly the same value of an input differ by what the input leaves open. This is the
estimator of Gamboa et al. (2022), with several neighbours in place of one to steady it.
"""

import numpy as np

from ppsens.sensitivity.intervals import Estimate, around
from ppsens.sensitivity.tails import Tail

# Neighbours on each side, as a multiple of the cube root of the runs that carry the variance.
# Their bias then falls faster than the sampling error.
_REACH = 0.5


def first_order(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, random: np.random.Generator
) -> Estimate:
    """From x, (inputs, rows), and y, (rows,). Each row stands for `weights` copies."""
    shares = weights / weights.sum()
    z = y / abs(y).max()
    z = z - shares @ z
    z /= np.sqrt(shares @ z**2)
    tail = Tail.of(z)
    reach = int(np.ceil(_REACH * np.cbrt(tail.effective)))
    orders = [np.lexsort((random.random(len(z)), own)) for own in x]
    each = [_index(z[order], shares[order], reach) for order in orders]
    return Estimate.stacked(each).allowing(tail.outsized / len(z))


def _index(z: np.ndarray, shares: np.ndarray, reach: int) -> Estimate:
    """z has mean 0 and variance 1, and is in order of the input."""
    value, local = _from_neighbours(z, shares, reach)
    # A run's influence on the variance of the conditional mean, less that on the whole variance.
    influence = 2 * z * local - local**2 - value * z**2
    error = np.sqrt(((shares * (influence - shares @ influence)) ** 2).sum())
    estimate = around(value, error, len(z) - 1)
    # Neighbours differ a little in the input itself, which lowers the index, and twice as many
    # lower it at least as much again.
    bias = max(value - _from_neighbours(z, shares, 2 * reach)[0], 0)
    return estimate._replace(high=estimate.high + bias)


def _from_neighbours(
    z: np.ndarray, shares: np.ndarray, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """The index, and the mean of each run's neighbours."""
    window = np.ones(2 * reach + 1)
    window[reach] = 0

    def nearby(values: np.ndarray) -> np.ndarray:
        return np.convolve(values, window)[reach:-reach]

    mass = nearby(shares)
    local = nearby(shares * z) / mass
    squared_gaps = z**2 - 2 * z * local + nearby(shares * z**2) / mass
    unbiased_variance = 1 / (1 - shares @ shares)
    return 1 - shares @ squared_gaps / (2 * unbiased_variance), local
