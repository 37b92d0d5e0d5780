"""Regional sensitivity: how far apart an input's values are in two classes of runs."""

from typing import NamedTuple

import numpy as np

_KOLMOGOROV_95 = 1.3581  # the 95% point of Kolmogorov's distribution


class Separation(NamedTuple):
    distance: float  # Kolmogorov-Smirnov
    low: float
    high: float
    side: str  # of the split on which the first class is over-represented
    split: float  # where the two distribution functions are furthest apart


def separation(
    first: np.ndarray, second: np.ndarray, worth: float = 1.0, weights: np.ndarray | None = None
) -> Separation:
    """From the input's values in each class, each `worth` that share of an independent one.

    The first class may have `weights`.
    """
    if weights is None:
        weights = np.ones(len(first))
    points = np.sort(np.concatenate([first, second]))
    order = np.argsort(first)
    shares = np.append(0, np.cumsum(weights[order])) / weights.sum()
    gap = shares[np.searchsorted(first[order], points, side="right")] - _share_up_to(second, points)
    widest = int(np.argmax(abs(gap)))
    distance = float(abs(gap[widest]))
    variance = ((weights / weights.sum()) ** 2).sum() + 1 / len(second)
    error = _KOLMOGOROV_95 * float(np.sqrt(variance / worth))
    return Separation(
        distance,
        low=max(distance - error, 0.0),
        high=min(distance + error, 1.0),
        side="below" if gap[widest] > 0 else "above",
        split=points[widest],
    )


def _share_up_to(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(values), points, side="right") / len(values)
