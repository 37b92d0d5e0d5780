"""The sums behind Sobol indices, in a form that can be gathered piece by piece.

A Saltelli design is made of blocks of runs. A block has the rows A, then AB for each factor (A with
that factor taken from B), then for second-order indices BA for each factor, and last B.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from ppsens.sensitivity import hidden
from ppsens.sensitivity.tails import Tail

_SMALLEST_UNIT = 1e-300  # for an output that is zero throughout; its reciprocal is still finite


@dataclass(frozen=True)
class Moments:
    """Sums over blocks of z = (y - shift) / unit. Outputs lie along the last axis of each array.

    A shift near the mean keeps sums of squares from cancelling. The unit is a power of two, which
    changes no digit and keeps the squares of 1e-200 or 1e200 in range.
    """

    shift: np.ndarray
    unit: np.ndarray
    blocks: np.ndarray  # that were summed
    dropped: np.ndarray  # blocks left out because a run has no finite value
    sums: np.ndarray  # (rows of a block, outputs)
    squares: np.ndarray  # A*A + B*B
    product: np.ndarray  # A*B
    first: np.ndarray  # (factors, outputs): B*(AB - A)
    total: np.ndarray  # (factors, outputs): (A - AB)^2
    fourths: np.ndarray  # (factors + 1, outputs): (A - AB)^4, and last (A - B)^4
    pairs: np.ndarray  # (pairs, outputs): BA_j*AB_k for j < k; no rows without second order
    noise: np.ndarray  # the squared numerical error of A
    largest: np.ndarray  # no sum, but (factors, outputs, some): the largest |A - AB|

    @classmethod
    def of(cls, y: np.ndarray, factors: int, noise: np.ndarray, pairs: bool = True) -> Moments:
        """From y, (outputs, blocks, rows of a block), and the error of each A, (outputs, blocks).

        Sums for pairs are taken if `pairs` is true and the blocks have the rows for them.
        """
        z = np.array(y.transpose(2, 0, 1), dtype=float, order="C")  # (rows, outputs, blocks)
        whole = np.isfinite(z).all(axis=0)
        blocks = whole.sum(axis=1)
        if not whole.all():
            z[:, ~whole] = 0
        unit = _power_of_two_below(np.maximum(z.max(axis=(0, 2)), -z.min(axis=(0, 2))))
        z *= (1 / unit)[:, None]
        centre = z[0].sum(axis=1) / np.maximum(blocks, 1)
        z -= np.where(whole, centre[:, None], 0)

        a = z[0]
        b = z[-1]
        ab = z[1 : 1 + factors]
        ba = z[1 + factors : -1]
        change = ab - a
        if pairs and len(ba):
            of_pairs = np.concatenate([_dot(ba[j], ab[j + 1 :]) for j in range(factors)])
        else:
            of_pairs = np.empty((0, len(y)))
        squared = np.concatenate([change, [b - a]]) ** 2
        error = np.where(whole & np.isfinite(noise), noise, 0) / unit[:, None]
        return cls(
            shift=centre * unit,
            unit=unit,
            blocks=blocks,
            dropped=whole.shape[1] - blocks,
            sums=z.sum(axis=2),
            squares=_dot(a, a) + _dot(b, b),
            product=_dot(a, b),
            first=_dot(b, change),
            total=_dot(change, change),
            fourths=_dot(squared, squared),
            pairs=of_pairs,
            noise=_dot(error, error),
            largest=hidden.largest(abs(change)),
        )

    @property
    def factors(self) -> int:
        return len(self.first)

    @property
    def tail(self) -> Tail:
        """(outputs,): of the differences between A and B, which carry the variance."""
        squares = np.where(self.fourths[-1] > 0, self.squares - 2 * self.product, 0.0)
        return Tail(self.blocks, squares, self.fourths[-1])

    @property
    def factor_tails(self) -> Tail:
        """(factors, outputs): of the changes that each factor makes."""
        return Tail(self.blocks, self.total, self.fourths[:-1])

    @property
    def hidden(self) -> np.ndarray:
        """(factors, outputs): the variance that may be missed in the tail of each one's effect."""
        if self.factors == 1:  # it explains everything, whatever was missed
            return np.zeros_like(self.total)
        return hidden.from_largest(self.largest, self.blocks, self.tail.squares)

    @property
    def pair_members(self) -> tuple[np.ndarray, ...]:
        """The factors j and k of each row of `pairs`."""
        return np.triu_indices(self.factors if len(self.pairs) else 0, 1)

    def __add__(self, other: Moments) -> Moments:
        shift = np.where(self.blocks > 0, self.shift, other.shift)
        unit = np.maximum(self.unit, other.unit)
        first = self._rebased(shift, unit)
        second = other._rebased(shift, unit)
        largest = hidden.largest(np.concatenate([first.largest, second.largest], axis=-1))
        return replace(first._plus(second, sign=1), largest=largest)

    def __sub__(self, part: Moments) -> Moments:
        """The largest changes stay those of the whole."""
        return self._plus(part._rebased(self.shift, self.unit), sign=-1)

    def centred(self) -> Moments:
        """The same sums, about the mean of all rows."""
        mean = self.sums.mean(axis=0) / np.maximum(self.blocks, 1)
        return self._rebased(self.shift + self.unit * mean, self.unit)

    def _rebased(self, shift: np.ndarray, unit: np.ndarray) -> Moments:
        """The same sums about another shift, in another unit.

        Each z becomes ratio*z - move, and the sums of products follow by multiplying out.
        """
        ratio = self.unit / unit
        move = (shift - self.shift) / unit
        area = ratio**2
        move_squares = self.blocks * move**2
        sums = self.sums * ratio
        a_and_b = sums[0] + sums[-1]
        ab = sums[1 : 1 + self.factors]
        ba = sums[1 + self.factors : -1]
        j, k = self.pair_members
        return replace(
            self,
            shift=shift,
            unit=unit,
            sums=sums - self.blocks * move,
            squares=self.squares * area - 2 * move * a_and_b + 2 * move_squares,
            product=self.product * area - move * a_and_b + move_squares,
            first=self.first * area - move * (ab - sums[0]),
            total=self.total * area,
            fourths=self.fourths * area**2,
            pairs=self.pairs * area - move * (ba[j] + ab[k]) + move_squares,
            noise=self.noise * area,
            largest=self.largest if (ratio == 1).all() else self.largest * ratio[:, None],
        )

    def _plus(self, other: Moments, sign: int) -> Moments:
        """`other` has the same shift and unit."""
        sums = {name: getattr(self, name) + sign * getattr(other, name) for name in _SUMS}
        return replace(self, **sums)


_SUMS = [field.name for field in fields(Moments) if field.name not in ("shift", "unit", "largest")]


def _power_of_two_below(size: np.ndarray) -> np.ndarray:
    _, exponent = np.frexp(np.maximum(size, _SMALLEST_UNIT))
    return np.ldexp(1.0, exponent - 1)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    # Not matmul: BLAS sums in an order that depends on its number of threads.
    return np.einsum("...i,...i->...", a, b)
