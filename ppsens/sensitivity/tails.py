"""Sums that rest on a few large terms, as for a rare event or a heavy tail.

The spread of a sample then understates its error: the next sample may hold several large terms
more. So an interval allows for those, and is withheld where too few terms carry the variance.
"""

from typing import NamedTuple

import numpy as np

# Terms up to this many times the mean term are ordinary, and the sample's own spread shows them.
_ORDINARY = 8.0
_SHOWS_ITS_TAIL = 512  # a smaller sample can look ordinary when it is not, so fewer count as that
# Effective counts of the terms behind a variance, from benchmarks/coverage.
_LEAST_FOR_INTERVAL = 40.0
_LEAST_FOR_VALUE = 10.0
_MOST_BEYOND = 5.0  # times the largest deviations; enough for a lognormal of sd 2
_HIDES_KURTOSIS = 16  # a sample of this size shows about half of it
_MARGIN = 1.5  # on the sample that is said to be needed, since the count is itself rough
_MOST_HIDDEN = 0.5  # of the variance seen, in one input's tail; more leaves no useful interval
_GROWTH_IF_HIDDEN = 8  # of the sample; what a tail hides falls only slowly
_NO_INPUT = -1


class Tail(NamedTuple):
    """Of deviations d from a mean, or of differences between runs. Arrays are of one shape."""

    terms: np.ndarray | float
    squares: np.ndarray  # the sum of d^2
    fourths: np.ndarray  # and of d^4
    hiding: np.ndarray | int = _NO_INPUT  # the input whose own tail leaves the variance unknown

    @classmethod
    def of(cls, d: np.ndarray) -> "Tail":
        """Along the last axis. The fourth powers must be in range."""
        squared = d * d
        return cls(d.shape[-1], squared.sum(axis=-1), (squared * squared).sum(axis=-1))

    @classmethod
    def about_mean(cls, values: np.ndarray) -> "Tail":
        """Of (runs,), in units of the largest value."""
        scaled = values / (abs(values).max() or 1.0)
        return cls.of(scaled - scaled.mean())

    def beside(self, hidden: np.ndarray) -> "Tail":
        """With what each input's own tail may hide, (inputs, ...), as `hidden.py` finds it."""
        too_much = hidden.max(axis=0) > _MOST_HIDDEN
        return self._replace(hiding=np.where(too_much, hidden.argmax(axis=0), _NO_INPUT))

    def at(self, position: int) -> "Tail":
        return Tail(*(array[position] for array in np.broadcast_arrays(*self)))

    @property
    def typical(self) -> np.ndarray:
        """The d^2 of the terms that make up most of the sum; 0 if all are 0."""
        return self.fourths / np.where(self.squares > 0, self.squares, 1.0)

    @property
    def outsized(self) -> np.ndarray:
        """As much of that as is beyond the ordinary."""
        ordinary = _ORDINARY * self.squares / np.maximum(self.terms, _SHOWS_ITS_TAIL)
        return np.maximum(self.typical - ordinary, 0)

    @property
    def unseen(self) -> np.ndarray:
        """The size of d to allow for in a mean. In a heavy tail it is well beyond those seen."""
        # The factor is 1 for the kurtosis of a normal, which is 3.
        kurtosis = self.typical * self.terms / np.where(self.squares > 0, self.squares, 1.0)
        kurtosis = kurtosis * (1 + _HIDES_KURTOSIS / np.maximum(self.terms, 1))
        return np.sqrt(self.outsized * np.clip(2 * kurtosis - 5, 1, _MOST_BEYOND**2))

    @property
    def effective(self) -> np.ndarray:
        """The number of equal terms that would be as uneven. For a rare event, its count."""
        return self.squares / np.where(self.typical > 0, self.typical, np.inf)

    @property
    def bears_interval(self) -> np.ndarray:
        return self.has_carriers & (self.hiding == _NO_INPUT)

    @property
    def has_carriers(self) -> np.ndarray:
        """Whether the terms are enough for an interval, whatever may be hidden."""
        return self._has(_LEAST_FOR_INTERVAL)

    @property
    def bears_value(self) -> np.ndarray:
        return self._has(_LEAST_FOR_VALUE)

    @property
    def shortfall(self) -> np.ndarray:
        """The power of 2 by which the sample must grow for an interval. A heavy tail needs more."""
        wanted = _MARGIN * _LEAST_FOR_INTERVAL / np.maximum(self.effective, 1)
        least = np.where(self.hiding == _NO_INPUT, 2, _GROWTH_IF_HIDDEN)
        return 2 ** np.ceil(np.log2(np.maximum(wanted, least)))

    def _has(self, least: float) -> np.ndarray:
        """A small sample of an ordinary output has few terms, but hides nothing."""
        return (self.squares > 0) & (self.effective >= np.minimum(least, self.terms / _ORDINARY))
