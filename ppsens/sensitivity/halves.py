"""Intervals for any statistic of a sample, from random halves of it.

Halves drawn without replacement vary about as much as whole samples would. The bootstrap is no
good here: its repeated rows look like dependence to a density estimate.
"""

from collections.abc import Callable

import numpy as np

from ppsens.sensitivity.intervals import Estimate, around

#: Of x, (inputs, rows), and y, (rows,). Its result has inputs on the last axis.
Statistic = Callable[[np.ndarray, np.ndarray], np.ndarray]


def from_halves(
    statistic: Statistic, x: np.ndarray, y: np.ndarray, random: np.random.Generator, halves: int
) -> Estimate:
    repeats = []
    for _ in range(halves):
        rows = random.permutation(len(y))[: len(y) // 2]
        repeats.append(statistic(x[:, rows], y[rows]))
    return around(statistic(x, y), np.std(repeats, axis=0, ddof=1), halves - 1)
