"""Sobol indices of the mean of a noisy output, with the noise kept apart.

Every row of the design is run under two independent noises. A product of one value from each has
the expectation that the square of their common mean would have, so the noise drops out.
"""

from typing import NamedTuple

import numpy as np

from ppsens.sensitivity.intervals import Estimate, jackknife

_A_AND_B = [0, -1]


class NoisyIndices(NamedTuple):
    first: Estimate  # (factors,)
    total: Estimate  # (factors,)
    noise: Estimate  # (1,): its share of the output's variance


def indices_of_mean(first: np.ndarray, second: np.ndarray, groups: int) -> NoisyIndices:
    """From the output under each noise, (blocks, rows): the rows are A, each AB, and B.

    The blocks fall into `groups` equal, independent parts.
    """
    centre = (first[:, _A_AND_B].mean() + second[:, _A_AND_B].mean()) / 2
    f = np.reshape(first - centre, (groups, -1, first.shape[1]))
    g = np.reshape(second - centre, f.shape)
    f_change = f[:, :, 1:-1] - f[:, :, :1]
    g_change = g[:, :, 1:-1] - g[:, :, :1]

    # Variances within each group: (groups, factors) or (groups, 1).
    alone = (g[:, :, -1:] * f_change + f[:, :, -1:] * g_change).mean(axis=1) / 2
    with_others = (f_change * g_change).mean(axis=1) / 2
    of_mean = (f * g)[:, :, _A_AND_B].mean(axis=(1, 2))[:, None]
    of_output = (f * f + g * g)[:, :, _A_AND_B].mean(axis=(1, 2))[:, None] / 2

    signal = _sums(of_mean)
    positive = np.where(signal > 0, signal, np.nan)
    with np.errstate(all="ignore"):
        return NoisyIndices(
            first=_with_interval(_sums(alone) / positive),
            total=_with_interval(_sums(with_others) / positive),
            noise=_with_interval(1 - signal / _sums(of_output)),
        )


def _sums(by_group: np.ndarray) -> np.ndarray:
    """A row for the sum over all groups, and then one for the sum without each."""
    whole = by_group.sum(axis=0)
    return np.vstack([whole, whole - by_group])


def _with_interval(rows: np.ndarray) -> Estimate:
    """From rows that are laid out as by `_sums`."""
    return jackknife(rows[0], rows[1:])
