"""The rule for motion that does not repeat, but keeps to its range or winds inwards.

This covers chaos, quasi-periodic motion, and cycles and foci that attract too weakly to be reached.
The evidence is only that it has lasted, so it takes many loops, in two windows running.
"""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.levels import resolution
from ppsens.dynamics.fate.outcomes import Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.rules import invasion
from ppsens.dynamics.fate.rules.loops import CLOSES, NEARLY_CLOSES, loops_per_period
from ppsens.dynamics.fate.verdict import UNTIL_STEPS_RUN_OUT, Verdict
from ppsens.dynamics.fate.window import Summary, Window
from ppsens.dynamics.field import field_of, is_driven, polish

_WINDOWS = 2
_MANY_LOOPS = 150  # before bounded motion counts as lasting
_MANY_LOOPS_IN_PLANE = 32  # a spiral in the plane cannot cross its own earlier loops
_LEAST_LOOPS_BEFORE = 8  # for the window before to have shown the range

# How far the ends of a state's range may move between windows, as shares of its span. Peaks are
# capped by resources and recur closely, but the deepest trough under chaos is a rare event.
_PEAK_SHIFT = 0.03
_TROUGH_SHIFT = 0.25
# Winding inwards lifts the troughs by at least this share of the fall in the peaks. A population
# that is dying out lowers both.
_INWARD_RISE = 0.2
# A population is falling if its peak and its level both drop this far: twentyfold.
_CLEAR_FALL = 3.0

_MOST_SIMPLE_LOOPS = 2  # chaos often nearly closes after more loops than this
_LEAST_DAMPING = 1e-6  # of the log amplitude over a window; less is a neutral centre
_SHARE_OF_FOCUS_RATE = 0.5  # at which the amplitude must decay; nonlinear terms may slow it


class _Motion(NamedTuple):
    """How the range of each state has changed since the window before: (states, runs) masks."""

    level: np.ndarray  # it has not
    inward: np.ndarray  # it has narrowed from both ends
    falling: np.ndarray
    staying: np.ndarray  # level or inward, and neither falling nor absent

    @property
    def unchanging(self) -> np.ndarray:
        return (self.level | ~self.staying).all(axis=0)

    @property
    def winds_in(self) -> np.ndarray:
        return (self.inward | ~self.staying).all(axis=0)


def applies(now: Window, before: Summary) -> np.ndarray:
    return (now.loops >= _MANY_LOOPS_IN_PLANE) & (before.loops >= _LEAST_LOOPS_BEFORE)


def judge(runs: Pending, now: Window, before: Summary) -> Verdict:
    motion = _compare(runs, now, before)
    planar = (motion.staying.sum(axis=0) == 2) & ~motion.falling.any(axis=0)
    planar &= not is_driven(runs.system)
    found = (motion.staying | motion.falling | now.absent).all(axis=0)
    found &= (now.loops >= _MANY_LOOPS) | (planar & motion.winds_in)

    loops = loops_per_period(runs.system.solver, now, NEARLY_CLOSES)
    regime = _regime(runs, now, before, motion, loops, planar)
    period = now.returns.times[0] - now.returns.times[loops, np.arange(runs.count)]
    decline = invasion.Decline(motion.falling, now.drift / now.duration, before.duration)
    return Verdict(
        found=invasion.confirm(runs, now, found, decline),
        windows=np.where(regime == Regime.UNDETERMINED, UNTIL_STEPS_RUN_OUT, _WINDOWS),
        lost=motion.falling | now.absent,
        unbounded=np.zeros(runs.count, bool),
        regime=regime,
        period=np.where(regime == Regime.CYCLE, period, np.nan),
    )


def _compare(runs: Pending, now: Window, before: Summary) -> _Motion:
    noise = resolution(runs.system.solver)
    peak_fall = before.high - now.high
    trough_rise = now.low - before.low
    same_peak = abs(peak_fall) <= _PEAK_SHIFT * now.span + noise
    same_trough = abs(trough_rise) <= _TROUGH_SHIFT * now.span + noise
    level = same_peak & same_trough
    inward = (peak_fall > 0) & (trough_rise > _INWARD_RISE * peak_fall)
    dropped = (peak_fall > _CLEAR_FALL) & (now.drift < -_CLEAR_FALL)
    falling = runs.system.population[:, None] & (dropped | now.buried)
    return _Motion(level, inward, falling, staying=(level | inward) & ~falling & ~now.absent)


def _regime(
    runs: Pending,
    now: Window,
    before: Summary,
    motion: _Motion,
    loops: np.ndarray,
    planar: np.ndarray,
) -> np.ndarray:
    """`loops` is how many it takes for each run to come nearly back, and 0 if it never does."""
    solver = runs.system.solver
    simple = (loops > 0) & (loops <= _MOST_SIMPLE_LOOPS)
    irregular = ~simple & motion.unchanging & (loops_per_period(solver, now, CLOSES) == 0)
    if not solver.fixed:
        irregular &= ~planar  # a flow in the plane cannot be irregular, though a map can
    regime = np.select([simple, irregular], [Regime.CYCLE, Regime.IRREGULAR], Regime.UNDETERMINED)
    if is_driven(runs.system):
        return regime

    # Round a stable focus, only an amplitude that decays at the focus's own rate rules out a cycle
    # further in.
    focus_rate = _growth_at_centre(runs, now, motion.staying)
    round_focus = simple & (focus_rate * now.duration < -_LEAST_DAMPING)
    widening = np.where(motion.staying, np.log(now.span / before.span), -np.inf).max(axis=0)
    decays = motion.winds_in & (widening / before.duration <= _SHARE_OF_FOCUS_RATE * focus_rate)
    regime[round_focus] = Regime.UNDETERMINED
    regime[round_focus & decays] = Regime.STEADY
    return regime


def _growth_at_centre(runs: Pending, now: Window, staying: np.ndarray) -> np.ndarray:
    """The leading growth rate at the equilibrium that the motion surrounds; NaN if it has none."""
    system = runs.system
    middle = np.where(staying, system.to_natural(runs.from_levels(now.middle)), 0.0)
    scale = np.where(system.population[:, None] & staying, middle, runs.sizes)
    return polish(field_of(system), middle, runs.values, scale, staying).leading
