"""How likely each long-run fate is, from a count of the endings of independent runs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppsens.dynamics.fate import OUTCOMES, REGIMES, is_bounded, possible_outcomes
from ppsens.model.model import Model
from ppsens.sensitivity.intervals import FRESH, Basis, Estimate, proportion
from ppsens.simulation.tally import EndingCounts


@dataclass(frozen=True)
class Chances:
    runs: int
    outcomes: pd.DataFrame  # a row for each outcome that the model can have
    survivors: pd.DataFrame  # a row for each ending that was seen, the commonest first
    losses: dict[str, Estimate]  # of each population that dies out in some run


def chances(model: Model, seen: EndingCounts, basis: Basis = FRESH) -> Chances:
    return Chances(
        int(seen.counts.sum()),
        _outcomes(model, seen, basis),
        _survivors(model, seen, basis),
        _losses(model, seen, basis),
    )


def survivors_label(model: Model, persists: np.ndarray, outcome: np.ndarray) -> str:
    """A table's entry, such as "N+P", for a run in which the states marked in `persists` do."""
    if not is_bounded(outcome):
        return "unknown"
    alive = [state for state, lives in zip(model.states, persists, strict=True) if lives]
    return "+".join(alive) or "none"


def _outcomes(model: Model, seen: EndingCounts, basis: Basis) -> pd.DataFrame:
    names = possible_outcomes(model)
    counts = [seen.counts[seen.endings.outcome == OUTCOMES.index(name)].sum() for name in names]
    return _with_probabilities(pd.DataFrame({"outcome": names, "count": counts}), basis)


def _survivors(model: Model, seen: EndingCounts, basis: Basis) -> pd.DataFrame:
    endings = seen.endings
    rows = [
        {
            "survivors": survivors_label(model, endings.persists[:, i], endings.outcome[i]),
            "outcome": OUTCOMES[endings.outcome[i]],
            "regime": REGIMES[endings.regime[i]],
            "count": seen.counts[i],
        }
        for i in np.argsort(-seen.counts, kind="stable")
    ]
    return _with_probabilities(pd.DataFrame(rows), basis)


def _losses(model: Model, seen: EndingCounts, basis: Basis) -> dict[str, Estimate]:
    bounded = is_bounded(seen.endings.outcome)
    losses = {}
    for state, persists in zip(model.states, seen.endings.persists, strict=True):
        lost = seen.counts[bounded & ~persists].sum()
        if lost and state not in model.signed:
            losses[state] = proportion(lost, seen.counts.sum(), basis)
    return losses


def _with_probabilities(table: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """`table` has a row, with its count, for every run."""
    counts = table["count"].to_numpy()
    share = proportion(counts, counts.sum(), basis)
    return table.assign(probability=share.value, low=share.low, high=share.high)
