"""Sobol indices of the mean of a noisy output, with the noise kept apart.

Every row of the design is run under two independent noises. A product of one value from each has
the expectation that the square of their common mean would have, so the noise drops out.
"""

import numpy as np

from ppsens.sensitivity.intervals import Estimate, jackknife


def indices_of_mean(
    first: np.ndarray, second: np.ndarray, groups: int
) -> tuple[Estimate, Estimate, Estimate]:
    """S1, ST and the noise's share of the variance, from two (rows, [A, each AB, B]) arrays.

    The rows fall into `groups` equal, independent parts.
    """
    centre = (first[:, [0, -1]].mean() + second[:, [0, -1]].mean()) / 2
    f, g = (np.reshape(y - centre, (groups, -1, y.shape[1])) for y in (first, second))
    df, dg = (y[:, :, 1:-1] - y[:, :, :1] for y in (f, g))
    ends = [0, -1]
    parts = [
        (g[:, :, -1:] * df + f[:, :, -1:] * dg).mean(axis=1) / 2,
        (df * dg).mean(axis=1) / 2,
        (f * g)[:, :, ends].mean(axis=(1, 2))[:, None],
        (f * f + g * g)[:, :, ends].mean(axis=(1, 2))[:, None] / 2,
    ]
    sums = [np.vstack([part.sum(axis=0), part.sum(axis=0) - part]) for part in parts]
    with np.errstate(all="ignore"):
        signal = np.where(sums[2] > 0, sums[2], np.nan)
        ratios = sums[0] / signal, sums[1] / signal, 1 - sums[2] / sums[3]
        s1, total, noise = (jackknife(ratio[0], ratio[1:]) for ratio in ratios)
    return s1, total, noise
