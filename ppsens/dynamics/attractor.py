"""Measuring what a run settles on: the range, mean, catch and period of its attractor."""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics import steady
from ppsens.dynamics.fate import GROWS, Fate
from ppsens.dynamics.field import field_of
from ppsens.dynamics.verdicts import CYCLE, STEADY
from ppsens.engine import layout as at
from ppsens.engine.batch import Batch, Leg
from ppsens.engine.runs import Runs

_BURN_IN_PERIODS = 30
_SECTION_RETURNS = 17


@dataclass
class Attractor:
    """NaN where the fate is unknown or unbounded."""

    low: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    catch: np.ndarray
    period: np.ndarray


def measure(runs: Runs, fate: Fate) -> Attractor:
    system, known = runs.system, fate.outcome < GROWS
    forced = bool(system.forcing.periods or system.forcing.aperiodic)
    lost = ~fate.persists & system.population[:, None]
    gone = np.where(system.logarithmic, -np.inf, 0.0)[:, None]
    y = np.where(lost, gone, np.where(known, fate.state, 1.0))
    t = np.where(known, fate.time, 0.0)
    if system.forcing.autonomous:
        t = np.zeros_like(t)
    still, cycling = fate.regime == STEADY, known & (fate.regime == CYCLE)

    def go(y: np.ndarray, start: np.ndarray, length: np.ndarray, **options: object) -> Batch:
        stop = start + np.where(known, length, 0.0)
        leg = Leg(start, stop, (start, stop), extrema=True, budget=1e7, **options)  # type: ignore[arg-type]
        return Batch(system, runs.constants, y, leg)

    with np.errstate(all="ignore"):
        if not forced:
            x = system.to_natural(y)
            scale = np.where(lost | (x == 0), 1.0, abs(x))
            exact, _ = steady.polish(field_of(system), x, {**runs.values, "t": t}, scale, ~lost)
            y = np.where(still & np.isfinite(exact).all(axis=0), system.to_solver(exact), y)
        period = np.where(cycling, fate.period, np.nan)
        if cycling.any():
            settled = go(y, t, np.where(cycling, _BURN_IN_PERIODS * period, 0.0))
            y, t = settled.y, settled.t
            if not forced:
                watch = np.argmax(np.nan_to_num(settled.high - settled.low), axis=0)
                level = 0.5 * (settled.high + settled.low)[watch, np.arange(len(t))]
                length = np.where(cycling, 2.2 * period, 0.0)
                times = go(
                    y, t, length, watch=watch, level=level, ring=_SECTION_RETURNS
                ).crossings()
                gaps = times[:, :1, 0] - times[:, 1:, 0]
                nearest = np.argmin(np.nan_to_num(abs(gaps - period[:, None]), nan=np.inf), axis=1)
                better = gaps[np.arange(len(t)), nearest]
                period = np.where(abs(better / period - 1) < 0.05, better, period)
        # Irregular motion is averaged over as long again as it took to recognise.
        length = np.where(
            cycling, period, np.where(still, system.solver.dt or 1e-6 * runs.batch.t, fate.time)
        )
        length = np.maximum(length, 1e-9 * t)
        last = go(y, t, length, means=True)
        blank = np.where(known & (last.status == at.DONE), 1.0, np.nan)
        low, high, mean = (
            system.to_natural(last.low),
            system.to_natural(last.high),
            last.integrals / (last.t - t),
        )
        low, high, mean = (np.where(lost, 0.0, part) * blank for part in (low, high, mean))
        return Attractor(low, high, mean, blank * last.catch / (last.t - t), period)
