"""What a rule concludes from one window, and the book in which conclusions become fates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ppsens.dynamics.fate.outcomes import Fate, Outcome, Regime, outcome_of
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.fate.rules.equilibrium import Rest
from ppsens.engine.status import Status
from ppsens.engine.system import System

#: The `windows` of a verdict that is worth improving on for as long as there are steps.
UNTIL_STEPS_RUN_OUT = np.inf


@dataclass(frozen=True)
class Verdict(RunRecord):
    """Arrays are (runs,) but for `lost`. The others mean nothing where `found` is false."""

    found: np.ndarray
    windows: np.ndarray  # how many in a row must agree before it is accepted
    lost: np.ndarray  # (states, runs)
    unbounded: np.ndarray
    regime: np.ndarray
    period: np.ndarray

    @classmethod
    def none(cls, states: int, count: int) -> Self:
        return cls(
            found=np.zeros(count, bool),
            windows=np.zeros(count),
            lost=np.zeros((states, count), bool),
            unbounded=np.zeros(count, bool),
            regime=np.zeros(count, np.int8),
            period=np.zeros(count),
        )

    def put(self, runs: np.ndarray, part: Self) -> None:
        """Overwrite the runs that a mask marks with `part`, which holds just those."""
        for own, given in zip(vars(self).values(), vars(part).values(), strict=True):
            own[..., runs] = given

    def agrees_with(self, other: Self) -> np.ndarray:
        """Whether the outcome is the same. The regime may still be coming into focus."""
        return (self.lost == other.lost).all(axis=0) & (self.unbounded == other.unbounded)


class Decisions:
    """The fates of all the runs, filled in as they are decided. The rest stay undetermined."""

    def __init__(self, system: System, count: int) -> None:
        self._system = system
        self._on_attractor = np.zeros(count, bool)
        self._fate = Fate(
            outcome=np.full(count, Outcome.UNDETERMINED, np.int8),
            regime=np.full(count, Regime.UNDETERMINED, np.int8),
            persists=np.zeros((system.size, count), bool),
            period=np.full(count, np.nan),
            return_rate=np.full(count, np.nan),
            state=np.full((system.size, count), np.nan),
            time=np.full(count, np.nan),
            provisional=np.zeros(count, bool),
        )

    def note_arrivals(self, runs: Pending) -> np.ndarray:
        """Record the runs that stopped before time.end, and return a mask of the others."""
        status = runs.ensemble.status
        going = status == Status.OK
        if not going.all():
            self._fate.outcome[runs.index[~going]] = Outcome.FAILED
            self._note_blow_ups(runs)
        return going

    def note_stops(self, runs: Pending) -> np.ndarray:
        """Record the runs that stopped beyond time.end, and return a mask of the others.

        Running out of steps or stalling is no failure out here: it leaves the fate undetermined.
        """
        status = runs.ensemble.status
        going = status == Status.OK
        if not going.all():
            broken = np.isin(status, [Status.INVALID, Status.NEGATIVE, Status.UNDERFLOW])
            self._fate.outcome[runs.index[broken]] = Outcome.FAILED
            self._note_blow_ups(runs)
        return going

    def accept_rest(self, runs: Pending, rest: Rest, accepted: np.ndarray) -> None:
        at = accepted.nonzero()[0]
        if not at.size:
            return
        index = self._note_survivors(runs, rest.lost, at)
        self._on_attractor[index] = True
        self._fate.regime[index] = Regime.STEADY
        self._fate.return_rate[index] = rest.return_rate[at]

    def accept(self, runs: Pending, verdict: Verdict, accepted: np.ndarray) -> None:
        at = accepted.nonzero()[0]
        if not at.size:
            return
        index = self._note_survivors(runs, verdict.lost, at)
        unbounded = verdict.unbounded[at]
        self._on_attractor[index] = ~unbounded
        self._fate.outcome[index[unbounded]] = Outcome.UNBOUNDED
        self._fate.regime[index] = verdict.regime[at]
        self._fate.period[index] = verdict.period[at]
        self._fate.provisional[index] = verdict.windows[at] == UNTIL_STEPS_RUN_OUT

    def made(self, runs: Pending) -> np.ndarray:
        """Which of these runs have an outcome."""
        open_ = self._fate.outcome[runs.index] == Outcome.UNDETERMINED
        return self._on_attractor[runs.index] | ~open_

    def finish(self) -> Fate:
        outcome = outcome_of(self._system, self._fate.persists)
        np.copyto(self._fate.outcome, outcome, where=self._on_attractor)
        return self._fate

    def _note_blow_ups(self, runs: Pending) -> None:
        """The largest population is the one that blew up. Of the others nothing is known."""
        blown = runs.ensemble.status == Status.BLEW_UP
        levels = np.where(self._system.population[:, None], runs.levels, -np.inf)[:, blown]
        self._fate.outcome[runs.index[blown]] = Outcome.UNBOUNDED
        self._fate.persists[:, runs.index[blown]] = levels == levels.max(axis=0)

    def _note_survivors(self, runs: Pending, lost: np.ndarray, at: np.ndarray) -> np.ndarray:
        """For the pending runs at these positions. Returns their positions among all the runs."""
        index = runs.index[at]
        population = self._system.population[:, None]
        self._fate.persists[:, index] = population & ~lost.take(at, axis=1)
        self._fate.state[:, index] = runs.ensemble.y.take(at, axis=1)
        self._fate.time[index] = runs.ensemble.t[at]
        return index
