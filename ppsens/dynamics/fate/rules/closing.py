"""The rule for a run that nearly repeats, beside a stable cycle that Newton's method can close.

A weakly attracting cycle takes thousands of loops to reach. Chaos nearly repeats too, whenever it
passes an unstable cycle, but that one does not attract.
"""

import numpy as np

from ppsens.dynamics.fate.levels import resolution
from ppsens.dynamics.fate.outcomes import Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.rules import invasion
from ppsens.dynamics.fate.rules.loops import NEARLY_CLOSES, loops_per_period
from ppsens.dynamics.fate.rules.periodic import swings
from ppsens.dynamics.fate.verdict import Verdict
from ppsens.dynamics.fate.window import Summary, Window
from ppsens.dynamics.shooting import NEUTRAL, close_orbits
from ppsens.engine.observers import Samples

_LEAST_LOOPS = 24  # shooting costs about twice as many, so fewer are better simulated
_FAST_APPROACH = 0.1  # the share of its gap that a run keeps after half as many
_LEAVING = 1.2  # and one that is on its way from an unstable cycle
# As shares of each state's span.
_NEAR = 0.05  # from the run to the cycle
_SAME_POINT = 1e-5
_MOST_TURNS = 32  # of a shorter cycle, in an orbit that closes


def applies(runs: Pending, now: Window, before: Summary) -> np.ndarray:
    system = runs.system
    forcing = runs.structure.forcing
    regular = not (system.solver.fixed or system.terms.ticking or forcing.aperiodic)
    looping = now.loops >= _LEAST_LOOPS
    if not (regular and (runs.forced or forcing.autonomous) and looping.any()):
        return np.zeros(runs.count, bool)
    lag = loops_per_period(system.solver, now, NEARLY_CLOSES)
    levels = now.returns.levels
    later = np.minimum(np.arange(levels.shape[1])[:, None] + lag, levels.shape[1] - 1)
    unit = _unit(runs, now, ~invasion.falling_since(runs, now, before) & ~now.absent)
    gaps = _distance(levels, np.take_along_axis(levels, later[None], axis=1), unit[:, None])
    latest, earlier = np.array_split(gaps[:_LEAST_LOOPS], 2)
    # Chaos comes near to repeating now and then, and a run that closes in fast needs no help.
    always_near = np.fmax.reduce(gaps) < _NEAR
    kept = np.fmax.reduce(latest) / np.fmax.reduce(earlier)
    return looping & (lag > 0) & always_near & (kept > _FAST_APPROACH) & (kept < _LEAVING)


def judge(runs: Pending, now: Window, before: Summary) -> Verdict:
    system = runs.system
    each = np.arange(runs.count)
    lag = loops_per_period(system.solver, now, NEARLY_CLOSES)
    latest = now.returns.levels[:, 0]
    earlier = now.returns.levels[:, lag, each]
    period = now.returns.times[0] - now.returns.times[lag, each]
    falling = invasion.falling_since(runs, now, before)
    free = ~falling & ~now.absent

    y = runs.from_levels(np.where(free, latest, -np.inf))
    scale = np.where(system.population[:, None], abs(y), runs.sizes)
    scale = np.where(system.logarithmic[:, None] | ~free | (scale == 0), 1.0, scale)
    orbits = close_orbits(runs.ensemble.changed(y=y), period, free, scale)
    closed = runs.to_levels(orbits.y)
    unit = _unit(runs, now, free)
    distance = _distance(latest, closed, unit)
    # An unstable cycle in between would turn the run away from the one that was found.
    found = (orbits.multiplier < 1 - NEUTRAL) & (distance < _NEAR)
    found &= distance < _distance(earlier, closed, unit)

    on_cycle = runs.at(runs.ensemble.changed(y=runs.from_levels(np.where(free, closed, latest))))
    period = _least_period(runs.at(runs.ensemble.changed(y=orbits.y)), orbits.period, lag, unit)
    decline = invasion.Decline(falling, now.drift / now.duration, orbits.period * _LEAST_LOOPS)
    moving = swings(on_cycle, period, free)
    return Verdict(
        found=invasion.confirm(on_cycle, now, found, decline),
        windows=np.ones(runs.count),
        lost=~free,
        unbounded=np.zeros(runs.count, bool),
        regime=np.where(moving, Regime.CYCLE, Regime.STEADY),
        period=np.where(moving, period, np.nan),
    )


def _unit(runs: Pending, now: Window, free: np.ndarray) -> np.ndarray:
    return np.where(free, now.span + resolution(runs.system.solver) / _SAME_POINT, np.inf)


def _distance(a: np.ndarray, b: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Between levels, with states first. Those whose unit is infinite are left out."""
    return np.linalg.norm(np.where(np.isinf(unit), 0.0, (a - b) / unit), axis=0)


def _least_period(
    runs: Pending, period: np.ndarray, loops: np.ndarray, unit: np.ndarray
) -> np.ndarray:
    """A run that nears its cycle from alternate sides seems to have twice the cycle's period."""
    if (loops == 1).all():
        return period
    turns = np.arange(_MOST_TURNS, 0, -1)
    start = runs.ensemble
    leg = start.advance(start.t + period, samples=Samples(1 / turns, start.t, period))
    gaps = _distance(runs.to_levels(leg.samples), runs.levels[:, None], unit[:, None])
    whole = (gaps < _SAME_POINT) & (loops % turns[:, None] == 0)
    return period / np.where(whole, turns[:, None], 1).max(axis=0)
