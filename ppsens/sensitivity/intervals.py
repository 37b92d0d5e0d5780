"""95% intervals."""

from typing import NamedTuple

import numpy as np

CONFIDENCE = 0.95
_UPPER = (1 + CONFIDENCE) / 2


class Estimate(NamedTuple):
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def half_width(self) -> np.ndarray:
        return (self.high - self.low) / 2


def proportion(count: np.ndarray | int, total: np.ndarray | int) -> Estimate:
    """Clopper and Pearson's exact interval, so that no events still give an upper bound."""
    from scipy.special import betaincinv

    k, n = np.asarray(count, float), np.asarray(total, float)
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
    if not len(values):
        return Estimate(*np.full(3, np.nan))
    half = 1.96 * np.sqrt(level * (1 - level) / len(values)) + 0.5 / len(values)
    return Estimate(*np.quantile(values, np.clip([level, level - half, level + half], 0, 1)))
