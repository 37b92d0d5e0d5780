"""Following runs through ever longer stretches, and asking the rules after each."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ppsens.dynamics.fate.outcomes import Aim, Fate, Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord, batches
from ppsens.dynamics.fate.rules import closing, equilibrium, periodic, spiral, trend, wandering
from ppsens.dynamics.fate.rules.loops import NEARLY_CLOSES, loops_per_period
from ppsens.dynamics.fate.rules.trend import PowerLaw
from ppsens.dynamics.fate.rules.wandering import Known, Request
from ppsens.dynamics.fate.verdict import Decisions, Verdict
from ppsens.dynamics.fate.window import (
    HORIZON,
    STEPS_FOR_ANOTHER,
    Stretch,
    Summary,
    Window,
    simulate_window,
)
from ppsens.engine.ensemble import Leg
from ppsens.engine.runs import Runs
from ppsens.engine.system import System

# In first windows.
_TREND_HORIZON = 1e3  # equations with a trend in t are not judged sooner, as it may yet tell
_COARSE_TIME = 1e-2 * HORIZON  # from here on a fast change can pass for a singularity
_GIVE_UP = 4 * HORIZON  # leaves room for one window that ends beyond the horizon

# A run is surveyed once a window has this many loops: the fewer if they are far from closing.
_LOOPS_TO_SURVEY = 12
_MANY_LOOPS = 150
_MOST_SIMPLE_LOOPS = 2  # a run that nearly closes after so few is nearing a cycle, and on no torus
_SHARE_OF_LAST_STEPS = 0.8  # that a survey is planned to take, where few are left
# Early surveys settle the plain cases, whose averages need no accurate path.
_FIRST_EXACT_SURVEY = 6  # counting windows from 0
_ROUGHER = 1000
_ROUGHEST_RTOL = 1e-6
_LASTING_CHAOS = 4  # surveys in a row, where it matters that chaos is no long transient

# Under noise some models never give an answer. So where many runs are slow to, a few are followed
# first, and the rest only if enough of those were decided.
_SURVEYS_BEFORE_SCOUTING = 4
_WORTH_SCOUTING = 256
_LEAST_WORTH_SURVEYING = 0.5  # of the last survey's length
_SCOUTS = 32
_LEAST_SCOUTS_DECIDED = 4

# A run that is out of steps keeps its standing verdict, if this many windows in a row gave it.
_AGREED_WHEN_SPENT = 2
# Runs are followed in groups whose Jacobians have at most this many entries: 32 MB.
_MOST_JACOBIAN_ENTRIES = 2**22


@dataclass(frozen=True)
class _Standing(RunRecord):
    """The latest verdict on each run."""

    verdict: Verdict
    agreed: np.ndarray  # how many stretches in a row gave it
    known: Known

    @classmethod
    def none(cls, runs: Pending) -> "_Standing":
        shape = (runs.system.size, runs.count)
        return cls(Verdict.none(*shape), np.zeros(runs.count, int), Known.nothing(*shape))

    def after(self, verdict: Verdict, known: Known) -> "_Standing":
        streak = np.where(verdict.agrees_with(self.verdict), self.agreed + 1, 1)
        return _Standing(verdict, np.where(verdict.found, streak, 0), known)


@dataclass(frozen=True)
class _History(RunRecord):
    """What is remembered of the windows so far."""

    window: Summary  # the latest
    power_law: PowerLaw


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
        if not self._waiting:
            return
        runs = Pending.join(self._waiting)
        self._waiting = []
        for group in _groups(runs):
            if self._system.terms.random:
                _follow_by_surveys(group, self._decisions)
            else:
                _follow_by_windows(group, self._decisions, self._aim)


def _groups(runs: Pending) -> Iterator[Pending]:
    """The forced runs apart from the others, and few enough at once for a large model."""
    most = max(1, _MOST_JACOBIAN_ENTRIES // runs.system.size**2)
    for some in batches(np.isfinite(runs.period), most):
        yield runs if len(some) == runs.count else runs.take(some)


@dataclass(frozen=True)
class _Surveying(RunRecord):
    runs: Pending
    standing: _Standing
    length: np.ndarray  # of the next survey


def _follow_by_surveys(runs: Pending, decisions: Decisions) -> None:
    """Under noise nothing rests or repeats, so there is no use for windows."""
    left = _Surveying(runs, _Standing.none(runs), runs.first_length)
    left = _keep_surveying(left, decisions, _SURVEYS_BEFORE_SCOUTING)
    if left.runs.count > _WORTH_SCOUTING:
        first = np.arange(left.runs.count) < _SCOUTS
        scouts = left.subset(first)
        _keep_surveying(scouts, decisions)
        if decisions.made(scouts.runs).sum() < _LEAST_SCOUTS_DECIDED:
            return
        left = left.subset(~first)
    _keep_surveying(left, decisions)


def _keep_surveying(left: _Surveying, decisions: Decisions, most: float = math.inf) -> _Surveying:
    """The runs that are still open after at most so many more surveys."""
    while left.runs.count and most > 0:
        runs = left.runs
        request = Request(left.length, np.zeros(runs.count, bool), left.standing.known)
        surveyed = wandering.judge(runs, request, regimes=False)
        standing = left.standing.after(surveyed.verdict, surveyed.known)
        going = decisions.note_stops(surveyed.runs) & ~surveyed.known.community.hopeless
        going = _undecided(runs, surveyed.runs, standing, going, decisions, Aim.SURVIVORS)
        # What follows a collapse is soon clear, however long it was in coming.
        steps = runs.budget - surveyed.runs.budget
        affordable = _SHARE_OF_LAST_STEPS * surveyed.runs.budget / steps
        longer = np.minimum(2, affordable) * (surveyed.runs.ensemble.t - runs.ensemble.t)
        length = np.where(surveyed.upset, runs.first_length, longer)
        going &= surveyed.upset | (affordable > _LEAST_WORTH_SURVEYING)
        left = _Surveying(surveyed.runs, standing, length).subset(going)
        most -= 1
    return left


def _follow_by_windows(runs: Pending, decisions: Decisions, aim: Aim) -> None:
    standing = _Standing.none(runs)
    history: _History | None = None
    for number in itertools.count():
        stretch = simulate_window(runs, history.window if history else None, number)
        now = stretch.now
        going = decisions.note_stops(stretch.runs) & ~_suspect_end(stretch.runs, now)
        power_law = history.power_law.after(now) if history else PowerLaw.unseen(now)
        verdict = _judge(stretch, power_law, going)

        moved = stretch.runs
        known = standing.known
        due, request = _surveys_due(moved, now, standing)
        due &= going & ~verdict.found
        if due.any():
            surveyed = _survey(moved.subset(due), request.subset(due), aim, number)
            verdict.put(due, surveyed.verdict)
            known = known.with_part(due, surveyed.known)
            moved = moved.with_part(due, surveyed.runs)
            going &= decisions.note_stops(moved)

        standing = standing.after(verdict, known)
        going = _undecided(runs, moved, standing, going, decisions, aim)
        going = _not_at_rest(moved, going, decisions)
        if not going.any():
            return
        runs = moved.subset(going)
        standing = standing.subset(going)
        history = _History(now.summary(), power_law).subset(going)


def _survey(runs: Pending, request: Request, aim: Aim, number: int) -> wandering.Surveyed:
    """After the window of this number."""
    regimes = aim is not Aim.SURVIVORS
    system = runs.system
    solver = system.solver
    if solver.fixed or number >= _FIRST_EXACT_SURVEY:
        return wandering.judge(runs, request, regimes)
    rough = system.with_solver(replace(solver, rtol=min(_ROUGHER * solver.rtol, _ROUGHEST_RTOL)))
    surveyed = wandering.judge(runs.at(runs.ensemble.moved_to(rough)), request, regimes)
    return replace(surveyed, runs=surveyed.runs.at(surveyed.runs.ensemble.moved_to(system)))


def _not_at_rest(runs: Pending, going: np.ndarray, decisions: Decisions) -> np.ndarray:
    """Record the `going` runs that are within reach of an equilibrium, and return the others."""
    if runs.structure.driven or not going.any():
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


def _judge(stretch: Stretch, power_law: PowerLaw, going: np.ndarray) -> Verdict:
    """Ask each rule in turn, the most exact first, about the runs that have no verdict yet."""
    runs = stretch.runs
    now = stretch.now
    before = stretch.before
    verdict = Verdict.none(runs.system.size, runs.count)

    def consult(rule: Callable[..., Verdict], applies: np.ndarray, *more: RunRecord) -> None:
        asked = going & applies & ~verdict.found
        if asked.any():
            verdict.put(asked, rule(*(record.subset(asked) for record in (runs, now, *more))))

    consult(periodic.judge_steps, periodic.applies_to_steps(runs, now))
    consult(periodic.judge, periodic.applies(now))
    if before:
        consult(closing.judge, closing.applies(runs, now, before), before)
        consult(spiral.judge, spiral.applies(runs, now, before), before)
        consult(trend.judge, going, before, power_law)
    return verdict


def _surveys_due(runs: Pending, now: Window, standing: _Standing) -> tuple[np.ndarray, Request]:
    """Which runs have gone round for long enough without closing, and what to ask of a survey."""
    many = now.loops >= _MANY_LOOPS
    due = now.loops >= _LOOPS_TO_SURVEY
    if due.any():
        lag = loops_per_period(runs.system.solver, now, NEARLY_CLOSES)
        far_from_closing = (lag == 0) | (lag > _MOST_SIMPLE_LOOPS)
        due &= many | far_from_closing | standing.verdict.found
        # On a section of a single state every return is the same.
        many &= far_from_closing | (runs.structure.driven and not runs.forced)
    # A flow in the plane can be nothing but a cycle, though a scheme's map can.
    if not (runs.system.solver.fixed or runs.structure.driven):
        many &= (~now.absent & (now.overlap > 0)).sum(axis=0) > 2
    affordable = np.minimum(1, _SHARE_OF_LAST_STEPS * runs.budget / now.steps)
    return due, Request(affordable * now.duration, many, standing.known)


def _undecided(
    before: Pending,
    runs: Pending,
    standing: _Standing,
    going: np.ndarray,
    decisions: Decisions,
    aim: Aim,
) -> np.ndarray:
    """Record the verdicts that are convincing, and return the runs that are to be followed on."""
    verdict = standing.verdict
    convincing = verdict.found & (standing.agreed >= verdict.windows)
    if aim is not Aim.SURVIVORS:
        convincing &= (verdict.regime != Regime.UNDETERMINED) | verdict.unbounded
    if aim is Aim.ATTRACTOR:
        convincing &= (verdict.regime != Regime.IRREGULAR) | (standing.agreed >= _LASTING_CHAOS)
    if runs.structure.forcing.aperiodic:
        convincing &= runs.reach >= _TREND_HORIZON
    # A stretch that is cut short would be wasted, and might hold a collapse that goes unseen.
    spent = runs.budget < STEPS_FOR_ANOTHER * (before.budget - runs.budget)
    convincing |= (
        spent & verdict.found & (standing.agreed >= np.minimum(verdict.windows, _AGREED_WHEN_SPENT))
    )
    decisions.accept(runs, verdict, going & convincing)
    return going & ~convincing & (runs.reach < _GIVE_UP)
