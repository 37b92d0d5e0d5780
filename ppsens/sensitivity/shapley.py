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

    Along the middle axis, 0, 1, 2... groups have been redrawn. `order` is (rows, groups): when
    each group's turn comes.
    """
    turn = np.empty(first.shape, int)
    for group, members in enumerate(groups):
        turn[:, members] = order[:, [group]]
    redrawn = turn[:, None, :] < np.arange(len(groups) + 1)[:, None]
    shocks = np.where(redrawn, second[:, None], first[:, None])

    # With the last to be redrawn first in a Cholesky factor, a new draw for the rest leaves it be.
    sequence = np.argsort(-turn, axis=1, kind="stable")
    factor = np.linalg.cholesky(correlation[sequence[:, :, None], sequence[:, None, :]])
    shocks_in_sequence = np.take_along_axis(shocks, sequence[:, None], axis=2)
    scores = np.einsum("rij,rkj->rki", factor, shocks_in_sequence)
    return np.take_along_axis(scores, np.argsort(sequence, axis=1)[:, None], axis=2)


def effects(y: np.ndarray, order: np.ndarray, batch: np.ndarray) -> Estimate:
    """Each group's share of the variance, from the output y, (rows, groups + 1), on a `design`.

    `batch` labels the rows; those with different labels are independent.
    """
    change = y - y[:, :1]
    left_open = (change / abs(change).max()) ** 2
    credit = np.take_along_axis(np.diff(left_open, axis=1), order, axis=1)
    by_batch = np.array([credit[batch == label].sum(axis=0) for label in np.unique(batch)])
    whole = by_batch.sum(axis=0)
    rest = whole - by_batch
    with np.errstate(invalid="ignore"):
        return jackknife(whole / whole.sum(), rest / rest.sum(axis=1, keepdims=True))
