"""95% intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.sensitivity.tails import Tail

CONFIDENCE = 0.95
#: The expected count of a kind of run that a sample can miss altogether, one time in 40.
UNSEEN = 3.69
_UPPER = (1 + CONFIDENCE) / 2
_NORMAL_UPPER = 1.96  # that quantile of the standard normal distribution
_FEWEST_DEGREES = 7  # of freedom, in the intervals that are usually compared


@dataclass(frozen=True)
class Basis:
    """What bounds the information in some runs, besides their number."""

    draws: float = math.inf  # the independent joint draws that they are sampled from
    exact: bool = False  # nothing is left to chance, so one run tells all

    def worth(self, runs: np.ndarray | int) -> np.ndarray:
        """As independent runs. The errors of drawing and of sampling the draws add up."""
        return np.asarray(runs / (1 + runs / self.draws))


FRESH = Basis()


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

    def allowing(self, jump: np.ndarray | float) -> Estimate:
        """Widened for unseen runs that would each move the value by `jump`.

        For a count of rare events this comes near to the exact limits, and it vanishes beside the
        error of many.
        """
        below = np.hypot(self.value - self.low, UNSEEN * jump)
        above = np.hypot(self.high - self.value, UNSEEN * jump)
        return Estimate(self.value, self.value - below, self.value + above)

    def stretched(self, factor: np.ndarray | float) -> Estimate:
        value = self.value
        return Estimate(
            value, value - factor * (value - self.low), value + factor * (self.high - value)
        )

    def widened(self, comparisons: int) -> Estimate:
        """So that this many intervals hold together, by Bonferroni's bound."""
        from scipy.special import stdtrit

        joint = stdtrit(_FEWEST_DEGREES, 1 - (1 - _UPPER) / comparisons)
        return self.stretched(joint / stdtrit(_FEWEST_DEGREES, _UPPER))

    def within(self, least: np.ndarray | float, most: np.ndarray | float) -> Estimate:
        """With limits that the true value cannot pass."""
        return Estimate(self.value, np.clip(self.low, least, most), np.clip(self.high, least, most))

    def borne_by(self, tail: Tail) -> Estimate:
        """Without what so few terms cannot support. The tail's arrays match the last axis."""
        return Estimate(
            np.where(tail.bears_value, self.value, np.nan),
            np.where(tail.bears_interval, self.low, np.nan),
            np.where(tail.bears_interval, self.high, np.nan),
        )

    def at(self, where: int | tuple) -> Estimate:
        """Each of the arrays, indexed by `where`."""
        return Estimate(self.value[where], self.low[where], self.high[where])


def proportion(count: np.ndarray | int, total: np.ndarray | int, basis: Basis = FRESH) -> Estimate:
    """Clopper and Pearson's exact interval, so that no events still give an upper bound."""
    from scipy.special import betaincinv

    share = np.where(np.greater(total, 0), count / np.maximum(total, 1), np.nan)
    if basis.exact:
        return Estimate(share, share, share)
    n = basis.worth(total)
    k = share * n
    with np.errstate(invalid="ignore"):
        low = np.where(k > 0, betaincinv(k, n - k + 1, 1 - _UPPER), 0.0)
        high = np.where(k < n, betaincinv(k + 1, n - k, _UPPER), 1.0)
    return Estimate(share, low, high)


def runs_to_show(accepted: float) -> int:
    """The fewest runs, none of them an event, whose interval lies within this probability."""
    return math.ceil(math.log(1 - _UPPER) / math.log1p(-accepted))


def is_flag(values: np.ndarray) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def mean(values: np.ndarray, basis: Basis = FRESH) -> Estimate:
    """Of two finite values or more. The side of a long tail allows for more of it."""
    count = len(values)
    if is_flag(values):
        return proportion(int(values.sum()), count, basis)
    unit = abs(values).max()  # keeps the powers of huge or tiny values in range
    deviations = (values - values.mean()) / unit
    size = float(basis.worth(count))
    error = unit * deviations.std(ddof=1) / np.sqrt(size)
    plain = around(values.mean(), error, max(size - 1, 1))
    tail = Tail.of(deviations)
    worth = size / count
    jump = unit * Tail(size, worth * tail.squares, worth * tail.fourths).unseen / size
    wider = plain.allowing(jump)
    if (deviations**3).sum() > 0:
        return Estimate(plain.value, np.maximum(plain.low, values.min()), wider.high)
    return Estimate(plain.value, wider.low, np.minimum(plain.high, values.max()))


def around(value: np.ndarray, error: np.ndarray, degrees: float) -> Estimate:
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


def quantile(values: np.ndarray, level: float, basis: Basis = FRESH) -> Estimate:
    """A sample quantile, with the interval between order statistics; NaN for an empty sample.

    A limit that would lie beyond the sample is NaN too.
    """
    count = len(values)
    if not count:
        return Estimate.unknown()
    # The share of values below the true quantile is binomial; half a value allows for its steps.
    size = basis.worth(count)
    half = _NORMAL_UPPER * np.sqrt(level * (1 - level) / size) + 0.5 / size
    value, low, high = np.quantile(values, np.clip([level, level - half, level + half], 0, 1))
    if not basis.exact:
        low = low if (1 - level) ** size <= 1 - _UPPER else np.nan
        high = high if level**size <= 1 - _UPPER else np.nan
    return Estimate(value, low, high)
