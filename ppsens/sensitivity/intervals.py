"""95% intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

CONFIDENCE = 0.95
_UPPER = (1 + CONFIDENCE) / 2
_NORMAL_UPPER = 1.96  # that quantile of the standard normal distribution


class Estimate(NamedTuple):
    """Three arrays of one shape."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def unknown(cls, *shape: int) -> Estimate:
        return cls(*np.full((3, *shape), np.nan))

    @classmethod
    def stacked(cls, columns: Sequence[Estimate]) -> Estimate:
        """The estimates side by side, along a new last axis."""
        return cls(*np.stack(columns, axis=-1))

    @property
    def half_width(self) -> np.ndarray:
        return (self.high - self.low) / 2

    def at(self, where: int | tuple) -> Estimate:
        """Each of the arrays, indexed by `where`."""
        return Estimate(self.value[where], self.low[where], self.high[where])


def proportion(count: np.ndarray | int, total: np.ndarray | int) -> Estimate:
    """Clopper and Pearson's exact interval, so that no events still give an upper bound."""
    from scipy.special import betaincinv

    k = np.asarray(count, float)
    n = np.asarray(total, float)
    low = np.where(k > 0, betaincinv(np.maximum(k, 1), n - k + 1, 1 - _UPPER), 0.0)
    high = np.where(k < n, betaincinv(k + 1, np.maximum(n - k, 1), _UPPER), 1.0)
    return Estimate(np.where(n > 0, k / np.maximum(n, 1), np.nan), low, high)


def around(value: np.ndarray, error: np.ndarray, degrees: int) -> Estimate:
    """Student's interval for a standard error with so many degrees of freedom."""
    from scipy.special import stdtrit

    half = stdtrit(degrees, _UPPER) * error
    return Estimate(value, value - half, value + half)


def from_repeats(repeats: np.ndarray) -> Estimate:
    """The mean of independent repeats, which lie along the first axis."""
    count = len(repeats)
    return around(repeats.mean(axis=0), repeats.std(axis=0, ddof=1) / np.sqrt(count), count - 1)


def jackknife(value: np.ndarray, without_each: np.ndarray) -> Estimate:
    """From the estimates that leave out each independent group in turn (first axis)."""
    count = len(without_each)
    return around(value, without_each.std(axis=0) * np.sqrt(count - 1), count - 1)


def quantile(values: np.ndarray, level: float) -> Estimate:
    """A sample quantile, with the interval between order statistics; NaN for an empty sample."""
    count = len(values)
    if not count:
        return Estimate.unknown()
    # The share of values below the true quantile is binomial; half a value allows for its steps.
    half = _NORMAL_UPPER * np.sqrt(level * (1 - level) / count) + 0.5 / count
    levels = np.clip([level, level - half, level + half], 0, 1)
    return Estimate(*np.quantile(values, levels))
