"""Shares of variance from the changes in an output when some inputs are drawn again."""

import numpy as np

from ppsens.sensitivity import hidden
from ppsens.sensitivity.intervals import Estimate, jackknife
from ppsens.sensitivity.tails import Tail


def shares(terms: np.ndarray, whole: np.ndarray, batch: np.ndarray) -> Estimate:
    """The sum of each column of `terms`, (rows, shares), over that of `whole`, (rows,).

    `batch` labels the rows; those with different labels are independent.
    """
    labels = np.unique(batch)
    parts = np.array([terms[batch == label].sum(axis=0) for label in labels])
    wholes = np.array([[whole[batch == label].sum()] for label in labels])
    with np.errstate(all="ignore"):
        value = parts.sum(axis=0) / wholes.sum()
        estimate = jackknife(value, (parts.sum(axis=0) - parts) / (wholes.sum() - wholes))
        own = Tail.of(np.sqrt(abs(terms.T)))
        of_whole = Tail.of(np.sqrt(abs(whole)))
        # What changed no run might still change a rare one.
        outsized = np.where(own.squares > 0, own.outsized, of_whole.typical)
        return estimate.allowing(np.hypot(outsized, value * of_whole.outsized) / wholes.sum())


def squared_changes(y: np.ndarray) -> np.ndarray:
    """From the first column of y, (rows, runs), in a unit that keeps their squares in range."""
    change = y - y[:, :1]
    return (change / (abs(change).max() or 1.0)) ** 2


def total_and_first(y: np.ndarray, batch: np.ndarray) -> tuple[Estimate, Estimate]:
    """The columns of y: a run, then with each group redrawn, with all but each, and with all."""
    changes = squared_changes(y)
    whole = changes[:, -1]
    alone, all_but = np.split(changes[:, 1:-1], 2, axis=1)
    return shares(alone, whole, batch), shares(whole[:, None] - all_but, whole, batch)


def hiding(y: np.ndarray) -> np.ndarray:
    """Of the same columns."""
    changes = y[:, 1:] - y[:, :1]
    alone, _ = np.split(changes[:, :-1], 2, axis=1)
    return hidden.of_effects(alone.T, changes[:, -1])
