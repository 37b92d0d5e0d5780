"""Judging a window: does the run repeat, stay within bounds, or follow a trend?

Each rule needs an account of every state. One that is falling counts as lost only if it falls
as fast when made far rarer, which tells a decline from the way down into a trough.
"""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics import steady
from ppsens.dynamics.field import field_of
from ppsens.dynamics.window import BURIED, Pending, PerRun, Window, growth_when_rare

REGIMES = ("steady", "cycle", "irregular", "undetermined")
STEADY, CYCLE, IRREGULAR, NO_REGIME = range(4)
UNBOUNDED = -1

REPEATS = 1e-6  # change per period, as a share of the amplitude, of a converged cycle
CLOSES = 1e-3  # the same, for counting the loops of a cycle
NEARLY_REPEATS = 2e-2
MANY_LOOPS = 150  # before bounded motion counts as lasting
MANY_LOOPS_IN_PLANE = 32  # a spiral in the plane cannot cross its own earlier loops
POWER_LAW_WINDOWS = 6
_LEAST_EXPONENT = 0.05


@dataclass
class Verdict(PerRun):
    """`needs` is how many windows in a row must give this verdict; 0 where there is none."""

    needs: np.ndarray
    lost: np.ndarray
    regime: np.ndarray
    period: np.ndarray

    def fill(self, where: np.ndarray, other: "Verdict") -> None:
        for name, value in vars(other).items():
            getattr(self, name)[..., where] = value


def judge(runs: Pending, now: Window, before: Window | None, at_horizon: np.ndarray) -> Verdict:
    count = len(runs.t)
    verdict = Verdict(
        np.zeros(count, int), now.absent.copy(), np.full(count, NO_REGIME), np.full(count, np.nan)
    )
    forced = np.isfinite(runs.period)
    if (some := np.flatnonzero(now.count >= 3)).size:
        verdict.fill(some, _repeats(runs.subset(some), now.subset(some)))
    if before is None:
        return verdict
    looping = (now.count >= MANY_LOOPS_IN_PLANE) & (before.count >= 8)
    if (some := np.flatnonzero(looping & (verdict.needs == 0))).size:
        verdict.fill(some, _bounded(runs.subset(some), now.subset(some), before.subset(some)))
    trend = _trend(runs, now, before, at_horizon)
    some = (verdict.needs == 0) & (trend.needs > 0) & (~forced | (trend.regime == UNBOUNDED))
    verdict.fill(some, trend.subset(some))
    return verdict


def _noise(runs: Pending) -> float:
    solver = runs.system.solver
    return 1e-10 if solver.fixed else 30 * max(solver.rtol, 1e-10)


def _jitter(runs: Pending, period: np.ndarray) -> np.ndarray:
    """The share of the amplitude by which returns scatter between the points of a fixed grid."""
    return np.minimum((2 * np.pi * (runs.system.solver.dt or 0) / period) ** 2 / 4, 0.05)


