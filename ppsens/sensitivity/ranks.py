"""Partial rank correlations of a sample, x (inputs, rows) and y (rows,), and when they hold."""

from typing import NamedTuple

import numpy as np

from ppsens.sensitivity.halves import from_halves
from ppsens.sensitivity.intervals import UNSEEN, Estimate
from ppsens.sensitivity.tails import Tail

_HALVES = 40
_LEAST_RESIDUAL = 1e-20  # for each row, so that a perfect fit does not give 0/0
_WORST_FIT = 0.5  # of a run whose rank has nothing to do with the inputs, as a share of all ranks
_BINS = 10  # along an input, whose means are compared
_CLEAR_CHANGE = 4.5  # standard errors, which allows for looking at every pair of bins
_ROUND_OFF = 1e-9  # in a mean rank; a perfect fit has no standard error to exceed
_LEAST_REVERSAL = 0.15  # as a share of the larger movement; less hardly biases a correlation


class Monotonicity(NamedTuple):
    turns: np.ndarray  # (inputs,): whether y clearly both rises and falls along each
    explained: float  # R² of the regression on ranks


def collinear(x: np.ndarray) -> bool:
    """Whether the ranks of one input are determined by those of the others."""
    return bool(np.linalg.matrix_rank(_ranks(x)) < len(x))


def prcc(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Estimate:
    value, low, high = from_halves(_partial_correlations, x, y, random, _HALVES)
    # Where ranks fit closely, a few runs that do not make most of what is unexplained. More of
    # them would weaken every correlation.
    weakening = value - _partial_correlations(x, y, unseen=UNSEEN)
    below = np.hypot(value - low, np.maximum(weakening, 0))
    above = np.hypot(high - value, np.minimum(weakening, 0))
    return Estimate(value, value - below, value + above).within(-1, 1)


def monotonicity(x: np.ndarray, y: np.ndarray) -> Monotonicity:
    ranks = _ranks(x)
    output = _ranks(y)
    slopes = np.linalg.lstsq(ranks.T, output, rcond=None)[0]
    residual = output - slopes @ ranks
    turns = [_turns(own, residual + slope * own) for slope, own in zip(slopes, ranks, strict=True)]
    return Monotonicity(np.array(turns), float(1 - residual.var() / output.var()))


def _ranks(values: np.ndarray) -> np.ndarray:
    """Along the last axis, scaled to lie within ±1/2 with mean 0."""
    from scipy.stats import rankdata

    return (rankdata(values, axis=-1) - 0.5) / values.shape[-1] - 0.5


def _partial_correlations(x: np.ndarray, y: np.ndarray, unseen: float = 0.0) -> np.ndarray:
    """From the slopes of one regression on all inputs, which is quicker than two for each.

    It allows for so many `unseen` runs that fit as badly as any is likely to.
    """
    from scipy.linalg import pinvh

    ranks = _ranks(x)
    output = _ranks(y)
    inverse = pinvh(ranks @ ranks.T)
    slopes = inverse @ (ranks @ output)
    residuals = Tail.of(output - slopes @ ranks)
    unexplained = residuals.squares + _LEAST_RESIDUAL * len(y)
    if unseen:
        unexplained += unseen * min(float(residuals.unseen), _WORST_FIT) ** 2
    return slopes / np.sqrt(slopes**2 + unexplained * np.diag(inverse))


def _turns(ranks: np.ndarray, response: np.ndarray) -> bool:
    """Whether the mean response, in bins of one input's ranks, clearly both rises and falls."""
    bins = ((ranks + 0.5) * _BINS).astype(int)
    parts = [response[bins == label] for label in np.unique(bins)]
    sizes = np.array([len(part) for part in parts])
    means = np.array([part.mean() for part in parts])
    degrees = max(len(response) - len(parts), 1)
    variance_of_mean = sum(part.var() * len(part) for part in parts) / degrees / sizes

    change = np.triu(means - means[:, None])  # from each bin to each later one
    error = np.sqrt(variance_of_mean + variance_of_mean[:, None])
    change[abs(change) <= _CLEAR_CHANGE * error + _ROUND_OFF] = 0
    rise = change.max()
    fall = -change.min()
    return min(rise, fall) > _LEAST_REVERSAL * max(rise, fall)
