"""Variance that a sample has missed, in the tail of one input's effect.

An output can look ordinary because the even spread of one input covers the heavy tail of another.
So each input's effect is judged apart: its largest values give the power by which its tail falls,
and that gives the variance that lies beyond them. What one input hides lowers every other's share.

Inputs lie along the first axis of every array. What is hidden is a multiple of the variance seen.
"""

import numpy as np

from ppsens.sensitivity.intervals import Estimate

#: How many of an effect's largest values are needed.
LARGEST = 257
_TAIL_SHARE = 8  # at most one run in so many is in the tail
_ANCHOR = 8  # the rank from which the tail is extended; larger values are too erratic
# The tail is read at several depths, as a few jumps of one size look heavy from far below.
_DEPTHS = (1, 2, 4, 8, 16)  # parts of the deepest
_HEAVIEST = 0.495  # of tail indices; at 1/2 the variance is infinite
# These are set by benchmarks/coverage. A heavy tail that passes for a light one always misleads.
_PASSES_FOR_LIGHT = 0.003  # its chance of that, at one depth
_MARGIN = 3.0  # standard errors, on the index of a light tail
# In a small sample so wide a margin would let no tail count as light, not even a bounded one.
_MOST_MARGIN = 0.27
_MARGIN_PER_VALUE = 0.007
_SHORT_OF_ANCHOR = 2.0  # allows for a sample whose largest values happen to be small

_PASSES = 3  # of fitting each input's curve to what the others leave
_SHELLS = (4, 32, 256)  # ranks from either end of an input, at which its effect is averaged
_STANDS_OUT = 3.0  # standard errors
_ACCELERATES = 1.15  # from shell to shell; an exponential tail rises evenly
_BEYOND_SHELL = 40.0  # times the variance in the outermost shell, for an index near 1/2


def largest(values: np.ndarray) -> np.ndarray:
    """Of values that are not negative, along the last axis, in no order."""
    if values.shape[-1] <= LARGEST:
        return values
    return np.partition(values, -LARGEST, axis=-1)[..., -LARGEST:].copy()


def from_largest(sizes: np.ndarray, runs: np.ndarray | int, whole: np.ndarray) -> np.ndarray:
    """From the `largest` |d| of each effect in so many runs. `whole` sums the output's own d^2."""
    ranked = -np.sort(-sizes, axis=-1)
    deepest = min(int(np.max(runs)) // _TAIL_SHARE, ranked.shape[-1] - 1)
    if deepest < _ANCHOR:
        return np.zeros(ranked.shape[:-1])
    with np.errstate(all="ignore"):
        depths = [deepest // part for part in _DEPTHS if deepest // part >= _ANCHOR]
        bounds = [_by_hill(ranked, depth) for depth in depths] + [_by_moments(ranked, deepest)]
        # There is no bound where few runs changed at all: those are rare jumps, and not a tail.
        index = np.clip(np.where(np.isfinite(bounds), bounds, 0).min(axis=0), 0, _HEAVIEST)
        # Of a Pareto tail: the level that one run in the sample passes, and the squares beyond it.
        level = ranked[..., _ANCHOR - 1] * _ANCHOR**index
        beyond = level**2 * 2 * index * (1 / (1 - 2 * index) + _SHORT_OF_ANCHOR)
        return np.where(whole > 0, beyond / whole, 0.0)


def _by_hill(ranked: np.ndarray, depth: int) -> np.ndarray:
    """A bound on the tail index (Hill 1975). It is exact for a heavy tail, and high for others."""
    from scipy.special import gammaincinv

    return _log_excess(ranked, depth).sum(axis=-1) / gammaincinv(depth, _PASSES_FOR_LIGHT)


def _by_moments(ranked: np.ndarray, depth: int) -> np.ndarray:
    """One that suits any tail, but needs more values (Dekkers, Einmahl and de Haan 1989)."""
    logs = _log_excess(ranked, depth)
    mean = logs.mean(axis=-1)
    index = mean + 1 - 0.5 / (1 - mean**2 / (logs**2).mean(axis=-1))
    return index + min(_MARGIN / np.sqrt(depth), _MOST_MARGIN, _MARGIN_PER_VALUE * depth)


def _log_excess(ranked: np.ndarray, depth: int) -> np.ndarray:
    return np.log(ranked[..., :depth] / ranked[..., depth, None])


def of_effects(effects: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """From each input's d, (inputs, runs), and the output's, (runs,)."""
    unit = max(abs(effects).max(), abs(whole).max()) or 1.0
    return from_largest(largest(abs(effects) / unit), len(whole), ((whole / unit) ** 2).sum())


def in_sample(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Of any sample, x (inputs, runs) and y (runs,), by fitting a smooth curve for each input."""
    z = y / (abs(y).max() or 1.0)
    z = z - z.mean()
    orders = np.argsort(x, axis=1, kind="stable")
    curves = np.zeros(x.shape)
    left = z.copy()
    for _ in range(_PASSES):
        for curve, order in zip(curves, orders, strict=True):
            left += curve
            curve[order] = _running_mean(left[order])
            left -= curve
    # What the curves leave may be the doing of any input. Where interactions swamp that, a tail
    # still shows in the runs at the input's ends.
    effects = curves + left
    ordered = np.take_along_axis(effects, orders, axis=1)
    at_ends = sum(_beyond_end(own, left.std()) for own in (ordered, ordered[:, ::-1]))
    return np.maximum(of_effects(effects, z), at_ends / (z @ z or 1.0))


def _running_mean(values: np.ndarray) -> np.ndarray:
    reach = int(np.sqrt(len(values)))
    sums = np.concatenate([[0], np.cumsum(values)])
    places = np.arange(len(values))
    starts = np.maximum(places - reach, 0)
    stops = np.minimum(places + reach + 1, len(values))
    return (sums[stops] - sums[starts]) / (stops - starts)


def _beyond_end(ordered: np.ndarray, noise: float) -> np.ndarray:
    """The squares missed by an effect, (inputs, runs), that grows ever faster towards its start."""
    if ordered.shape[1] <= _SHELLS[1]:
        return np.zeros(len(ordered))
    outer, middle, inner = (own.mean(axis=1) for own in np.split(ordered, _SHELLS, axis=1)[:-1])
    rise = abs(outer - middle)
    stands_out = rise > _STANDS_OUT * noise / np.sqrt(_SHELLS[0])
    heavy = stands_out & (rise > _ACCELERATES * abs(middle - inner))
    return np.where(heavy, _BEYOND_SHELL * _SHELLS[0] * rise**2, 0.0)


def allowing(estimate: Estimate, hidden: np.ndarray, own: np.ndarray | None = None) -> Estimate:
    """Indices, widened for what the inputs may have `hidden`.

    Any index may fall as the variance grows. It may also rise by what its `own` inputs hide, which
    need not be given if there is an index for each input.
    """
    own = hidden if own is None else own
    most = hidden.max(axis=0)
    value = estimate.value
    share = np.clip(value, 0, 1)
    below = np.hypot(value - estimate.low, share * most / (1 + most))
    above = np.hypot(estimate.high - value, (1 - share) * own / (1 + own))
    return Estimate(value, value - below, value + above)
