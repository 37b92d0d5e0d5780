"""Runs whose fate is still open, and what each is allowed before it is given up."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ppsens.dynamics.fate.levels import from_levels, to_levels
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.fate.structure import Structure, structure_of
from ppsens.dynamics.field import Values
from ppsens.engine.ensemble import Ensemble, Leg
from ppsens.engine.solver import Solver
from ppsens.engine.system import System
from ppsens.model.expr import Evaluator

# A first window of about this many steps suits the run's own pace, whatever time.end is.
_FIRST_WINDOW_STEPS = 200
# A fixed step cannot lengthen as a run calms down, so it may take this many times the steps so far.
FIXED_STEP_ALLOWANCE = 300
# Nor can steps outgrow seasons, events or noise. Where a period of those takes many steps, the
# budget is multiplied, by at most so much, until the default one would cover so many periods.
_LEAST_PERIODS = 4000
_MOST_BUDGETS = 10
_RESERVES = 3  # budgets; under noise too many runs would use them up for nothing
# A slow decline must stand out from the solver's error, whatever tolerance the rest of a study has.
LOOSEST_RTOL = 1e-7


@dataclass(frozen=True)
class Pending(RunRecord):
    ensemble: Ensemble
    index: np.ndarray  # of each among all the runs being decided
    budget: np.ndarray  # steps left
    reserve: np.ndarray  # those of them that are only for a run with no verdict at all
    first_length: np.ndarray  # of its first window: the unit in which its horizons are set
    period: np.ndarray  # of the forcing; NaN if there is none, or if it never repeats
    sizes: np.ndarray  # (states, runs): how far each signed state has been from zero; else 1
    peak: np.ndarray  # (states, runs): the highest level that has been seen

    @classmethod
    def after(cls, leg: Leg, first: int, system: System) -> Self:
        """The runs of a leg from time 0, to go on under `system`, with indices from `first` on."""
        solver = system.solver
        if solver.rtol > LOOSEST_RTOL and not system.terms.random:
            system = system.with_solver(replace(solver, rtol=LOOSEST_RTOL))
        ensemble = leg.end if system is leg.end.system else leg.end.moved_to(system)
        budget = np.full(ensemble.count, float(solver.max_steps))
        length = ensemble.t
        if solver.fixed:
            budget = np.maximum(budget, FIXED_STEP_ALLOWANCE * leg.steps)
        else:
            length = length * np.minimum(1, _FIRST_WINDOW_STEPS / leg.steps)
        period = structure_of(system).period(ensemble)
        pace = ensemble.t / np.maximum(leg.steps, 1)
        if system.terms.ticking:
            length = _FIRST_WINDOW_STEPS * pace
        if np.isfinite(period).any():
            for_periods = _LEAST_PERIODS * period / pace / Solver.max_steps
            budget = np.fmax(budget, solver.max_steps * np.minimum(for_periods, _MOST_BUDGETS))
        sizes = np.ones_like(ensemble.y)
        for row in np.flatnonzero(~system.population):
            sizes[row] = np.where(leg.sizes[row] > 0, leg.sizes[row], 1.0)
        peak = np.fmax(
            to_levels(leg.end.system, leg.sizes, sizes), to_levels(system, ensemble.y, sizes)
        )
        index = np.arange(first, first + ensemble.count)
        reserve = (0 if system.terms.random else _RESERVES) * budget
        return cls(ensemble, index, budget + reserve, reserve, length, period, sizes, peak)

    @property
    def system(self) -> System:
        return self.ensemble.system

    @property
    def structure(self) -> Structure:
        return structure_of(self.system)

    @property
    def count(self) -> int:
        return len(self.index)

    @property
    def values(self) -> Values:
        """The parameters, the memory of events, and the time that each run has reached."""
        return {**self.ensemble.values, **self.ensemble.memory, "t": self.ensemble.t}

    @property
    def levels(self) -> np.ndarray:
        return self.to_levels(self.ensemble.y)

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

    def at(self, ensemble: Ensemble) -> Self:
        """The same runs at other states or times."""
        return replace(self, ensemble=ensemble)

    def rounded_up(self, length: np.ndarray) -> np.ndarray:
        """To whole periods of any forcing, or else to whole steps of the noise or of a scheme."""
        noise = self.system.terms.noise
        step = noise.dt if noise else self.system.solver.dt
        unit = np.where(np.isfinite(self.period), self.period, step or np.nan)
        return np.where(np.isnan(unit), length, np.ceil(length / unit) * unit)

    def past_switches(self) -> Self:
        """Take each run a window beyond the last one-off change in its equations.

        A rule that changes once, even after time.end, is part of the long run.
        """
        switches = self.structure.forcing.one_off_times
        if not switches:
            return self
        times = Evaluator(switches)(self.ensemble.values, self.count)
        last = np.where(np.isfinite(times), times, 0).max(axis=0)
        now = self.ensemble.t
        if (last < now).all():
            return self
        stop = np.where(last < now, now, now + self.rounded_up(last + self.first_length - now))
        return self.at(self.ensemble.advance(stop).end)
