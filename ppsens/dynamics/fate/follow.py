"""Following runs through ever longer windows, and asking the rules after each."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate.outcomes import Fate
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.fate.rules import bounded, equilibrium, periodic, trend
from ppsens.dynamics.fate.rules.trend import PowerLaw
from ppsens.dynamics.fate.verdict import Decisions, Verdict
from ppsens.dynamics.fate.window import HORIZON, Stretch, Summary, Window, simulate_window
from ppsens.dynamics.field import is_driven
from ppsens.engine.runs import Runs
from ppsens.engine.status import Status
from ppsens.engine.system import System

# In first windows.
_TREND_HORIZON = 1e3  # equations with a trend in t are not judged sooner, as it may yet tell
_COARSE_TIME = 1e-2 * HORIZON  # from here on a fast change can pass for a singularity
_GIVE_UP = 4 * HORIZON  # leaves room for one window that ends beyond the horizon

# A run that is out of steps keeps its standing verdict, if this many windows in a row gave it.
_AGREED_WHEN_SPENT = 2
# Runs are followed in groups whose Jacobians have at most this many entries: 32 MB.
_MOST_JACOBIAN_ENTRIES = 2**22


@dataclass(frozen=True)
class _History(RunRecord):
    """What is remembered of the windows so far."""

    window: Summary  # the latest
    verdict: Verdict  # on that window
    agreed: np.ndarray  # how many windows in a row gave that verdict
    power_law: PowerLaw


def decide(simulated: Runs) -> Fate:
    """The fate of runs that have been simulated to time.end."""
    count = len(simulated.status)
    decider = Decider(simulated.system, count, most=count)
    decider.add(simulated)
    return decider.finish()


class Decider:
    """`decide` for `count` runs that come in batches, following at most `most` of them at once.

    Most runs are usually at rest by time.end. The few others wait to be followed together with
    those of later batches, since a window takes hundreds of NumPy calls however few runs are in
    it, and every call makes the threads contend for the GIL.
    """

    def __init__(self, system: System, count: int, most: int) -> None:
        self._decisions = Decisions(system, count)
        self._most = most
        self._added = 0
        self._waiting: list[Pending] = []

    @np.errstate(all="ignore")
    def add(self, simulated: Runs) -> None:
        runs = Pending.after(simulated.leg, self._added)
        self._added += runs.count
        runs = runs.subset(self._decisions.note_arrivals(runs))
        runs = runs.past_switches()
        runs = runs.subset(self._decisions.note_stops(runs))
        for group in _groups(runs):
            moving = group.subset(_not_at_rest(group, np.ones(group.count, bool), self._decisions))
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
        if self._waiting:
            runs = Pending.join(self._waiting)
            self._waiting = []
            for group in _groups(runs):
                _follow(group, self._decisions)


def _groups(runs: Pending) -> Iterator[Pending]:
    """The forced runs apart from the others, and few enough at once for a large model."""
    most = max(1, _MOST_JACOBIAN_ENTRIES // runs.system.size**2)
    forced = np.isfinite(runs.period)
    for kind in (forced, ~forced):
        members = kind.nonzero()[0]
        for first in range(0, len(members), most):
            some = members[first : first + most]
            yield runs if len(some) == runs.count else runs.take(some)


def _follow(runs: Pending, decisions: Decisions) -> None:
    going = np.ones(runs.count, bool)
    history: _History | None = None
    for number in itertools.count():
        if not going.any():
            return
        runs = runs.subset(going)
        history = history.subset(going) if history else None
        stretch = simulate_window(runs, history.window if history else None, number)
        runs = stretch.runs
        going = decisions.note_stops(runs)
        if history and not going.all():
            spent = runs.ensemble.status == Status.STEP_LIMIT
            decisions.accept(runs, history.verdict, spent & (history.agreed >= _AGREED_WHEN_SPENT))
        going &= ~_suspect_end(runs, stretch.now)

        history = _judge(stretch, history)
        accepted = going & _convincing(runs, history)
        decisions.accept(runs, history.verdict, accepted)
        going &= ~accepted & (runs.reach < _GIVE_UP)
        going = _not_at_rest(runs, going, decisions)


def _not_at_rest(runs: Pending, going: np.ndarray, decisions: Decisions) -> np.ndarray:
    """Record the `going` runs that are within reach of an equilibrium, and return the others."""
    if is_driven(runs.system) or not going.any():
        return going
    rest = equilibrium.judge(runs)
    decisions.accept_rest(runs, rest, going & rest.found)
    return going & ~rest.found


def _suspect_end(runs: Pending, now: Window) -> np.ndarray:
    """Where a population came to a sudden end so far out in time that it proves nothing."""
    far_out = runs.reach >= _COARSE_TIME
    if not far_out.any():
        return far_out
    return far_out & ((now.last == -np.inf) & ~now.absent).any(axis=0)


def _judge(stretch: Stretch, history: _History | None) -> _History:
    """Ask each rule in turn, the most exact first, about the runs that have no verdict yet."""
    runs = stretch.runs
    now = stretch.now
    before = stretch.before
    verdict = Verdict.none(runs.system.size, runs.count)
    verdict = _consult(periodic.judge, periodic.applies(now), verdict, runs, now)
    if history is None or before is None:
        return _History(now.summary(), verdict, verdict.found.astype(int), PowerLaw.unseen(now))

    power_law = history.power_law.after(now)
    verdict = _consult(bounded.judge, bounded.applies(now, before), verdict, runs, now, before)
    verdict = _consult(trend.judge, ~verdict.found, verdict, runs, now, before, power_law)
    streak = np.where(verdict.agrees_with(history.verdict), history.agreed + 1, 1)
    return _History(now.summary(), verdict, np.where(verdict.found, streak, 0), power_law)


def _consult(
    rule: Callable[..., Verdict], applies: np.ndarray, verdict: Verdict, *evidence: RunRecord
) -> Verdict:
    """The verdict, with the rule's own for the runs to which it applies and that had none."""
    asked = applies & ~verdict.found
    if asked.all():
        return rule(*evidence)
    if asked.any():
        verdict.put(asked, rule(*(record.subset(asked) for record in evidence)))
    return verdict


def _convincing(runs: Pending, history: _History) -> np.ndarray:
    convincing = history.verdict.found & (history.agreed >= history.verdict.windows)
    if runs.system.forcing.aperiodic:
        convincing &= runs.reach >= _TREND_HORIZON
    return convincing
