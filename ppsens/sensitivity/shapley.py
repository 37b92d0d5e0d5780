"""Shapley effects for inputs tied by a Gaussian copula.

Each base run gets a random order of the groups, which are then redrawn one after another, each
time given those that remain. Half the squared change in the output estimates the variance that
the redrawn groups leave open (Song et al. 2016), and a group is credited with what it adds.
"""

import numpy as np

from ppsens.sensitivity.intervals import Estimate, jackknife


def design(
    correlation: np.ndarray,
    groups: list[list[int]],
    first: np.ndarray,
    second: np.ndarray,
    order: np.ndarray,
) -> np.ndarray:
    """Normal scores, (rows, groups + 1, inputs), from two independent sets of (rows, inputs).

    `order` is (rows, groups): when each group's turn comes.
    """
    turn = np.empty(first.shape, int)
    for group, members in enumerate(groups):
        turn[:, members] = order[:, [group]]
    # With the last to be redrawn first in a Cholesky factor, a new draw for the rest leaves it be.
    sequence = np.argsort(-turn, axis=1, kind="stable")
    factor = np.linalg.cholesky(correlation[sequence[:, :, None], sequence[:, None, :]])
    redrawn = turn[:, None, :] < np.arange(len(groups) + 1)[:, None]
    shocks = np.take_along_axis(
        np.where(redrawn, second[:, None], first[:, None]), sequence[:, None], axis=2
    )
    scores = np.einsum("rij,rkj->rki", factor, shocks)
    return np.take_along_axis(scores, np.argsort(sequence, axis=1)[:, None], axis=2)


def effects(y: np.ndarray, order: np.ndarray, batch: np.ndarray) -> Estimate:
    """From y, (rows, groups + 1). `batch` labels rows that are independent of the other labels."""
    cost = ((y - y[:, :1]) / abs(y - y[:, :1]).max()) ** 2
    credit = np.take_along_axis(np.diff(cost, axis=1), order, axis=1)
    sums = np.array([credit[batch == label].sum(axis=0) for label in np.unique(batch)])
    whole = sums.sum(axis=0)
    rest = whole - sums
    with np.errstate(invalid="ignore"):
        return jackknife(whole / whole.sum(), rest / rest.sum(axis=1, keepdims=True))
