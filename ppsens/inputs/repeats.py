"""How much independent information the rows of a table hold.

A Markov chain's rows follow on from each other, and resampling copies rows. Either makes a sample
look larger than it is.
"""

import math

import numpy as np

_FALSE_ALARM = 1e-3  # for a table whose rows are independent
_FEW_BATCHES = 16  # long ones, which see a slow drift
_LEAST_TIME = 1.5  # rows; any less costs under a fifth of an interval's width
_MANY_VALUES = 0.05  # of the rows: a column with fewer is a factor of a design, in a set order
_ROUNDED_DIGITS = 4  # numbers this short also repeat by chance


def correlation_time(x: np.ndarray) -> float:
    """The rows of x, (inputs, rows), that count as one, by the variance of means of batches."""
    from scipy.special import chdtri
    from scipy.stats import rankdata

    rows = x.shape[1]
    steps = np.diff(x)
    ordered = ((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)) & steps.any(axis=1)
    varied = [own for own in x if len(np.unique(own)) > max(_MANY_VALUES * rows, 1)]
    if ordered.any() or not varied or rows < 2 * _FEW_BATCHES:
        return 1.0
    ranks = rankdata(varied, axis=1)
    time = 1.0
    for batches in {_FEW_BATCHES, max(math.isqrt(rows), _FEW_BATCHES)}:
        length = rows // batches
        means = ranks[:, : batches * length].reshape(len(ranks), batches, length).mean(axis=2)
        ratio = (length * means.var(axis=1, ddof=1) / ranks.var(axis=1)).max()
        by_chance = chdtri(batches - 1, _FALSE_ALARM / len(ranks)) / (batches - 1)
        if ratio > max(by_chance, _LEAST_TIME):
            time = max(time, float(ratio))
    return time


def distinct(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of x, (inputs, rows): the position of one row of each set of copies, and their number."""
    _, first, counts = np.unique(x, axis=1, return_index=True, return_counts=True)
    if len(first) == x.shape[1] or _is_rounded(x[:, first]):
        return np.arange(x.shape[1]), np.ones(x.shape[1], int)
    return first, counts


def without_copies(x: np.ndarray) -> float:
    """The number of distinct rows that would be as informative, by Kish's formula."""
    _, counts = distinct(x)
    return float(counts.sum() ** 2 / (counts**2).sum())


def independent_rows(x: np.ndarray) -> float:
    return min(without_copies(x), x.shape[1] / correlation_time(x))


def _is_rounded(x: np.ndarray) -> bool:
    return all(float(f"{value:.{_ROUNDED_DIGITS}g}") == value for value in np.unique(x).tolist())
