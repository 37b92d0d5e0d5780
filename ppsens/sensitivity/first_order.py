"""First-order Sobol indices of any sample, from runs that are neighbours in one input.

Two runs with nearly the same value of an input differ by what the input leaves open. This is the
estimator of Gamboa et al. (2022), with several neighbours in place of one to steady it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppsens.sensitivity.intervals import Estimate, around
from ppsens.sensitivity.tails import Tail

# Neighbours on each side, as a multiple of the root of the runs that carry the variance. That
# balances the two biases in `_estimate`, which both fall as fast as the sampling error.
_REACH = 1.0
_OUTLIER = 2.0  # an unseen run may be this much further out, in its square, than those seen


class _Line(NamedTuple):
    """Sets of runs in order of an input: their weights, and the means of z and of its square."""

    shares: np.ndarray
    z: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, places: np.ndarray) -> "_Line":
        """z is the `values`, with mean 0 and variance 1. `places` numbers each run's set."""
        z = values / (abs(values).max() or 1.0)
        z = (z - z.mean()) / (z.std() or 1.0)
        counts = np.bincount(places)
        means = (np.bincount(places, own) / counts for own in (z, z**2))
        return cls(counts / len(z), *means)

    def explained(self, reach: int) -> tuple[np.ndarray, np.ndarray]:
        """From so many neighbours on each side; and the mean of each set's neighbours."""
        window = np.ones(2 * reach + 1)
        window[reach] = 0

        def nearby(values: np.ndarray) -> np.ndarray:
            return np.convolve(self.shares * values, window)[reach:-reach]

        mass = nearby(np.ones_like(self.z))
        local = nearby(self.z) / mass
        squared_gaps = self.squares - 2 * self.z * local + nearby(self.squares) / mass
        unbiased_variance = 1 / (1 - self.shares**2 @ self.z**2)
        return 1 - self.shares @ squared_gaps / (2 * unbiased_variance), local


def first_order(
    x: np.ndarray, y: np.ndarray, shared: Sequence[bool], random: np.random.Generator
) -> Estimate:
    """From x, (inputs, rows), and y, (rows,).

    Rows with one value of an input that is `shared` have others in common too, as replicates do.
    They count as one set, and are not each other's neighbours.
    """
    tail = Tail.about_mean(y)
    places = [_places(own, together, random) for own, together in zip(x, shared, strict=True)]
    carriers = np.minimum(tail.effective, [own.max() for own in places])
    reaches = np.ceil(_REACH * np.sqrt(carriers)).astype(int)
    each = [_estimate(_Line.of(y, own), reach) for own, reach in zip(places, reaches, strict=True)]
    return Estimate.stacked(each).allowing(_OUTLIER * tail.outsized / tail.squares)


def _places(values: np.ndarray, together: bool, random: np.random.Generator) -> np.ndarray:
    if together:
        return np.unique(values, return_inverse=True)[1]
    return np.argsort(np.lexsort((random.random(len(values)), values)))


def _estimate(line: _Line, reach: int) -> Estimate:
    value, local = line.explained(reach)
    # A set's influence on the variance of the conditional mean, less that on the whole variance.
    influence = 2 * line.z * local - local**2 - value * line.squares
    error = np.sqrt(((line.shares * (influence - line.shares @ influence)) ** 2).sum())
    estimate = around(value, error, len(line.z) - 1)
    # Neighbours differ a little in the input itself, which lowers the index, and twice as many
    # lower it at least as much again.
    blurred = max(value - line.explained(2 * reach)[0], 0)
    # In a Sobol' sequence a run's neighbours make up for its other inputs, which lowers it by about
    # one over their number. That may also hide as much of the first bias.
    made_up = 2 * (1 - value) / (2 * reach + 1)
    return estimate._replace(high=estimate.high + blurred + made_up)
