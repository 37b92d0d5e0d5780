"""Shapley effects for inputs tied by a Gaussian copula.

Each base run gets a random order of the groups, which are then redrawn one after another, each
time given those that remain. Half the squared change in the output estimates the variance that
the redrawn groups leave open (Song et al. 2016), and a group is credited with what it adds.
"""

import numpy as np

from ppsens.sensitivity import hidden
from ppsens.sensitivity.intervals import Estimate, around
from ppsens.sensitivity.redrawn import shares, squared_changes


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
    shocks = np.where(redrawn(groups, order), second[:, None], first[:, None])

    # With the last to be redrawn first in a Cholesky factor, a new draw for the rest leaves it be.
    sequence = np.argsort(-_turns(groups, order), axis=1, kind="stable")
    factor = np.linalg.cholesky(correlation[sequence[:, :, None], sequence[:, None, :]])
    shocks_in_sequence = np.take_along_axis(shocks, sequence[:, None], axis=2)
    scores = np.einsum("rij,rkj->rki", factor, shocks_in_sequence)
    return np.take_along_axis(scores, np.argsort(sequence, axis=1)[:, None], axis=2)


def redrawn(groups: list[list[int]], order: np.ndarray) -> np.ndarray:
    """(rows, groups + 1, inputs): marks the inputs of the first 0, 1, 2... groups in the order."""
    return _turns(groups, order)[:, None, :] < np.arange(len(groups) + 1)[:, None]


def _turns(groups: list[list[int]], order: np.ndarray) -> np.ndarray:
    turns = np.empty((len(order), sum(map(len, groups))), int)
    for group, members in enumerate(groups):
        turns[:, members] = order[:, [group]]
    return turns


def effects(y: np.ndarray, order: np.ndarray, batch: np.ndarray) -> Estimate:
    """Each group's share of the variance, from the output y, (rows, groups + 1), on a `design`.

    `batch` labels the rows; those with different labels are independent.
    """
    credit = _credit(y, order)
    return shares(credit, squared_changes(y)[:, -1], batch)


def hiding(y: np.ndarray, order: np.ndarray) -> np.ndarray:
    """From the step that the output takes when each group's turn comes."""
    steps = np.take_along_axis(np.diff(y, axis=1), order, axis=1)
    return hidden.of_effects(steps.T, y[:, -1] - y[:, 0])


def allowing_resamples(
    estimate: Estimate, y: np.ndarray, again: np.ndarray, order: np.ndarray, batch: np.ndarray
) -> Estimate:
    """Widened by how far each batch's effects move when it is run `again` on other draws."""

    def of_batch(output: np.ndarray, label: int) -> np.ndarray:
        credit = _credit(output[batch == label], order[batch == label]).sum(axis=0)
        return credit / credit.sum()

    labels = np.unique(batch)
    with np.errstate(all="ignore"):
        moves = np.array([of_batch(again, label) - of_batch(y, label) for label in labels])
    # A batch in which the output never changed tells nothing, and is taken at the worst.
    error = np.sqrt((np.nan_to_num(moves, nan=1.0) ** 2).mean(axis=0))
    half = np.hypot(estimate.half_width, around(estimate.value, error, len(labels)).half_width)
    return Estimate(estimate.value, estimate.value - half, estimate.value + half)


def _credit(y: np.ndarray, order: np.ndarray) -> np.ndarray:
    """(rows, groups): what each adds to the squared change."""
    return np.take_along_axis(np.diff(squared_changes(y), axis=1), order, axis=1)
