"""Measuring what a run settles on: the range, mean, catch and period of its attractor."""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics import shooting, steady
from ppsens.dynamics.fate import GROWS, Fate
from ppsens.dynamics.field import field_of
from ppsens.dynamics.verdicts import CYCLE, STEADY
from ppsens.engine.ensemble import Ensemble, Leg
from ppsens.engine.observers import Statistics
from ppsens.engine.runs import Runs
from ppsens.engine.status import Status

_BURN_IN_PERIODS = (30, 500)  # the second for orbits still too far out for Newton's method


@dataclass
class Attractor:
    """NaN where the fate is unknown or unbounded."""

    low: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    catch: np.ndarray
    period: np.ndarray
    multiplier: np.ndarray  # of an unforced cycle: how much of a disturbance is left after a period


def measure(runs: Runs, fate: Fate) -> Attractor:
    system, known = runs.system, fate.outcome < GROWS
    forced = bool(system.forcing.periods or system.forcing.aperiodic)
    lost = ~fate.persists & system.population[:, None]
    gone = np.where(system.logarithmic, -np.inf, 0.0)[:, None]
    y = np.where(lost, gone, np.where(known, fate.state, 1.0))
    t = np.where(known & (not system.forcing.autonomous), fate.time, 0.0)
    still, cycling = fate.regime == STEADY, known & (fate.regime == CYCLE)
    period, multiplier = np.where(cycling, fate.period, np.nan), np.full(len(t), np.nan)

    fresh = Ensemble.start(system, runs.values, len(t))

    def go(y: np.ndarray, t: np.ndarray, length: np.ndarray, measured: bool = False) -> Leg:
        stop = t + np.where(known, length, 0.0)
        statistics = Statistics(t, stop, means=measured, extrema=measured)
        return fresh.changed(y=y, t=t).advance(stop, statistics=statistics, budget=1e7)

    with np.errstate(all="ignore"):
        if not forced:
            x = system.to_natural(y)
            scale = np.where(lost | (x == 0), 1.0, abs(x))
            exact, _ = steady.polish(field_of(system), x, {**runs.values, "t": t}, scale, ~lost)
            y = np.where(still & np.isfinite(exact).all(axis=0), system.to_solver(exact), y)
        for periods in _BURN_IN_PERIODS:
            if not (open_ := cycling & np.isnan(multiplier)).any():
                break
            settled = go(y, t, np.where(open_, periods * period, 0.0))
            y, t = np.array(settled.end.y), settled.end.t
            if system.solver.fixed or not system.forcing.autonomous:
                break
            scale = np.where(system.logarithmic[:, None] | lost, 1.0, settled.sizes)
            y[:, open_], period[open_], multiplier[open_] = shooting.close_orbit(
                fresh.take(open_), y[:, open_], period[open_],
                ~lost[:, open_], scale[:, open_],
            )  # fmt: skip
        # Irregular motion is averaged over as long again as it took to recognise.
        moment = system.solver.dt or np.maximum(1e-6 * runs.leg.end.t, 1e-9 * t)
        length = np.where(cycling, period, np.where(still, moment, fate.time))
        last = go(y, t, length, measured=True)
        blank = np.where(known & (last.end.status == Status.OK), 1.0, np.nan)
        parts = (
            system.to_natural(last.low),
            system.to_natural(last.high),
            last.integrals / (last.end.t - t),
        )
        low, high, mean = (np.where(lost, 0.0, part) * blank for part in parts)
        return Attractor(low, high, mean, blank * last.catch / (last.end.t - t), period, multiplier)
