"""Taking runs from time.end to their fates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ppsens.dynamics.fate import by_surveys, by_windows
from ppsens.dynamics.fate.outcomes import Aim, Fate
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import batches
from ppsens.dynamics.fate.verdict import Decisions
from ppsens.engine.ensemble import Leg
from ppsens.engine.runs import Runs
from ppsens.engine.system import System

# Runs are followed in groups whose Jacobians have at most this many entries: 32 MB.
_MOST_JACOBIAN_ENTRIES = 2**22
_SHARE_FOR_A_GLANCE = 0.5  # of the usual steps, and with no reserve


def decide(simulated: Runs, aim: Aim = Aim.REGIME) -> Fate:
    """The fate of runs that have been simulated to time.end."""
    count = len(simulated.status)
    decider = Decider(simulated.system, count, most=count, aim=aim)
    decider.add(simulated)
    return decider.finish()


def survivors(leg: Leg, system: System) -> Fate:
    """As `decide`, for the runs of a leg from time 0 that go on under `system`, without regimes."""
    decider = Decider(system, leg.end.count, most=leg.end.count, aim=Aim.SURVIVORS)
    decider.add_leg(leg)
    return decider.finish()


class Decider:
    """`decide` for `count` runs that come in batches, following at most `most` of them at once.

    Most runs are usually at rest by time.end. The few others wait to be followed together with
    those of later batches, since a window takes hundreds of NumPy calls however few runs are in
    it, and every call makes the threads contend for the GIL.
    """

    def __init__(self, system: System, count: int, most: int, aim: Aim = Aim.REGIME) -> None:
        self._system = system
        self._decisions = Decisions(system, count)
        self._most = most
        self._aim = aim
        self._added = 0
        self._waiting: list[Pending] = []

    def add(self, simulated: Runs) -> None:
        self.add_leg(simulated.leg)

    @np.errstate(all="ignore")
    def add_leg(self, leg: Leg) -> None:
        runs = Pending.after(leg, self._added, self._system)
        if self._aim is Aim.GLANCE:
            budget = _SHARE_FOR_A_GLANCE * (runs.budget - runs.reserve)
            runs = replace(runs, budget=budget, reserve=np.zeros(runs.count))
        self._added += runs.count
        runs = runs.subset(self._decisions.note_arrivals(runs))
        runs = runs.past_switches()
        runs = runs.subset(self._decisions.note_stops(runs))
        for group in _groups(runs):
            moving = group.subset(
                by_windows.not_at_rest(group, np.ones(group.count, bool), self._decisions)
            )
            if moving.count + sum(waiting.count for waiting in self._waiting) > self._most:
                self._follow_waiting()
            if moving.count:
                self._waiting.append(moving)

    @np.errstate(all="ignore")
    def finish(self) -> Fate:
        """The fates, in the order in which the runs were added."""
        self._follow_waiting()
        return self._decisions.finish()

    def _follow_waiting(self) -> None:
        if not self._waiting:
            return
        runs = Pending.join(self._waiting)
        self._waiting = []
        for group in _groups(runs):
            if self._system.terms.random:
                by_surveys.follow(group, self._decisions)
            else:
                by_windows.follow(group, self._decisions, self._aim)


def _groups(runs: Pending) -> Iterator[Pending]:
    """The forced runs apart from the others, and few enough at once for a large model."""
    most = max(1, _MOST_JACOBIAN_ENTRIES // runs.system.size**2)
    for some in batches(np.isfinite(runs.period), most):
        yield runs if len(some) == runs.count else runs.take(some)