def _loops(runs: Pending, now: Window, tolerance: float) -> np.ndarray:
    """The fewest returns after which each state repeats or has fallen as before; 0 if none."""
    returns, loops = now.returns, np.zeros(len(runs.t), int)
    jitter = _jitter(runs, now.return_times[0] - now.return_times[1])
    allowed = (tolerance + jitter) * now.span + _noise(runs)
    for lag in range(1, (returns.shape[1] + 1) // 2):
        latest, earlier = returns[:, 0] - returns[:, lag], returns[:, lag] - returns[:, 2 * lag]
        same = np.maximum(abs(latest), abs(earlier)) <= allowed
        falls = (latest < 0) & (abs(latest - earlier) <= 0.1 * abs(latest))
        fits = (same | falls | now.absent | (now.high < BURIED)).all(axis=0)
        loops[fits & (loops == 0) & (now.count >= 2 * lag + 1)] = lag
        if (loops > 0).all() or (now.count < 2 * lag + 3).all():
            break
    return loops


def _repeats(runs: Pending, now: Window) -> Verdict:
    loops = _loops(runs, now, CLOSES)
    kept = np.minimum(now.count, now.returns.shape[1]).astype(int)
    periods = np.maximum((kept - 1) // (2 * np.maximum(loops, 1)), 1)
    lag, each = periods * loops, np.arange(len(loops))
    period = (now.return_times[0] - now.return_times[lag, each]) / periods
    change = (now.returns[:, 0] - now.returns[:, lag, each]) / periods
    allowed = REPEATS * max(1, runs.system.solver.rtol / 1e-8) + _jitter(runs, period) / periods
    stays = (abs(change) <= allowed * now.span + _noise(runs)) & (now.high > BURIED)
    falling = ~stays & ~now.absent & runs.system.population[:, None]
    accounted = stays | now.absent | (falling & ((change < 0) | (now.high < BURIED)))
    found = (loops > 0) & accounted.all(axis=0)
    moving = (stays & (now.span > 100 * _noise(runs))).any(axis=0)
    # Returns that slow down are passing ever closer to a chain of saddles, not repeating.
    earlier = (now.return_times[lag, each] - now.return_times[2 * lag, each]) / periods
    found &= abs(earlier / period - 1) <= CLOSES + _jitter(runs, period)
    found &= moving | np.isfinite(runs.period)
    closure = np.where(stays, NEARLY_REPEATS * now.span + 100 * _noise(runs), np.inf)
    found &= _confirmed(runs, now, found, falling, change / period, periods * period, 2.0, closure)
    regime = np.where(moving, CYCLE, STEADY)
    return Verdict(found * 1, falling | now.absent, regime, np.where(moving, period, np.nan))


def _bounded(runs: Pending, now: Window, before: Window) -> Verdict:
    """Motion that keeps to the same range, or winds inwards, loop after loop."""
    slack = _noise(runs)
    fall, rise = before.high - now.high, now.low - before.low
    level = (abs(fall) <= 0.03 * now.span + slack) & (abs(rise) <= 0.25 * now.span + slack)
    inward = (fall > 0) & (rise > 0.2 * fall)
    falling = (fall > 3) & (now.drift < -3) | (now.high < BURIED) & ~now.absent
    falling &= runs.system.population[:, None]
    staying = (level | inward) & ~falling & ~now.absent
    found = (staying | falling | now.absent).all(axis=0)
    unforced = not runs.system.forcing.periods and not runs.system.forcing.aperiodic
    planar = (staying.sum(axis=0) == 2) & ~falling.any(axis=0) & unforced
    winds_in = (inward | ~staying).all(axis=0)
    found &= (now.count >= MANY_LOOPS) | (planar & winds_in)

    loops = _loops(runs, now, NEARLY_REPEATS)
    simple = (loops == 1) | (loops == 2)
    unchanging = (level | ~staying).all(axis=0)
    irregular = ~simple & unchanging & (_loops(runs, now, CLOSES) == 0)
    irregular &= ~planar | runs.system.solver.fixed
    regime = np.where(simple, CYCLE, np.where(irregular, IRREGULAR, NO_REGIME))
    if unforced:
        # Round a stable focus, only an amplitude that decays at the focus's own rate rules out
        # a cycle further in.
        x = runs.system.to_natural(runs.from_levels(0.5 * (now.low + now.high)))
        x = np.where(staying, x, 0.0)
        scale = np.where(runs.system.population[:, None] & staying, x, runs.sizes)
        values = {**runs.values, "t": runs.t}
        _, centre = steady.polish(field_of(runs.system), x, values, scale, staying)
        shrinking = np.where(staying, np.log(now.span / before.span), -np.inf).max(axis=0)
        focus = simple & (centre * now.duration < -1e-6)
        decays = winds_in & (shrinking / before.duration <= 0.5 * centre)
        regime = np.where(focus, np.where(decays, STEADY, NO_REGIME), regime)
    found &= _confirmed(runs, now, found, falling, now.drift / now.duration, before.duration, 2.0)
    period = now.return_times[0] - now.return_times[loops, np.arange(len(loops))]
    # With the regime still open, the verdict is held back until the steps run out.
    needs = found * np.where(regime == NO_REGIME, 1000, 2)
    return Verdict(needs, falling | now.absent, regime, np.where(regime == CYCLE, period, np.nan))


def _trend(runs: Pending, now: Window, before: Window, at_horizon: np.ndarray) -> Verdict:
    """No oscillation, and no regular equilibrium to point to: each state is flat or on its way."""
    system, notes = runs.system, runs.notes
    population, rate = system.population[:, None], now.drift / now.duration
    buried = (now.high < BURIED) & ~now.absent
    flat = (now.span <= _noise(runs)) & ~buried & ~now.absent
    levelling = (now.span < 0.9 * before.span) & (now.span < 1e-2) & ~buried
    fading = (now.drift < -1) & (rate <= 0.7 * before.drift / before.duration) & (before.drift < 0)
    fading = population & (fading | buried)

    # Growth or decay slower than exponential is believed only after many doublings of time.
    size = np.where(population, now.drift, np.log(abs(now.last / now.first)))
    exponent = size / np.log(now.closed / now.opened)
    keeps_up = (exponent / notes.get("exponent", np.nan) >= 0.9) & (abs(exponent) > _LEAST_EXPONENT)
    keeps_up &= (exponent < 0) | (now.last >= notes.get("peak", -np.inf)) | ~population
    streak = np.where(keeps_up, notes.get("streak", 0) + 1, 0)
    peak = np.maximum(notes.get("peak", -np.inf), now.high)
    notes.update(exponent=exponent, streak=streak, peak=peak)
    power_law = (streak >= POWER_LAW_WINDOWS) & at_horizon & population
    grows = (power_law & (exponent > 0)).any(axis=0)

    slow = (power_law & (exponent < 0)) & ~fading
    if not system.forcing.aperiodic:
        levelling &= at_horizon
    staying = (flat | levelling) & ~slow & ~now.absent
    found = (staying | fading | slow | now.absent).all(axis=0) & ~grows
    if (some := np.flatnonzero(found)).size and not system.forcing.aperiodic:
        # Resting on an unstable equilibrium is an accident of exact arithmetic, not a fate.
        part, field = runs.subset(some), field_of(system)
        _, matrix = field(system.to_natural(part.y), {**part.values, "t": part.t})
        found[some] = ~(field.leading(matrix, staying[:, some]) * now.duration[some] > 1e-3)
    found &= _confirmed(runs, now, found, fading, rate, before.duration, np.inf)
    needs = (found | grows) * np.where(at_horizon, 1, 3)
    regime = np.where(grows, UNBOUNDED, STEADY)
    return Verdict(needs, fading | slow | now.absent, regime, np.full(len(needs), np.nan))


def _confirmed(
    runs: Pending,
    now: Window,
    candidates: np.ndarray,
    falling: np.ndarray,
    observed: np.ndarray,
    duration: np.ndarray,
    most: float,
    closure: np.ndarray | None = None,
) -> np.ndarray:
    """Whether falling states, made far rarer, fall at half to `most` times the observed rate.

    Without them, the others must come back to within `closure` of where they began.
    """
    result = candidates.copy()
    if (some := np.flatnonzero(candidates & falling.any(axis=0))).size:
        falling, observed = falling[:, some], observed[:, some]
        rare, ran = growth_when_rare(runs.subset(some), falling, now.low[:, some], duration[some])
        if closure is not None:
            ran &= ~(abs(rare) * duration[some] > closure[:, some]).any(axis=0)
        agrees = ((rare / observed >= 0.5) & (rare / observed <= most)) | (rare == -np.inf)
        agrees |= now.high[:, some] < BURIED
        result[some] = ran & (((rare < 0) & agrees) | ~falling).all(axis=0)
    return result
