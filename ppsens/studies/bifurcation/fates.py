"""What becomes of runs, reduced to who survives, and the record of a place where that changes."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate import Outcome, is_bounded

#: The share of its typical size at which an invader is put beside the residents.
ARRIVING = 1e-6


class Fates(NamedTuple):
    """Of some runs."""

    values: np.ndarray  # (runs,), of the parameter
    outcome: np.ndarray
    persists: np.ndarray  # (states, runs)

    @property
    def unbounded(self) -> np.ndarray:
        return self.outcome == Outcome.UNBOUNDED

    @property
    def known(self) -> np.ndarray:
        return is_bounded(self.outcome) | self.unbounded

    def take(self, runs: np.ndarray) -> "Fates":
        return Fates(self.values[runs], self.outcome[runs], self.persists[:, runs])

    def keep(self, states: np.ndarray) -> np.ndarray:
        """Which runs stay bounded, with all of these states."""
        return is_bounded(self.outcome) & self.persists[states].all(axis=0)

    def lose(self, states: np.ndarray) -> np.ndarray:
        """Which runs are known to lose one of these states, or to grow without limit."""
        return self.known & ~self.keep(states)

    def lost(self, states: np.ndarray, run: int) -> np.ndarray:
        """Which of these states a run loses: none, if it is not bounded."""
        return states & ~self.persists[:, run] & is_bounded(self.outcome[run])


class Reason(StrEnum):
    """For a change of fate."""

    FOLD = "fold"
    HOPF = "subcritical hopf"
    INVASION = "invasion"
    ZERO = "equilibrium reaches zero"
    INFINITY = "equilibrium grows without limit"
    BASIN = "start leaves the basin"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Shift:
    """Where runs begin to lose populations, or to grow without limit. Arrays are (states,)."""

    value: float
    error: float  # of the value; NaN if it is that of a bifurcation
    side: float  # the sign of a step beyond it
    reason: Reason
    lost: np.ndarray  # none, if runs grow without limit
    high: np.ndarray  # each state's greatest value short of it; NaN if that was not measured
    branch: int | None = None  # of equilibria; None if it was found by simulation alone

    @property
    def unbounded(self) -> bool:
        return not self.lost.any()

    @property
    def kind(self) -> str:
        if self.reason == Reason.BASIN:
            return "basin_boundary"
        return "unbounded" if self.unbounded else "collapse"
