"""The rule for a run that repeats, on a section, over the period of its forcing or step for step.

Each state must come back to the same level period after period, as exactly as the solver can tell,
or be dying out.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.course import BLOCKS
from ppsens.dynamics.fate.levels import BURIED, FINEST_RTOL, resolution
from ppsens.dynamics.fate.lyapunov import divergence
from ppsens.dynamics.fate.outcomes import Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.rules import invasion
from ppsens.dynamics.fate.rules.loops import CLOSES, NEARLY_CLOSES, jitter, loops_per_period
from ppsens.dynamics.fate.verdict import Verdict
from ppsens.dynamics.fate.window import RETURNS, Returns, Window
from ppsens.engine.observers import Samples, Statistics

_CLEAR_FALL = 1.0  # levels in a window
_LEAST_RETURNS = 3  # the ends of two periods
_CLEAR_MOTION = 100  # times the solver's resolution
# With fewer steps of a scheme than this in a loop, a line between two says little of the orbit.
_LEAST_STEPS_IN_LOOP = 8
# A drift is lasting if it keeps this share of its pace from one half of the returns to the next,
# and would at that rate still go this many levels.
_PACE_KEPT = 0.9
_FAR_TO_GO = 1e-3


class _Recurrence(NamedTuple):
    """Averages over the later half of the returns, which evens out the error of each."""

    periods: np.ndarray  # how many whole periods that half holds
    period: np.ndarray
    change: np.ndarray  # (states, runs): of level, per period
    latest_change: np.ndarray  # the same, over the last period alone
    earlier_period: np.ndarray  # over the half before
    earlier_change: np.ndarray


def applies(now: Window) -> np.ndarray:
    return now.loops >= _LEAST_RETURNS


def judge(runs: Pending, now: Window) -> Verdict:
    solver = runs.system.solver
    noise = resolution(solver)
    loops = loops_per_period(solver, now, CLOSES)
    recurrence = _recurrence(now, loops)
    period = recurrence.period
    change = recurrence.change
    scatter = jitter(solver, now, period / np.maximum(loops, 1))

    error = noise * np.maximum(now.span, 1)
    stays = abs(change) <= scatter / recurrence.periods * now.span + error
    stays &= ~now.buried & ~now.absent
    falling = runs.system.population[:, None] & ~stays & ~now.absent
    accounted = stays | now.absent | (falling & ((change < 0) | now.buried))
    found = (loops > 0) & accounted.all(axis=0)
    # A plain number that has just come down to its floor repeats there exactly.
    floored = (now.last < BURIED) & (now.drift < -_CLEAR_FALL) & ~runs.system.logarithmic[:, None]
    found &= ~(stays & floored & runs.system.population[:, None]).any(axis=0)
    # Returns that slow down are passing ever closer to a chain of saddles, not repeating.
    found &= abs(recurrence.earlier_period / period - 1) <= CLOSES + scatter
    # A mean change of 0 is also what two alternating loops give.
    alternates = abs(recurrence.latest_change) > scatter * now.span + _CLEAR_MOTION * error
    found &= ~(stays & alternates).any(axis=0)

    moving = stays & (now.span > _CLEAR_MOTION * noise)
    if not now.returns.timed.all():
        # A state at rest crosses a section only by round-off, and a lone one is always on it.
        found &= moving.sum(axis=0) >= 2
        if solver.dt:
            found &= period >= _LEAST_STEPS_IN_LOOP * loops * solver.dt
            found &= ~_chaotic(runs, now, stays, found & (scatter > CLOSES))
    elif found.any():
        moving[:, found] = swings(runs.subset(found), period[found], stays[:, found])

    # Without the falling states, the others must still be on the same cycle.
    closure = np.where(stays, NEARLY_CLOSES * now.span + _CLEAR_MOTION * noise, np.inf)
    decline = invasion.Decline(falling, change / period, recurrence.periods * period)
    cycling = moving.any(axis=0)
    return Verdict(
        found=invasion.confirm(runs, now, found, decline, closure=closure),
        windows=np.ones(runs.count),
        lost=falling | now.absent,
        unbounded=np.zeros(runs.count, bool),
        regime=np.where(cycling, Regime.CYCLE, Regime.STEADY),
        period=np.where(cycling, period, np.nan),
    )


def may_creep(runs: Pending, now: Window, staying: np.ndarray) -> np.ndarray:
    """(runs,): where a `staying` state drifts on, by no more than the solver's error could explain.

    It may be that error, or a slow variable such as a habitat. Only a tighter tolerance can tell.
    """
    solver = runs.system.solver
    if solver.fixed or solver.rtol <= FINEST_RTOL:
        return np.zeros(runs.count, bool)
    recurrence = _recurrence(now, loops_per_period(solver, now, CLOSES))
    change = abs(recurrence.change)
    kept = recurrence.change / recurrence.earlier_change
    lasts = (kept > _PACE_KEPT) & (kept < 1 / _PACE_KEPT)
    lasts &= change * recurrence.periods * kept > _FAR_TO_GO * (1 - kept)
    legible = change > resolution(replace(solver, rtol=FINEST_RTOL)) * np.maximum(now.span, 1)
    return (staying & lasts & legible).any(axis=0)


def applies_to_steps(runs: Pending, now: Window) -> np.ndarray:
    """Whether a scheme's loops are short enough for it to repeat step for step."""
    dt = runs.system.solver.dt
    if not dt or runs.structure.driven:
        return np.zeros(runs.count, bool)
    return applies(now) & (now.duration <= now.loops * dt * (RETURNS // 2))


def judge_steps(runs: Pending, now: Window) -> Verdict:
    """As `judge`, with each of a scheme's next steps for a return."""
    dt = runs.system.solver.dt
    assert dt
    start = runs.ensemble
    steps = np.arange(float(RETURNS))
    leg = start.advance(start.t + steps[-1] * dt, samples=Samples(steps, start.t, dt))
    times = leg.end.t - steps[:, None] * dt
    returns = Returns(times, runs.to_levels(leg.samples[:, ::-1]), np.ones(runs.count, bool))
    return judge(runs, replace(now, returns=returns, loops=np.full(runs.count, RETURNS)))


def swings(runs: Pending, period: np.ndarray, staying: np.ndarray) -> np.ndarray:
    """(runs,): whether the `staying` states move within one period, once the others are gone.

    Seasons need not move a community: an epidemic that dies out takes them with it.
    """
    start = runs.ensemble.changed(y=runs.from_levels(np.where(staying, runs.levels, -np.inf)))
    stop = start.t + period
    leg = start.advance(stop, statistics=Statistics(start.t, stop, extrema=True))
    # A state that only settles, now that the others are gone, moves one way and does not swing.
    span = runs.to_levels(leg.high) - runs.to_levels(leg.low)
    span -= abs(runs.to_levels(leg.end.y) - runs.levels)
    return (staying & ~(span <= _CLEAR_MOTION * resolution(runs.system.solver))).any(axis=0)


def _chaotic(runs: Pending, now: Window, staying: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """A coarse scheme's returns scatter so widely that a band of chaos could hide among them."""
    chaotic = np.zeros_like(asked)
    if asked.any():
        some = runs.subset(asked)
        block = some.rounded_up(now.duration[asked] / BLOCKS)
        chaotic[asked] = divergence(some, block, staying[:, asked]).chaotic
    return chaotic


def _recurrence(now: Window, loops: np.ndarray) -> _Recurrence:
    times = now.returns.times
    levels = now.returns.levels
    kept = np.minimum(now.loops, len(times)).astype(int)
    periods = np.maximum((kept - 1) // (2 * np.maximum(loops, 1)), 1)
    lag = periods * loops
    each = np.arange(len(loops))
    return _Recurrence(
        periods,
        period=(times[0] - times[lag, each]) / periods,
        change=(levels[:, 0] - levels[:, lag, each]) / periods,
        latest_change=levels[:, 0] - levels[:, loops, each],
        earlier_period=(times[lag, each] - times[2 * lag, each]) / periods,
        earlier_change=(levels[:, lag, each] - levels[:, 2 * lag, each]) / periods,
    )
