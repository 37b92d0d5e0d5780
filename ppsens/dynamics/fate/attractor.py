"""Measuring what a run settles on: the range, mean, catch and period of its attractor."""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate.outcomes import Fate, Regime, is_bounded
from ppsens.dynamics.fate.structure import forcing_period
from ppsens.dynamics.field import field_of, is_driven, polish
from ppsens.dynamics.shooting import Orbits, close_orbits
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import Statistics
from ppsens.engine.runs import Runs
from ppsens.engine.status import Status

# Periods simulated before shooting. The second is for orbits still too far out for it.
_BURN_IN_PERIODS = (30, 500)
_SETTLING = 0.25  # of the time that fate took
_BUDGET = 1e7  # steps: the fate is known, so the solver's own limit should not cut this short
# A steady state is measured over a moment, which must be long enough for time to resolve.
_MOMENT_OF_HORIZON = 1e-6
_MOMENT_OF_CLOCK = 1e-9


@dataclass(frozen=True)
class Attractor:
    """In the model's own variables. NaN where the fate is unknown or unbounded."""

    low: np.ndarray  # (states, runs)
    high: np.ndarray
    mean: np.ndarray
    catch: np.ndarray  # (runs,): the mean per unit time
    period: np.ndarray  # of a cycle
    multiplier: np.ndarray  # of a cycle: how much of a disturbance is left after a period


def measure(runs: Runs, fate: Fate) -> Attractor:
    """Put each run on its attractor, with its lost populations at zero, and watch it there."""
    system = runs.system
    known = is_bounded(fate.outcome)
    lost = ~fate.persists & system.population[:, None]
    steady = fate.regime == Regime.STEADY
    cycling = fate.regime == Regime.CYCLE
    with np.errstate(all="ignore"):
        zero = system.to_solver(np.zeros((system.size, 1)))
        y = np.where(lost, zero, np.where(known, fate.state, 1.0))
        # Equations that do not read the clock go back to time 0, where it is finest.
        t = 0.0 if system.forcing.autonomous else np.where(known, fate.time, 0.0)
        placed = Ensemble.start(system, runs.values, len(known)).changed(y=y, t=t)
        if not is_driven(system):
            placed = _onto_equilibria(placed, steady, lost)
        # Under seasons a state of rest is closed as an orbit is.
        season = forcing_period(placed)
        periods = np.select([cycling, steady], [fate.period, season], np.nan)
        placed, orbits = _onto_cycles(placed, periods, lost)

        placed = _past_transients(placed, fate, lost)

        moment = system.solver.dt or np.maximum(
            _MOMENT_OF_HORIZON * runs.leg.end.t, _MOMENT_OF_CLOCK * placed.t
        )
        # The catch follows the seasons even where the states do not.
        moment = np.fmax(moment, season)
        # Irregular motion is averaged over as long again as it took to recognise.
        length = np.select([cycling, steady, known], [orbits.period, moment, fate.time], 0.0)
        stop = placed.t + length
        statistics = Statistics(placed.t, stop, means=True, extrema=True)
        leg = placed.advance(stop, statistics=statistics, budget=_BUDGET)
        elapsed = leg.end.t - placed.t
        measured = known & (leg.end.status == Status.OK)

        def of_states(values: np.ndarray) -> np.ndarray:
            """A lost population is 0, even where a ratio has no value there."""
            return np.where(known & lost, 0.0, np.where(measured, values, np.nan))

        return Attractor(
            low=of_states(system.to_natural(leg.low)),
            high=of_states(system.to_natural(leg.high)),
            mean=of_states(leg.integrals / elapsed),
            catch=np.where(measured, leg.catch / elapsed, np.nan),
            period=np.where(cycling, orbits.period, np.nan),
            multiplier=np.where(cycling, orbits.multiplier, np.nan),
        )


def _onto_equilibria(runs: Ensemble, steady: np.ndarray, lost: np.ndarray) -> Ensemble:
    x = runs.states
    scale = np.where(lost | (x == 0), 1.0, abs(x))
    exact = polish(field_of(runs.system), x, {**runs.values, "t": runs.t}, scale, ~lost).x
    found = steady & np.isfinite(exact).all(axis=0)
    return runs.changed(y=np.where(found, runs.system.to_solver(exact), runs.y))


def _past_transients(runs: Ensemble, fate: Fate, lost: np.ndarray) -> Ensemble:
    """A slow loser may have been common still, and the others need time to take its place."""
    upset = is_bounded(fate.outcome) & (fate.regime >= Regime.IRREGULAR) & lost.any(axis=0)
    if not upset.any():
        return runs
    return runs.advance(runs.t + np.where(upset, _SETTLING * fate.time, 0.0), budget=_BUDGET).end


def _onto_cycles(runs: Ensemble, period: np.ndarray, lost: np.ndarray) -> tuple[Ensemble, Orbits]:
    """Bring the runs that have a period closer to their cycles, and close those where possible."""
    system = runs.system
    period = period.copy()
    multiplier = np.full(runs.count, np.nan)
    for periods in _BURN_IN_PERIODS:
        unclosed = np.isfinite(period) & np.isnan(multiplier)
        if not unclosed.any():
            break
        leg = runs.advance(runs.t + np.where(unclosed, periods * period, 0.0), budget=_BUDGET)
        runs = runs.changed(y=leg.end.y, t=leg.end.t)
        # A scheme's cycle need not pass through its own points again.
        if system.solver.fixed or system.forcing.aperiodic:
            break
        free = ~lost[:, unclosed]
        scale = np.where(free & ~system.logarithmic[:, None], leg.sizes[:, unclosed], 1.0)
        closed = close_orbits(runs.take(unclosed), period[unclosed], free, scale)
        period[unclosed] = closed.period
        multiplier[unclosed] = closed.multiplier
        y = runs.y.copy()
        y[:, unclosed] = closed.y
        runs = runs.changed(y=y)
    return runs, Orbits(runs.y, period, multiplier)
