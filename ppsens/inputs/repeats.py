"""How much independent information the rows of a table hold.

A Markov chain's rows follow on from each other, and resampling copies rows. Either makes a sample
look larger than it is. Tables are x, (inputs, rows).
"""

import math
from typing import NamedTuple

import numpy as np

_FALSE_ALARM = 1e-3  # for a table whose rows are independent
_FEW_BATCHES = 16  # long ones, which see a slow drift
_LEAST_TIME = 1.5  # rows; any less costs under a fifth of an interval's width
_MANY_VALUES = 0.05  # of the rows: a column with fewer is a factor of a design, in a set order
_EVEN = 0.2  # batches of a Sobol' sequence vary far less than this share of what chance would give
_LEAST_ECHO = 0.2  # the correlation between the steps of chains that are stored side by side
_CLEAR_ECHO = 6.0  # standard errors, which allows for looking at every lag

_LEAST_VALUES = 10  # with fewer, an input is a factor whose levels are meant to repeat
_DETERMINED = 1.5  # pairs of values for each value, where rounding has merged a few
_ROOMY = 4  # possible pairs for each row, among which few would coincide
_ROUNDED_DIGITS = 4  # numbers this short also repeat by chance
_SPARSE = 0.5  # of the rounded numbers within their range: chance would have filled more


class Chain(NamedTuple):
    order: np.ndarray  # of the rows, with each chain's steps together
    time: float  # the rows that count as one


def chain(x: np.ndarray) -> Chain:
    """By the variance of the means of batches of rows."""
    from scipy.stats import rankdata

    rows = x.shape[1]
    order = np.arange(rows)
    steps = np.diff(x)
    ordered = ((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)) & steps.any(axis=1)
    varied = [own for own in x if len(np.unique(own)) > max(_MANY_VALUES * rows, 1)]
    if ordered.any() or not varied or rows < 2 * _FEW_BATCHES:
        return Chain(order, 1.0)
    ranks = rankdata(varied, axis=1)
    plain = Chain(order, _time(ranks))
    if _batch_ratio(ranks, _FEW_BATCHES) < _EVEN:
        return plain
    order = np.argsort(order % _side_by_side(ranks), kind="stable")
    return max(plain, Chain(order, _time(ranks[:, order])), key=lambda own: own.time)


def _batch_ratio(ranks: np.ndarray, batches: int) -> float:
    """The variance of batches' means over that of independent rows', for the worst input."""
    length = ranks.shape[1] // batches
    means = ranks[:, : batches * length].reshape(len(ranks), batches, length).mean(axis=2)
    return float((length * means.var(axis=1, ddof=1) / ranks.var(axis=1)).max())


def _time(ranks: np.ndarray) -> float:
    from scipy.special import chdtri

    time = 1.0
    for batches in {_FEW_BATCHES, max(math.isqrt(ranks.shape[1]), _FEW_BATCHES)}:
        ratio = _batch_ratio(ranks, batches)
        by_chance = chdtri(batches - 1, _FALSE_ALARM / len(ranks)) / (batches - 1)
        if ratio > max(by_chance, _LEAST_TIME):
            time = max(time, ratio)
    return time


def _side_by_side(ranks: np.ndarray) -> int:
    """How many chains take turns from row to row, as an ensemble sampler's walkers do."""
    rows = ranks.shape[1]
    centred = ranks - ranks.mean(axis=1, keepdims=True)
    sums = np.fft.irfft(abs(np.fft.rfft(centred, 2 * rows)) ** 2).sum(axis=0)
    echoes = sums[1 : rows // 2 + 1] / sums[0]
    clear = echoes.max() > max(_LEAST_ECHO, _CLEAR_ECHO / math.sqrt(rows))
    return 1 + int(echoes.argmax()) if clear else 1


def shared(x: np.ndarray) -> list[bool]:
    """For each input, whether rows with one value of it have another input in common too."""
    codes = [np.unique(own, return_inverse=True)[1] for own in x]
    sizes = [own.max() + 1 for own in codes]
    many = [i for i, size in enumerate(sizes) if _LEAST_VALUES <= size < x.shape[1]]

    def goes_with(i: int, j: int) -> bool:
        pairs = len(np.unique(codes[i] * sizes[j] + codes[j]))
        # With few values, pairs repeat by chance too. Otherwise half of the repeats will do.
        by_chance = sizes[i] * sizes[j] < _ROOMY * x.shape[1]
        most = (sizes[i] + x.shape[1]) / 2
        return pairs <= (min(most, _DETERMINED * sizes[i]) if by_chance else most)

    return [i in many and any(goes_with(i, j) for j in many if j != i) for i in range(len(x))]


def without_copies(x: np.ndarray) -> float:
    """The number of distinct rows that would be as informative, by Kish's formula."""
    distinct, counts = np.unique(x, axis=1, return_counts=True)
    if _is_rounded(distinct) and not (any(shared(x)) or _is_sparse(distinct)):
        return x.shape[1]
    return float(counts.sum() ** 2 / (counts**2).sum())


def independent_rows(x: np.ndarray) -> float:
    return min(without_copies(x), x.shape[1] / chain(x).time)


def _is_rounded(x: np.ndarray) -> bool:
    return all(float(f"{value:.{_ROUNDED_DIGITS}g}") == value for value in np.unique(x).tolist())


def _is_sparse(distinct: np.ndarray) -> bool:
    """Whether a lone input leaves out most of the rounded values in the middle of its range."""
    if len(distinct) > 1 or distinct.size < _LEAST_VALUES:
        return False
    gaps = np.diff(distinct[0])
    return bool(gaps.min() < _SPARSE * np.median(gaps))
