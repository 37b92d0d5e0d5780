"""Measures that need only a sample, x (inputs, rows) and y: PRCC, PAWN and delta."""

import warnings
from collections.abc import Callable

import numpy as np

from ppsens.inputs.designs import unit_problem
from ppsens.sensitivity.intervals import Estimate, around

_HALVES = 10
_DUMMIES = 2
_BINS = 10
_CLEAR_CHANGE = 4.5  # standard errors, which allows for looking at every pair of bins
_LEAST_REVERSAL = 0.15  # of the larger movement
_MOST_CLASSES, _GRID = 48, 64
_FEW_VALUES = 10

Statistic = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _with_interval(
    statistic: Statistic, x: np.ndarray, y: np.ndarray, random: np.random.Generator, halves: int
) -> Estimate:
    """Random halves of a sample vary about as much as whole samples would.

    The bootstrap is no good here: its repeated rows look like dependence to a density estimate.
    """
    chosen = (random.permutation(len(y))[: len(y) // 2] for _ in range(halves))
    repeats = np.array([statistic(x[:, rows], y[rows]) for rows in chosen])
    return around(statistic(x, y), repeats.std(axis=0, ddof=1), halves - 1)


def _ranks(x: np.ndarray) -> np.ndarray:
    from scipy.stats import rankdata

    return (rankdata(x, axis=-1) - 0.5) / x.shape[-1] - 0.5


def _partial(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    from scipy.linalg import pinvh

    ranks, outcome = _ranks(x), _ranks(y)
    inverse = pinvh(ranks @ ranks.T)
    slopes = inverse @ (ranks @ outcome)
    unexplained = ((outcome - slopes @ ranks) ** 2).sum() + 1e-20 * len(y)
    return slopes / np.sqrt(slopes**2 + unexplained * np.diag(inverse))


def collinear(x: np.ndarray) -> bool:
    return bool(np.linalg.matrix_rank(_ranks(x)) < len(x))


def prcc(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> dict[str, Estimate]:
    value, low, high = _with_interval(_partial, x, y, random, 40)
    return {"prcc": Estimate(value, np.maximum(low, -1), np.minimum(high, 1))}


def monotonicity(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
    """Along which inputs y clearly both rises and falls, and the R² of the regression on ranks."""
    ranks, outcome = _ranks(x), _ranks(y)
    slopes = np.linalg.lstsq(ranks.T, outcome, rcond=None)[0]
    residual, turns = outcome - slopes @ ranks, []
    for slope, own in zip(slopes, ranks, strict=True):
        bins = ((own + 0.5) * _BINS).astype(int)
        parts = [(residual + slope * own)[bins == b] for b in np.unique(bins)]
        means = np.array([part.mean() for part in parts])
        squares = sum(part.var() * len(part) for part in parts) / max(len(y) - len(parts), 1)
        errors = squares / np.array([len(part) for part in parts])
        change = np.triu(means - means[:, None])
        change[abs(change) <= _CLEAR_CHANGE * np.sqrt(errors + errors[:, None]) + 1e-9] = 0
        smaller, larger = sorted([change.max(), -change.min()])
        turns.append(smaller > _LEAST_REVERSAL * larger)
    return np.array(turns), float(1 - residual.var() / outcome.var())


def _untied(x: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Ranks in (0, 1) along the last axis, with ties in random order."""
    order = np.lexsort((random.random(x.shape), x), axis=-1)
    return (np.argsort(order, axis=-1) + 0.5) / x.shape[-1]


def _above_dummies(
    statistic: Statistic, x: np.ndarray, y: np.ndarray, random: np.random.Generator
) -> tuple[Estimate, np.ndarray]:
    """A distance is above 0 even for an input with no effect, so dummies measure that floor."""
    x = np.vstack([_untied(x, random), random.random((_DUMMIES, len(y)))])
    value, low, high = _with_interval(statistic, x, y, random, _HALVES)
    bias, floor = value[..., -_DUMMIES:].mean(axis=-1), high[..., -_DUMMIES:].max(axis=-1)
    parts = value, np.maximum(low - bias[..., None], 0), np.minimum(high, 1)
    return Estimate(*(part[..., :-_DUMMIES] for part in parts)), floor


def pawn(
    x: np.ndarray, y: np.ndarray, random: np.random.Generator
) -> tuple[dict[str, Estimate], float]:
    """Kolmogorov-Smirnov distances over ten slices of each input, and the median's noise floor."""
    from SALib.analyze import pawn

    names = ("median", "mean", "maximum")

    def statistic(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):  # about p-values, which are not used
            found = pawn.analyze(unit_problem(len(x)), x.T, y, _BINS)
        return np.array([found[name] for name in names])

    estimate, floor = _above_dummies(statistic, x, y, random)
    return {name: Estimate(*(part[i] for part in estimate)) for i, name in enumerate(names)}, floor[
        0
    ]


def delta(
    x: np.ndarray, y: np.ndarray, random: np.random.Generator
) -> tuple[dict[str, Estimate], float]:
    """Borgonovo's delta, and its noise floor.

    Delta is the same for any increasing function of y, and with ties broken at random. On y
    itself, SALib's density grid misses heavy tails and it skips slices where y is constant, which
    are the very ones that matter for extinction. So it is given normal scores.
    """
    from SALib.analyze.delta import calc_delta
    from scipy.special import ndtri

    scores = ndtri(_untied(y, random))
    grid = np.linspace(scores.min() - 0.5, scores.max() + 0.5, _GRID)
    classes = min(int(np.ceil(len(y) ** (2 / (7 + np.tanh((1500 - len(y)) / 500))))), _MOST_CLASSES)

    def statistic(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.array(
            [calc_delta(y, grid, own, np.linspace(0, len(y), classes + 1)) for own in x]
        )

    def counted(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """An output with a few values needs no density, and so no smoothing."""
        cells = np.minimum(x * classes, classes - 1).astype(int) * _FEW_VALUES + y
        joint = np.array([np.bincount(own, minlength=classes * _FEW_VALUES) for own in cells])
        joint = joint.reshape(len(x), classes, _FEW_VALUES) / len(y)
        apart = joint.sum(axis=1, keepdims=True) * joint.sum(axis=2, keepdims=True)
        return 0.5 * abs(joint - apart).sum(axis=(1, 2))

    levels, codes = np.unique(y, return_inverse=True)
    method, outcome = (counted, codes) if len(levels) <= _FEW_VALUES else (statistic, scores)
    estimate, floor = _above_dummies(method, x, outcome, random)
    return {"delta": estimate}, float(floor)
