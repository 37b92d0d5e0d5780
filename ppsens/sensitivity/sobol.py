"""Sobol indices of many outputs at once, from the moments of a Saltelli design.

The estimators are SALib's: Saltelli et al. (2010) for first order, Jansen (1999) for total and
Saltelli (2002) for second order, on outputs centred on their overall mean.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ppsens.sensitivity import hidden
from ppsens.sensitivity.intervals import Estimate, jackknife
from ppsens.sensitivity.moments import Moments
from ppsens.sensitivity.usable import LEAST_ERROR, MOST_DROPPED, SIGNAL_TO_NOISE

_MOST_UNRESOLVED = 0.05  # of a pooled variance, in outputs that have no intervals of their own
_ABSURD = 2.0  # an estimate of a share


class _Statistics(NamedTuple):
    """Point estimates, with outputs on the last axis."""

    first: np.ndarray
    total: np.ndarray
    second: np.ndarray
    dummy: np.ndarray  # the first-order index of an input that does nothing
    variance: np.ndarray  # in the moments' unit
    mean: np.ndarray


class _Jumps(NamedTuple):
    """How far one more run of an outsized kind would move each estimate."""

    first: np.ndarray
    total: np.ndarray
    second: np.ndarray
    mean: np.ndarray


class Pooled(NamedTuple):
    """Indices, (factors,), of several outputs taken together."""

    first: Estimate
    total: Estimate


class Indices:
    """Indices with jackknife intervals, from the moments of independent groups of blocks.

    `first` and `total` are (factors, outputs), and `second` is (pairs, outputs). They are NaN for
    an output that is not `usable`, and have no interval unless it is `resolved`. Every other array
    is (outputs,).
    """

    def __init__(self, groups: Sequence[Moments]) -> None:
        whole = functools.reduce(operator.add, groups).centred()
        with np.errstate(all="ignore"):
            self._of_all = _statistics(whole)
            self._without_each = [_statistics(whole - group) for group in groups]
            variance = self._of_all.variance
            error = whole.noise / whole.blocks + (LEAST_ERROR * whole.shift / whole.unit) ** 2
            self.sd = np.sqrt(np.maximum(variance, 0)) * whole.unit
        self._unit = whole.unit
        self.pair_members = whole.pair_members

        self.blocks = whole.blocks + whole.dropped
        self.dropped = whole.dropped
        self.incomplete = self.dropped > MOST_DROPPED * self.blocks
        # A rare event may show in the crossed runs alone.
        crossed = whole.total.max(axis=0) / (2 * np.maximum(whole.blocks, 1))
        varies = np.fmax(variance, crossed) > SIGNAL_TO_NOISE**2 * error
        self.constant = ~self.incomplete & ~varies
        #: Where it is so to the last digit, as an event is that no run has met.
        self.identical = self.constant & ~whole.fourths.any(axis=0)
        self._hidden = whole.hidden
        self.tail = whole.tail.beside(self._hidden)
        # An outlier among the crossed runs alone leaves the variance, and so the tail, unaware.
        sane = (np.fmax(abs(self._of_all.first), self._of_all.total) <= _ABSURD).all(axis=0)
        self.tail = self.tail._replace(squares=np.where(sane, self.tail.squares, 0.0))
        self.usable = ~self.incomplete & varies & self.tail.bears_value
        self.resolved = self.usable & self.tail.bears_interval
        self.unresolved = ~self.incomplete & varies & ~self.resolved

        with np.errstate(all="ignore"):
            self._jumps = _jumps(whole, self._of_all)
        self.first = self._index(lambda found: found.first, self._jumps.first, self._hidden)
        total = self._index(lambda found: found.total, self._jumps.total, self._hidden)
        self.total = total.within(0, np.inf)
        of_pairs = np.minimum(*(self._hidden[members] for members in self.pair_members))
        self.second = self._index(lambda found: found.second, self._jumps.second, of_pairs)
        mean = self._estimate(lambda found: found.mean, ~self.incomplete)
        self.mean = mean.allowing(self._jumps.mean)
        dummy = self._estimate(lambda found: found.dummy, self.resolved)
        #: The largest first-order index that an input with no effect could show.
        self.noise_floor = np.maximum(abs(dummy.low), abs(dummy.high))

    @property
    def widest(self) -> float:
        """As `widest_given`, but infinite if an interval is withheld."""
        return np.inf if self.unresolved.any() else self.widest_given

    @property
    def widest_given(self) -> float:
        """The largest half-width of a first-order or total index's interval; 0 if there is none."""
        halves = np.array([self.first.half_width, self.total.half_width])
        return float(halves[~np.isnan(halves)].max(initial=0))

    def pooled(self, outputs: np.ndarray, weights: np.ndarray) -> Pooled:
        """Of the outputs at these positions, each weighted by `weights` times its variance."""
        varying = ~self.constant[outputs] & (self._of_all.variance[outputs] > 0)
        if self.incomplete[outputs].any() or not varying.any():
            unknown = Estimate.unknown(len(self.first.value))
            return Pooled(unknown, unknown)
        used = outputs[varying]
        units = self._unit[used]
        scaled_weights = weights[varying] * (units / units.max()) ** 2

        def pool(index: np.ndarray, variance: np.ndarray) -> np.ndarray:
            share = variance[used] * scaled_weights
            return (index[:, used] * share).sum(axis=1) / share.sum()

        variance = self._of_all.variance
        first = self._estimate(lambda found: pool(found.first, found.variance))
        total = self._estimate(lambda found: pool(found.total, found.variance))
        missed = pool(self._hidden, variance)
        first = hidden.allowing(first.allowing(pool(self._jumps.first, variance)), missed)
        total = hidden.allowing(total.allowing(pool(self._jumps.total, variance)), missed)
        total = total.within(0, np.inf)
        if pool(self.unresolved[None], variance) > _MOST_UNRESOLVED:
            first = total = Estimate.unknown(len(self.first.value))
        return Pooled(first, total)

    def _index(
        self, statistic: Callable[[_Statistics], np.ndarray], jump: np.ndarray, hides: np.ndarray
    ) -> Estimate:
        estimate = self._estimate(statistic, self.usable).allowing(jump)
        return hidden.allowing(estimate, self._hidden, hides).borne_by(self.tail)

    def _estimate(
        self, statistic: Callable[[_Statistics], np.ndarray], valid: np.ndarray | bool = True
    ) -> Estimate:
        with np.errstate(all="ignore"):
            without_each = np.array([statistic(found) for found in self._without_each])
            estimate = jackknife(statistic(self._of_all), without_each)
        return Estimate(*(np.where(valid, part, np.nan) for part in estimate))


