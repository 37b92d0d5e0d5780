"""What a simulator gives for some runs. Every array has runs on its last axis."""

from dataclasses import dataclass

import numpy as np

#: The relative error of a number that only arithmetic has touched: some tens of roundings.
ROUND_OFF = 1e-14


@dataclass(frozen=True)
class Endings:
    """The long-run fate of each run."""

    outcome: np.ndarray  # of Outcome
    regime: np.ndarray  # of Regime
    persists: np.ndarray  # (states, runs); meaningful where the run stays bounded
    provisional: np.ndarray  # as in Fate


@dataclass(frozen=True)
class Responses:
    y: np.ndarray  # (outputs, runs)
    noise: np.ndarray  # (outputs, runs): how far numerical error may have moved each y
    status: np.ndarray
    held: np.ndarray  # whether a population had to be stopped at zero
    never_fell: np.ndarray  # (uses of first_below, runs)
    endings: Endings | None = None  # if fate was decided
    path: np.ndarray | None = None  # (states, times, runs), if times were asked for
