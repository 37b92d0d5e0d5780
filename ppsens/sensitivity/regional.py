"""Regional sensitivity: how far apart an input's values are in two classes of runs."""

from typing import NamedTuple

import numpy as np

_KOLMOGOROV_95 = 1.3581


class Separation(NamedTuple):
    distance: float  # Kolmogorov-Smirnov
    low: float
    high: float
    side: str  # of the split on which the first class is over-represented
    split: float


def separation(first: np.ndarray, second: np.ndarray) -> Separation:
    points = np.sort(np.concatenate([first, second]))
    shares = [np.searchsorted(np.sort(x), points, side="right") / len(x) for x in (first, second)]
    gap = shares[0] - shares[1]
    best = int(np.argmax(abs(gap)))
    distance = float(abs(gap[best]))
    error = _KOLMOGOROV_95 * float(np.sqrt(1 / len(first) + 1 / len(second)))
    side = "below" if gap[best] > 0 else "above"
    return Separation(
        distance, max(distance - error, 0.0), min(distance + error, 1.0), side, points[best]
    )
