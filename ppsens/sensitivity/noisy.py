"""Sobol indices of the mean of a noisy output, with the noise kept apart.

Every row of the design is run under two independent noises. A product of one value from each has
the expectation that the square of their common mean would have, so the noise drops out.
"""

from typing import NamedTuple

import numpy as np

from ppsens.sensitivity.intervals import Estimate
from ppsens.sensitivity.redrawn import shares
from ppsens.sensitivity.tails import Tail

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
    f = first - centre
    g = second - centre
    f_change = f[:, 1:-1] - f[:, :1]
    g_change = g[:, 1:-1] - g[:, :1]
    batch = np.repeat(np.arange(groups), len(f) // groups)

    # Each block's term of a variance: (blocks, factors) or (blocks,).
    alone = (g[:, -1:] * f_change + f[:, -1:] * g_change) / 2
    with_others = f_change * g_change / 2
    of_mean = (f * g)[:, _A_AND_B].mean(axis=1)
    of_output = (f * f + g * g)[:, _A_AND_B].mean(axis=1) / 2

    noise = shares((of_output - of_mean)[:, None], of_output, batch)
    if not of_mean.sum() > 0:
        unknown = Estimate.unknown(alone.shape[1])
        return NoisyIndices(unknown, unknown, noise)
    # Two rare failures seldom fall in one block, so the terms of S1 may not show their own size.
    coincidence = Tail.of(f[:, 0]).outsized / of_mean.sum()
    return NoisyIndices(
        shares(alone, of_mean, batch).allowing(coincidence),
        shares(with_others, of_mean, batch),
        noise,
    )
