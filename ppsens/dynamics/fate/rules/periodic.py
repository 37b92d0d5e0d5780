"""The rule for a run that repeats, on a section or over the period of its forcing.

Each state must come back to the same level period after period, or be dying out.
"""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.levels import resolution
from ppsens.dynamics.fate.outcomes import Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.rules import invasion
from ppsens.dynamics.fate.rules.loops import CLOSES, NEARLY_CLOSES, jitter, loops_per_period
from ppsens.dynamics.fate.verdict import Verdict
from ppsens.dynamics.fate.window import Window

_LEAST_RETURNS = 3  # the ends of two periods
# The change per period of a converged cycle, as a share of its span. It is relaxed in proportion
# for a solver whose tolerance is looser than the one below.
_REPEATS = 1e-6
_REPEATS_RTOL = 1e-8
_CLEAR_MOTION = 100  # times the solver's resolution


class _Recurrence(NamedTuple):
    """Averages over the later half of the returns, which evens out the error of each."""

    periods: np.ndarray  # how many whole periods that half holds
    period: np.ndarray
    change: np.ndarray  # (states, runs): of level, per period
    earlier_period: np.ndarray  # over the half before


def applies(now: Window) -> np.ndarray:
    return now.loops >= _LEAST_RETURNS


def judge(runs: Pending, now: Window) -> Verdict:
    solver = runs.system.solver
    noise = resolution(solver)
    loops = loops_per_period(solver, now, CLOSES)
    periods, period, change, earlier_period = _recurrence(now, loops)
    scatter = jitter(solver, period)

    allowed = _REPEATS * max(1, solver.rtol / _REPEATS_RTOL) + scatter / periods
    stays = (abs(change) <= allowed * now.span + noise) & ~now.buried & ~now.absent
    falling = runs.system.population[:, None] & ~stays & ~now.absent
    accounted = stays | now.absent | (falling & ((change < 0) | now.buried))
    found = (loops > 0) & accounted.all(axis=0)
    # Returns that slow down are passing ever closer to a chain of saddles, not repeating.
    found &= abs(earlier_period / period - 1) <= CLOSES + scatter
    moving = (stays & (now.span > _CLEAR_MOTION * noise)).any(axis=0)
    if not runs.forced:
        found &= moving  # a state at rest crosses a section only by round-off

    # Without the falling states, the others must still be on the same cycle.
    closure = np.where(stays, NEARLY_CLOSES * now.span + _CLEAR_MOTION * noise, np.inf)
    decline = invasion.Decline(falling, change / period, periods * period)
    return Verdict(
        found=invasion.confirm(runs, now, found, decline, closure=closure),
        windows=np.ones(runs.count),
        lost=falling | now.absent,
        unbounded=np.zeros(runs.count, bool),
        regime=np.where(moving, Regime.CYCLE, Regime.STEADY),
        period=np.where(moving, period, np.nan),
    )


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
        earlier_period=(times[lag, each] - times[2 * lag, each]) / periods,
    )
