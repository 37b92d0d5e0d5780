"""The rule for a run that winds inwards, towards a focus or a cycle that attracts only weakly.

In the plane a spiral cannot cross its own earlier loops, so its populations persist. With more
states that takes a stable focus at the centre, and swings that die away at the focus's own rate.
"""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.outcomes import Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.rules import invasion
from ppsens.dynamics.fate.rules.loops import NEARLY_CLOSES, loops_per_period
from ppsens.dynamics.fate.verdict import Verdict
from ppsens.dynamics.fate.window import Summary, Window
from ppsens.dynamics.field import field_of, polish

_WINDOWS = 2
_MANY_LOOPS = 150
_MANY_LOOPS_IN_PLANE = 32
_LEAST_LOOPS_BEFORE = 8  # for the window before to have shown the range

# Winding inwards lifts the troughs by at least this share of the fall in the peaks. A population
# that is dying out lowers both.
_INWARD_RISE = 0.2

_MOST_SIMPLE_LOOPS = 2  # chaos often nearly closes after more loops than this
_LEAST_DAMPING = 1e-6  # of the log amplitude over a window; less is a neutral centre
_SHARE_OF_FOCUS_RATE = 0.5  # at which the amplitude must decay; nonlinear terms may slow it


class _Motion(NamedTuple):
    """How the range of each state has changed since the window before: (states, runs) masks."""

    falling: np.ndarray
    inward: np.ndarray  # it has narrowed from both ends, and is neither falling nor absent


def applies(runs: Pending, now: Window, before: Summary) -> np.ndarray:
    looping = (now.loops >= _MANY_LOOPS_IN_PLANE) & (before.loops >= _LEAST_LOOPS_BEFORE)
    return looping & (not runs.structure.driven)


def judge(runs: Pending, now: Window, before: Summary) -> Verdict:
    motion = _compare(runs, now, before)
    loops = loops_per_period(runs.system.solver, now, NEARLY_CLOSES)
    found = (motion.inward | motion.falling | now.absent).all(axis=0)
    found &= (loops > 0) & (loops <= _MOST_SIMPLE_LOOPS)
    planar = (motion.inward.sum(axis=0) == 2) & ~motion.falling.any(axis=0)
    damped = _is_damped(runs, now, before, motion.inward)
    found &= planar | (damped & (now.loops >= _MANY_LOOPS))
    decline = invasion.Decline(motion.falling, now.drift / now.duration, before.duration)
    return Verdict(
        found=invasion.confirm(runs, now, found, decline),
        windows=np.full(runs.count, float(_WINDOWS)),
        lost=motion.falling | now.absent,
        unbounded=np.zeros(runs.count, bool),
        regime=np.where(damped, Regime.STEADY, Regime.UNDETERMINED),
        period=np.full(runs.count, np.nan),
    )


def _compare(runs: Pending, now: Window, before: Summary) -> _Motion:
    peak_fall = before.high - now.high
    inward = (peak_fall > 0) & (now.low - before.low > _INWARD_RISE * peak_fall)
    falling = invasion.falling_since(runs, now, before)
    return _Motion(falling, inward & ~falling & ~now.absent)


def _is_damped(runs: Pending, now: Window, before: Summary, staying: np.ndarray) -> np.ndarray:
    """Only an amplitude that decays at the focus's own rate rules out a cycle further in."""
    system = runs.system
    middle = np.where(staying, system.to_natural(runs.from_levels(now.middle)), 0.0)
    scale = np.where(system.population[:, None] & staying, middle, runs.sizes)
    focus_rate = polish(field_of(system), middle, runs.values, scale, staying).leading
    widening = np.where(staying, np.log(now.span / before.span), -np.inf).max(axis=0)
    decays = widening / (now.opened - before.opened) <= _SHARE_OF_FOCUS_RATE * focus_rate
    return decays & (focus_rate * now.duration < -_LEAST_DAMPING)