def _jumps(moments: Moments, found: _Statistics) -> _Jumps:
    """A factor that changed no run might still change a rare one, by as much as any run differs."""
    tail = moments.tail
    own = moments.factor_tails
    mean = moments.unit * np.maximum(tail.unseen, own.unseen.max(axis=0)) / (2 * moments.blocks)
    if moments.factors == 1:
        return _Jumps(np.zeros_like(own.squares), np.zeros_like(own.squares), moments.pairs, mean)
    idle = own.squares == 0
    of_variance = tail.outsized / tail.squares
    of_change = np.where(idle, tail.typical, own.outsized) / tail.squares
    # A first-order term is a product of an output and a change, either of which may be outsized.
    product = np.maximum(tail.outsized * own.typical, tail.typical * own.outsized)
    first = np.where(idle, of_change, 2 * np.sqrt(product) / tail.squares)
    j, k = moments.pair_members
    return _Jumps(
        first, np.hypot(of_change, found.total * of_variance), np.maximum(first[j], first[k]), mean
    )


def _statistics(moments: Moments) -> _Statistics:
    sums = moments.centred()
    count = sums.blocks
    mean = (sums.sums[0] + sums.sums[-1]) / (2 * count)
    variance = sums.squares / (2 * count) - mean**2
    if sums.factors == 1:  # the only factor explains everything
        first = total = np.ones_like(sums.first)
    else:
        first = sums.first / count / variance
        total = 0.5 * sums.total / count / variance
    j, k = sums.pair_members
    return _Statistics(
        first,
        total,
        second=(sums.pairs - sums.product) / count / variance - first[j] - first[k],
        # A and B share no input, so their correlation is the index of one that does nothing
        # (Khorashadi Zadeh et al. 2017).
        dummy=(sums.product / count - mean**2) / variance,
        variance=variance,
        mean=sums.shift + sums.unit * mean,
    )
