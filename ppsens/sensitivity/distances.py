"""PAWN and delta: how far fixing an input moves an output's distribution.

Both need only a sample, x (inputs, rows) and y (rows,). Sampling noise alone makes a distance
positive, so dummy inputs are added to measure by how much.
"""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

from ppsens.inputs.designs import unit_problem
from ppsens.sensitivity.halves import Statistic, from_halves
from ppsens.sensitivity.intervals import Estimate

PAWN_STATISTICS = ("median", "mean", "maximum")  # over the slices of an input
_SLICES = 10  # Pianosi and Wagener's choice
_HALVES = 10  # few, as each costs a density estimate for every slice of every input
_DUMMIES = 2
_MOST_CLASSES = 48  # of an input for delta, as in Plischke et al. (2013)
_GRID_POINTS = 64  # are plenty for a density that is close to normal
_GRID_MARGIN = 0.5  # in normal scores, for the tails that smoothing adds
_FEW_VALUES = 10  # an output with no more is counted, and needs no density


class Distances(NamedTuple):
    estimate: Estimate  # (inputs,)
    noise_floor: float  # the most that an input with no effect could show


def pawn(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> dict[str, Distances]:
    """Each of PAWN_STATISTICS of the Kolmogorov-Smirnov distances."""
    found = _with_dummies(_pawn, x, y, random)
    return {name: _above_dummies(found.at(i)) for i, name in enumerate(PAWN_STATISTICS)}


def delta(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Distances:
    """Borgonovo's delta.

    Delta is the same for any increasing function of y, and with ties broken at random. On y
    itself, SALib's density grid misses heavy tails and it skips slices where y is constant, which
    are the very ones that matter for extinction. So it is given normal scores.
    """
    from scipy.special import ndtri

    scores = ndtri(_untied_ranks(y, random))
    classes = _classes(len(y))
    levels, codes = np.unique(y, return_inverse=True)
    if len(levels) <= _FEW_VALUES:
        found = _with_dummies(partial(_delta_of_counts, classes), x, codes, random)
    else:
        grid = np.linspace(scores.min() - _GRID_MARGIN, scores.max() + _GRID_MARGIN, _GRID_POINTS)
        found = _with_dummies(partial(_delta_of_densities, classes, grid), x, scores, random)
    return _above_dummies(found)


def _with_dummies(
    statistic: Statistic, x: np.ndarray, y: np.ndarray, random: np.random.Generator
) -> Estimate:
    """The statistic of the inputs' ranks, and after them of the dummies."""
    extended = np.vstack([_untied_ranks(x, random), random.random((_DUMMIES, len(y)))])
    return from_halves(statistic, extended, y, random, _HALVES)


def _above_dummies(found: Estimate) -> Distances:
    """The real inputs' part of `found`, with intervals that reach down by the dummies' value."""
    real = found.at(np.s_[..., :-_DUMMIES])
    dummies = found.at(np.s_[..., -_DUMMIES:])
    low = np.maximum(real.low - dummies.value.mean(), 0)
    return Distances(Estimate(real.value, low, np.minimum(real.high, 1)), float(dummies.high.max()))


def _untied_ranks(values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Ranks in (0, 1) along the last axis, with ties in random order."""
    order = np.lexsort((random.random(values.shape), values), axis=-1)
    return (np.argsort(order, axis=-1) + 0.5) / values.shape[-1]


def _pawn(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(PAWN_STATISTICS, inputs)."""
    from SALib.analyze.pawn import analyze

    with warnings.catch_warnings(action="ignore"):  # about p-values, which are not used
        found = analyze(unit_problem(len(x)), x.T, y, _SLICES)
    return np.array([found[name] for name in PAWN_STATISTICS])


def _classes(rows: int) -> int:
    """SALib's rule for slicing an input: from the fourth root of few rows to the cube root."""
    exponent = 2 / (7 + np.tanh((1500 - rows) / 500))
    return min(int(np.ceil(rows**exponent)), _MOST_CLASSES)


def _delta_of_densities(classes: int, grid: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Equation 26 of Plischke et al. (2013), with classes of equal size. y has no ties.

    SALib's public function chooses its own grid and resamples, and its estimator is internal.
    """
    from scipy.stats import gaussian_kde

    def density(sample: np.ndarray) -> np.ndarray:
        return gaussian_kde(sample, bw_method="silverman")(grid)

    overall = density(y)
    ends = np.linspace(0, len(y), classes + 1).astype(int)[1:-1]  # in ranks
    deltas = np.zeros(len(x))
    for i, own in enumerate(x):
        for members in np.split(np.argsort(own, kind="stable"), ends):
            if len(members) > 1:  # one point has no density
                shift = np.trapezoid(abs(overall - density(y[np.sort(members)])), grid)
                deltas[i] += len(members) / (2 * len(y)) * shift
    return deltas


def _delta_of_counts(classes: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """x lies in (0, 1), and y holds whole numbers below _FEW_VALUES."""
    shape = (classes, _FEW_VALUES)
    class_of_row = np.minimum(x * classes, classes - 1).astype(int)
    cells = np.ravel_multi_index((class_of_row, y), shape)
    counts = np.array([np.bincount(own, minlength=classes * _FEW_VALUES) for own in cells])
    joint = counts.reshape(len(x), *shape) / len(y)
    if_independent = joint.sum(axis=1, keepdims=True) * joint.sum(axis=2, keepdims=True)
    return 0.5 * abs(joint - if_independent).sum(axis=(1, 2))
