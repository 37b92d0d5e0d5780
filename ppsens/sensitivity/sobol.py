"""Sobol indices of many outputs at once, from sums that can be gathered piece by piece.

The estimators are SALib's: Saltelli et al. (2010) for first order, Jansen (1999) for total and
Saltelli (2002) for second order, on outputs centred on their overall mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from ppsens.errors import refuse
from ppsens.sensitivity.intervals import Estimate, jackknife

MOST_DROPPED = 0.01  # share of blocks; beyond it the rest no longer stand for the whole
SIGNAL_TO_NOISE = 10.0  # an output whose spread is less than this many round-offs is constant


@dataclass(frozen=True)
class Moments:
    """Sums over blocks of z = (y - shift)/unit. Outputs lie along the last axis."""

    blocks: np.ndarray  # those with no NaN
    dropped: np.ndarray
    shift: np.ndarray
    unit: np.ndarray
    sums: np.ndarray  # of each row of a block
    squares: np.ndarray  # A*A + B*B
    product: np.ndarray  # A*B
    first: np.ndarray  # B*(AB - A)
    total: np.ndarray  # (A - AB)^2
    pairs: np.ndarray  # BA_j*AB_k for j < k
    noise: np.ndarray  # squared numerical error of A

    @classmethod
    def of(cls, y: np.ndarray, factors: int, noise: np.ndarray, pairs: bool = True) -> Self:
        """From outputs (outputs, blocks, rows of a block), and the numerical error of each A."""
        z = np.array(y.transpose(2, 0, 1), dtype=float, order="C")
        good = np.isfinite(z).all(axis=0)
        blocks = good.sum(axis=1)
        if not good.all():
            z[:, ~good] = 0
        # A power of two changes no digit, and keeps squares of 1e-200 or 1e200 in range.
        largest = np.maximum(z.max(axis=(0, 2)), -z.min(axis=(0, 2)))
        unit = np.ldexp(1.0, np.frexp(np.maximum(largest, 1e-300))[1] - 1)
        z *= (1 / unit)[:, None]
        centre = z[0].sum(axis=1) / np.maximum(blocks, 1)
        z -= centre[:, None] * good
        a, b, crossed = z[0], z[-1], z[1 : 1 + factors]
        change = crossed - a
        products = np.empty((0, len(a)))
        if pairs and len(z) > factors + 2:
            rows = [_dot(z[1 + factors + j], crossed[j + 1 :]) for j in range(factors)]
            products = np.concatenate(rows)
        error = np.where(good & np.isfinite(noise), noise, 0) / unit[:, None]
        return cls(
            blocks, good.shape[1] - blocks, centre * unit, unit, z.sum(axis=2),
            _dot(a, a) + _dot(b, b), _dot(a, b), _dot(b, change), _dot(change, change),
            products, _dot(error, error),
        )  # fmt: skip

    def rebased(self, shift: np.ndarray, unit: np.ndarray) -> Self:
        """The same sums about another shift, in another unit."""
        factors, ratio = len(self.first), self.unit / unit
        sums, move = self.sums * ratio, (shift - self.shift) / unit
        both, square, area = sums[0] + sums[-1], self.blocks * move**2, ratio**2
        pairs = self.pairs
        if len(pairs):
            j, k = np.triu_indices(factors, 1)
            pairs = pairs * area - move * (sums[1 + factors + j] + sums[1 + k]) + square
        return replace(
            self,
            shift=shift,
            unit=unit,
            sums=sums - self.blocks * move,
            squares=self.squares * area - 2 * move * both + 2 * square,
            product=self.product * area - move * both + square,
            first=self.first * area - move * (sums[1 : 1 + factors] - sums[0]),
            total=self.total * area,
            pairs=pairs,
            noise=self.noise * area,
        )

    def __add__(self, other: Self) -> Self:
        shift = np.where(self.blocks > 0, self.shift, other.shift)
        unit = np.maximum(self.unit, other.unit)
        return self.rebased(shift, unit)._combine(other.rebased(shift, unit), 1)

    def _combine(self, other: Self, sign: int) -> Self:
        added = vars(self).keys() - {"shift", "unit"}
        return replace(self, **{k: getattr(self, k) + sign * getattr(other, k) for k in added})

    def centred(self) -> Self:
        mean = self.sums.mean(axis=0) / np.maximum(self.blocks, 1)
        return self.rebased(self.shift + self.unit * mean, self.unit)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    # Not matmul: BLAS sums in an order that depends on its number of threads.
    return np.einsum("...i,...i->...", a, b)


def _statistics(moments: Moments) -> dict[str, np.ndarray]:
    m = moments.centred()
    mean = (m.sums[0] + m.sums[-1]) / (2 * m.blocks)
    variance = m.squares / (2 * m.blocks) - mean**2
    first = m.first / m.blocks / variance
    j, k = np.triu_indices(len(first) if len(m.pairs) else 0, 1)
    return {
        "first": first,
        "total": 0.5 * m.total / m.blocks / variance,
        "second": (m.pairs - m.product) / m.blocks / variance - first[j] - first[k],
        # A and B share no input, so their correlation is the index of one that does nothing
        # (Khorashadi Zadeh et al. 2017).
        "dummy": (m.product / m.blocks - mean**2) / variance,
        "variance": variance,
        "mean": m.shift + m.unit * mean,
    }


class Indices:
    """Indices, (factors or pairs, outputs), with intervals from independent groups of blocks."""

    def __init__(self, groups: Sequence[Moments]) -> None:
        whole = reduce(Moments.__add__, groups).centred()
        with np.errstate(all="ignore"):
            self._all = _statistics(whole)
            rests = (whole._combine(g.rebased(whole.shift, whole.unit), -1) for g in groups)
            self._rest = [_statistics(rest) for rest in rests]
            error = whole.noise / whole.blocks + (1e-15 * whole.shift / whole.unit) ** 2
            self.sd = np.sqrt(np.maximum(self._all["variance"], 0)) * whole.unit
        self._unit = whole.unit
        self.blocks, self.dropped = whole.blocks + whole.dropped, whole.dropped
        self.incomplete = self.dropped > MOST_DROPPED * self.blocks
        self.constant = ~self.incomplete & ~(self._all["variance"] > SIGNAL_TO_NOISE**2 * error)
        self.usable = ~self.incomplete & ~self.constant
        if len(whole.first) == 1:  # the only factor explains everything
            for statistics in (self._all, *self._rest):
                statistics["first"] = statistics["total"] = np.ones_like(whole.first)
        self.first, self.total, self.second, dummy = (
            self._estimate(name, self.usable) for name in ("first", "total", "second", "dummy")
        )
        self.noise_floor = np.maximum(abs(dummy.low), abs(dummy.high))
        self.mean = self._estimate("mean", ~self.incomplete)

    def _estimate(self, name: str, valid: np.ndarray) -> Estimate:
        with np.errstate(all="ignore"):
            found = jackknife(self._all[name], np.array([rest[name] for rest in self._rest]))
        return Estimate(*(np.where(valid, part, np.nan) for part in found))

    def pooled(self, name: str, outputs: np.ndarray, weights: np.ndarray) -> Estimate:
        """The index "first" or "total" of several outputs, weighted by their variances too."""
        used = self.usable[outputs]
        outputs, weights = (
            outputs[used],
            weights[used] * (np.nan if self.incomplete[outputs].any() else 1),
        )
        weights = weights * (self._unit[outputs] / self._unit[outputs].max(initial=1e-300)) ** 2

        def pool(statistics: dict[str, np.ndarray]) -> np.ndarray:
            share = statistics["variance"][outputs] * weights
            return (statistics[name][:, outputs] * share).sum(axis=1) / share.sum()

        with np.errstate(all="ignore"):
            return jackknife(pool(self._all), np.array([pool(rest) for rest in self._rest]))


def block_size(x: np.ndarray, where: str) -> int:
    """The rows per block of a Saltelli design (runs, inputs). Anything else is refused."""
    runs, factors = x.shape
    for size in (2 * factors + 2, factors + 2):
        if runs % size or not runs:
            continue
        blocks = x.reshape(-1, size, factors)
        a, b, own = blocks[:, :1], blocks[:, -1:], np.eye(factors, dtype=bool)
        expected = np.concatenate([np.where(own, b, a), np.where(own, a, b)], axis=1)
        if np.allclose(blocks[:, 1:-1], expected[:, : size - 2], rtol=1e-12, atol=0):
            return size
    rule = "Sobol indices need the rows of SALib.sample.sobol, complete and in their order"
    raise refuse(where, rule, fix="For any other table use study=delta, pawn or prcc.")
