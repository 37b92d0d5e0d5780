"""Following runs without noise through ever longer windows, and asking the rules after each."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ppsens.dynamics.fate.levels import FINEST_RTOL
from ppsens.dynamics.fate.outcomes import Aim, Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.fate.rules import closing, equilibrium, periodic, spiral, trend, wandering
from ppsens.dynamics.fate.rules.loops import NEARLY_CLOSES, loops_per_period
from ppsens.dynamics.fate.rules.trend import PowerLaw
from ppsens.dynamics.fate.rules.wandering import Request
from ppsens.dynamics.fate.standing import SHARE_OF_LAST_STEPS, Standing, undecided
from ppsens.dynamics.fate.verdict import Decisions, Verdict
from ppsens.dynamics.fate.window import (
    HORIZON,
    Stretch,
    Summary,
    Window,
    simulate_window,
)
from ppsens.dynamics.field import field_of

# In first windows. From here on a fast change can pass for a singularity.
_COARSE_TIME = 1e-2 * HORIZON

# A run is surveyed once a window has this many loops: the fewer if they are far from closing.
_LOOPS_TO_SURVEY = 12
_MANY_LOOPS = 150
_LOOPS_FOR_TORUS = 1000  # in fewer, the approach to a weakly stable cycle would not show
_MOST_SIMPLE_LOOPS = 2  # a run that nearly closes after so few is nearing a cycle, and on no torus
_PHASES = np.arange(16) * 0.618034 % 1  # of the forcing, in step with no season

# Early surveys settle the plain cases, whose averages need no accurate path. Across kinks an
# accurate one takes several times the steps, so there all surveys are rough.
_FIRST_EXACT_SURVEY = 6  # counting windows from 0
_ROUGHER = 1000
_ROUGHEST_RTOL = 1e-6


@dataclass(frozen=True)
class _History(RunRecord):
    """What is remembered of the windows so far."""

    window: Summary  # the latest
    power_law: PowerLaw


def follow(runs: Pending, decisions: Decisions, aim: Aim) -> None:
    standing = Standing.none(runs)
    history: _History | None = None
    for number in itertools.count():
        stretch = simulate_window(runs, history.window if history else None, number)
        now = stretch.now
        going = decisions.note_stops(stretch.runs) & ~_suspect_end(stretch.runs, now)
        power_law = history.power_law.after(now) if history else PowerLaw.unseen(now)
        verdict, creeping = _judge(stretch, power_law, going)
        if creeping.any():
            follow(_at_finest(stretch.runs.subset(creeping)), decisions, aim)
            going &= ~creeping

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

        free = _free_of_seasons(moved, verdict, known.chaotic)
        verdict.regime[free] = Regime.UNDETERMINED
        standing = standing.after(verdict, known)
        going = undecided(runs, moved, standing, going, decisions, aim)
        going = not_at_rest(moved, going, decisions)
        free &= going & (standing.agreed >= verdict.windows)
        if free.any():
            follow(_without_seasons(moved, verdict.lost).subset(free), decisions, aim)
            going &= ~free
        if not going.any():
            return
        runs = moved.subset(going)
        standing = standing.subset(going)
        history = _History(now.summary(), power_law).subset(going)


def not_at_rest(runs: Pending, going: np.ndarray, decisions: Decisions) -> np.ndarray:
    """Record the `going` runs that are within reach of an equilibrium, and return the others."""
    if runs.structure.driven or not going.any():
        return going
    rest = equilibrium.judge(runs)
    decisions.accept_rest(runs, rest, going & rest.found)
    return going & ~rest.found


def _free_of_seasons(runs: Pending, verdict: Verdict, chaotic: np.ndarray) -> np.ndarray:
    """Where the seasons act only on populations that are lost, or have a strength of 0.

    The others may have a cycle of their own, which would never be seen to close once a season,
    and would pass for a torus.
    """
    torus = (verdict.regime == Regime.IRREGULAR) & ~chaotic
    free = verdict.found & (torus | (verdict.regime == Regime.UNDETERMINED))
    if not (runs.forced and free.any()) or runs.system.terms.ticking:
        return np.zeros(runs.count, bool)
    x = np.where(verdict.lost, 0.0, runs.ensemble.states)
    field = field_of(runs.system, discrete=False)
    first, *others = (
        field(x, {**runs.values, "t": runs.ensemble.t + phase * runs.period}).rates
        for phase in _PHASES
    )
    return free & ((np.array(others) == first) | verdict.lost).all(axis=(0, 1))


def _without_seasons(runs: Pending, lost: np.ndarray) -> Pending:
    y = runs.from_levels(np.where(lost, -np.inf, runs.levels))
    return replace(runs, ensemble=runs.ensemble.changed(y=y), period=np.full(runs.count, np.nan))


def _at_finest(runs: Pending) -> Pending:
    system = runs.system.with_solver(replace(runs.system.solver, rtol=FINEST_RTOL))
    return runs.at(runs.ensemble.moved_to(system))


def _suspect_end(runs: Pending, now: Window) -> np.ndarray:
    """Where a population came to a sudden end so far out in time that it proves nothing."""
    far_out = runs.reach >= _COARSE_TIME
    if not far_out.any():
        return far_out
    return far_out & ((now.last == -np.inf) & ~now.absent).any(axis=0)


def _judge(stretch: Stretch, power_law: PowerLaw, going: np.ndarray) -> tuple[Verdict, np.ndarray]:
    """Ask each rule in turn, the most exact first, about the runs that have no verdict yet.

    Also returns the runs that repeat only as far as their tolerance can tell.
    """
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
    creeping = verdict.found.copy()
    if creeping.any():
        own = (runs.subset(creeping), now.subset(creeping), ~verdict.lost[:, creeping])
        creeping[creeping] = periodic.may_creep(*own)
    if before:
        consult(closing.judge, closing.applies(runs, now, before), before)
        consult(spiral.judge, spiral.applies(runs, now, before), before)
        consult(trend.judge, going, before, power_law)
    return verdict, creeping


def _surveys_due(runs: Pending, now: Window, standing: Standing) -> tuple[np.ndarray, Request]:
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
    affordable = SHARE_OF_LAST_STEPS * now.duration * runs.budget / now.steps
    length = np.minimum(np.maximum(now.duration, 2 * standing.known.length), affordable)
    lasting = now.loops * length / now.duration >= _LOOPS_FOR_TORUS
    return due, Request(length, many & lasting, standing.known)


def _survey(runs: Pending, request: Request, aim: Aim, number: int) -> wandering.Surveyed:
    """After the window of this number."""
    regimes = aim.regimes
    system = runs.system
    solver = system.solver
    if solver.fixed or (number >= _FIRST_EXACT_SURVEY and system.smooth):
        return wandering.judge(runs, request, regimes)
    rough = system.with_solver(replace(solver, rtol=min(_ROUGHER * solver.rtol, _ROUGHEST_RTOL)))
    surveyed = wandering.judge(runs.at(runs.ensemble.moved_to(rough)), request, regimes)
    return replace(surveyed, runs=surveyed.runs.at(surveyed.runs.ensemble.moved_to(system)))
