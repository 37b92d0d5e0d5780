"""Runs whose fate is still open, and what each is allowed before it is given up."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ppsens.dynamics.fate.levels import from_levels, to_levels
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.field import Values
from ppsens.engine.ensemble import Ensemble, Leg
from ppsens.engine.system import System
from ppsens.model.expr import Evaluator

# A first window of about this many steps suits the run's own pace, whatever time.end is.
_FIRST_WINDOW_STEPS = 200
# A fixed step cannot lengthen as a run calms down, so it may take this many times the steps so far.
FIXED_STEP_ALLOWANCE = 300
# Forcing terms share a period if it is at most this many of the longest of theirs.
_MOST_TURNS = 24
_WHOLE_TURNS = 1e-9  # round-off in the ratio of two periods


@dataclass(frozen=True)
class Pending(RunRecord):
    ensemble: Ensemble
    index: np.ndarray  # of each among all the runs being decided
    budget: np.ndarray  # steps left
    first_length: np.ndarray  # of its first window: the unit in which its horizons are set
    period: np.ndarray  # of the forcing; NaN if there is none, or if it never repeats
    sizes: np.ndarray  # (states, runs): how far each signed state has been from zero; else 1

    @classmethod
    def after(cls, leg: Leg, first: int) -> Self:
        """The runs of a leg that began at time 0, with indices from `first` on."""
        ensemble = leg.end
        solver = ensemble.system.solver
        budget = np.full(ensemble.count, float(solver.max_steps))
        length = ensemble.t
        if solver.fixed:
            budget = np.maximum(budget, FIXED_STEP_ALLOWANCE * leg.steps)
        else:
            length = length * np.minimum(1, _FIRST_WINDOW_STEPS / leg.steps)
        sizes = np.ones_like(ensemble.y)
        for row in np.flatnonzero(~ensemble.system.population):
            sizes[row] = np.where(leg.sizes[row] > 0, leg.sizes[row], 1.0)
        index = np.arange(first, first + ensemble.count)
        return cls(ensemble, index, budget, length, _forcing_period(ensemble), sizes)

    @property
    def system(self) -> System:
        return self.ensemble.system

    @property
    def count(self) -> int:
        return len(self.index)

    @property
    def values(self) -> Values:
        """The parameters, and the time that each run has reached."""
        return {**self.ensemble.values, "t": self.ensemble.t}

    @property
    def forced(self) -> bool:
        """Whether the forcing has a period. Runs that differ in this are followed apart."""
        return bool(np.isfinite(self.period[0]))

    @property
    def reach(self) -> np.ndarray:
        """The time reached, in first windows."""
        return self.ensemble.t / self.first_length

    def to_levels(self, y: np.ndarray) -> np.ndarray:
        return to_levels(self.system, y, self.sizes)

    def from_levels(self, levels: np.ndarray) -> np.ndarray:
        return from_levels(self.system, levels, self.sizes)

    def past_switches(self) -> Self:
        """Take each run a window beyond the last one-off change in its equations.

        A rule that changes once, even after time.end, is part of the long run.
        """
        switches = self.system.forcing.one_off_times
        if not switches:
            return self
        times = Evaluator(switches)(self.ensemble.values, self.count)
        last = np.where(np.isfinite(times), times, 0).max(axis=0)
        ahead = last >= self.ensemble.t
        if not ahead.any():
            return self
        stop = np.where(ahead, last + self.first_length, self.ensemble.t)
        return replace(self, ensemble=self.ensemble.advance(stop).end)


def _forcing_period(ensemble: Ensemble) -> np.ndarray:
    """The shortest time in which all of a run's forcing repeats; NaN if there is none."""
    forcing = ensemble.system.forcing
    common = np.full(ensemble.count, np.nan)
    if forcing.aperiodic or not forcing.periods:
        return common
    periods = Evaluator(forcing.periods)(ensemble.values, ensemble.count)
    periods = np.where(np.isfinite(periods), periods, np.nan)  # a wave of frequency 0 is no wave
    longest = np.fmax.reduce(periods)
    for multiple in range(_MOST_TURNS, 0, -1):
        candidate = multiple * longest
        turns = candidate / periods
        out_of_step = (abs(turns - np.round(turns)) > _WHOLE_TURNS).any(axis=0)
        common = np.where(out_of_step, common, candidate)
    return common
