"""The attractors that runs reach at given values of the parameter, and their orbit diagram."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.conservation import amounts, onto_totals, totals
from ppsens.dynamics.cycles import peaks
from ppsens.dynamics.cycles.corrector import Cycle
from ppsens.dynamics.cycles.face import is_forced
from ppsens.dynamics.fate import Aim, Fate, Outcome, Regime, is_bounded
from ppsens.dynamics.fate.attractor import Attractor, measure
from ppsens.dynamics.fate.structure import forcing_period
from ppsens.dynamics.shooting import NEUTRAL, close_orbits, keep_totals
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import Samples
from ppsens.engine.packing import Arrays
from ppsens.engine.parallel import Workers
from ppsens.engine.runs import Runs
from ppsens.engine.system import System, system_for
from ppsens.simulation.long_runs import fates_at, over_tasks
from ppsens.simulation.problem import Problem
from ppsens.simulation.responses import Endings
from ppsens.studies.bifurcation.fates import Fates

_BURN_IN_PERIODS = 30
_BUDGET = 1e7  # steps: the run is on an attractor, so the solver's limit should not cut this short
_MOST_REPEATS = 16
_RETURNS = 1e-6  # a relative gap at which a closed orbit is back at its start
_LEAST_START = 1e-250  # a population in a deeper trough would start as absent

# Two runs are on one attractor if each state's peaks agree to these shares of its range and peak.
_SAME_RANGE = 0.02
_SAME_IRREGULAR_RANGE = 0.25  # the extremes of chaos are seldom visited
_SAME_PEAK = 1e-6
_SAME_REST = 1e-3


@dataclass(frozen=True)
class Sighting:
    """An attractor at one value of the parameter. Arrays are (states,)."""

    value: float
    regime: Regime
    persists: np.ndarray
    y: np.ndarray  # a point on it in solver variables; under forcing, at the start of a period
    low: np.ndarray
    high: np.ndarray
    period: float  # of a cycle, or under forcing of a state of rest; else NaN
    multiplier: float
    loop: float = np.nan  # the time in which every state goes round, or the period of the forcing
    peaks: Sequence[np.ndarray] = ()  # of each state, for the orbit diagram

    @property
    def neutral(self) -> bool:
        return self.regime == Regime.CYCLE and self.multiplier > 1 - NEUTRAL

    def is_like(self, other: "Sighting") -> bool:
        """Whatever their values."""
        if self.regime != other.regime or (self.persists != other.persists).any():
            return False
        of_range = _SAME_IRREGULAR_RANGE if self.regime == Regime.IRREGULAR else _SAME_RANGE
        of_peak = _SAME_REST if self.regime == Regime.STEADY else _SAME_PEAK
        allowed = of_range * (other.high - other.low) + of_peak * abs(other.high)
        return bool((abs(self.high - other.high) <= allowed).all())


def sighting_of(cycle: Cycle, loops: int) -> Sighting:
    """A cycle of a branch, from which runs can be started."""
    family = cycle.face.family
    shape = cycle.shape
    # Forcing fixes the node. Otherwise take the one at which no population is in a trough.
    node = 0 if family.forced else cycle.orbit.level_units().max(axis=1).argmin()
    return Sighting(
        cycle.value,
        Regime.CYCLE,
        cycle.face.present,
        family.from_levels(cycle.face.whole(cycle.orbit.levels[[node]].T))[:, 0],
        family.natural(shape.low),
        family.natural(shape.high),
        shape.period,
        float(np.exp(cycle.floquet.leading)),
        loop=shape.period / loops,
    )


class Reached(NamedTuple):
    fresh: list[Sighting]  # one of each attractor that was not known, in order of the parameter
    outcome: np.ndarray  # of every run
    persists: np.ndarray  # (states, runs)


@dataclass(frozen=True)
class _Placed:
    endings: Endings
    attractor: Attractor
    y: np.ndarray  # on it
    t: np.ndarray


@dataclass(frozen=True)
class Scout:
    """Sends runs to their long run at values of one parameter. States are (states, runs)."""

    problem: Problem
    name: str
    workers: Workers

    @property
    def system(self) -> System:
        return system_for(self.problem.model, self.problem.solver, [self.name])

    def start(self, values: np.ndarray) -> Ensemble:
        return Ensemble.start(self.system, {self.name: values}, len(values))

    @np.errstate(all="ignore")
    def after(self, values: np.ndarray, y: np.ndarray, duration: np.ndarray | float) -> np.ndarray:
        """Where runs from `y` have got to, in whole periods of any forcing."""
        runs = self.start(values).changed(y=self._on_totals(values, y))
        if is_forced(self.system):
            forcing = forcing_period(runs)
            duration = np.ceil(duration / forcing) * forcing
        return runs.advance(duration, budget=_BUDGET).end.y

    def as_start(self, y: np.ndarray) -> np.ndarray:
        """In the model's own variables, with no population lost to underflow."""
        x = self.system.to_natural(y)
        alive = self.system.logarithmic[:, None] & np.isfinite(y)
        return np.where(alive, np.maximum(x, _LEAST_START), x)

    def endings(self, values: np.ndarray, y: np.ndarray) -> Endings:
        return fates_at(self.problem, self._inputs(values, self.as_start(y)), self.workers).endings

    def fates(self, values: np.ndarray, x: np.ndarray | None) -> Fates:
        """Who survives from the starts `x`, in the model's own variables, or from its own start."""
        inputs = {self.name: values} if x is None else self._inputs(values, x)
        endings = fates_at(self.problem, inputs, self.workers, aim=Aim.SURVIVORS).endings
        return Fates(values, endings.outcome, endings.persists)

    @np.errstate(all="ignore")
    def reach(self, values: np.ndarray, x: np.ndarray, known: Sequence[Sighting] = ()) -> Reached:
        """From the starts `x`, in the model's own variables."""
        placed = over_tasks(_place, _Placed, self.problem, self._inputs(values, x), self.workers)
        outcome = placed.endings.outcome
        regime = placed.endings.regime
        attractor = placed.attractor
        if not self.problem.solver.fixed and self.system.smooth:
            # An orbit that shooting could not close is still on its way somewhere.
            unclosed = (regime == Regime.CYCLE) & np.isnan(attractor.multiplier)
            outcome = np.where(unclosed, Outcome.UNDETERMINED, outcome)
        usable = is_bounded(outcome) & (regime != Regime.UNDETERMINED)
        usable &= np.isfinite(attractor.high).all(axis=0)

        fresh: dict[int, Sighting] = {}
        for value in np.unique(values[usable]):
            here = [sighting for sighting in known if sighting.value == value]
            for run in np.flatnonzero(usable & (values == value)).tolist():
                sighting = _sighting(value, placed, run)
                if not any(other.is_like(sighting) for other in here):
                    here.append(sighting)
                    fresh[run] = sighting
        if not fresh:
            return Reached([], outcome, placed.endings.persists)
        chosen = np.array(list(fresh))
        runs = self.start(values[chosen]).changed(y=placed.y[:, chosen], t=placed.t[chosen])
        sightings = _with_peaks(list(fresh.values()), runs, attractor.mean[:, chosen])
        return Reached(sightings, outcome, placed.endings.persists)

    def _on_totals(self, values: np.ndarray, y: np.ndarray) -> np.ndarray:
        """With any conserved totals at those of the model's own start."""
        own = self.start(values)
        weights = totals(self.system, own.values, own.count)
        return keep_totals(self.system, weights, y, amounts(weights, own.states))

    def _inputs(self, values: np.ndarray, x: np.ndarray) -> Arrays:
        """A start that cannot be given the model's totals is replaced by the model's own."""
        own = self.start(values)
        weights = totals(self.system, own.values, own.count)
        moved = onto_totals(weights, x, amounts(weights, own.states))
        impossible = np.isnan(moved).any(axis=0) & ~np.isnan(x).any(axis=0)
        x = np.where(impossible, own.states, moved)
        return {self.name: values, **dict(zip(self.problem.model.states, x, strict=True))}


@np.errstate(all="ignore")
def _place(runs: Runs, fate: Fate) -> _Placed:
    """Measure each run's attractor, and find a point on it."""
    system = runs.system
    attractor = measure(runs, fate)
    known = is_bounded(fate.outcome)
    lost = ~fate.persists & system.population[:, None]
    y = np.where(lost, system.to_solver(np.zeros((system.size, 1))), fate.state)
    t = np.where(known, fate.time, 0.0)
    placed = Ensemble.start(system, runs.values, len(t)).changed(y=np.where(known, y, 1.0), t=t)
    cycling = known & np.isfinite(attractor.period)
    stop = t + np.where(cycling, _BURN_IN_PERIODS * attractor.period, 0.0)
    if is_forced(system):
        forcing = forcing_period(placed)
        stop = np.ceil(stop / forcing) * forcing
    elif dt := system.solver.dt:
        stop = np.ceil(stop / dt) * dt
    leg = placed.advance(stop, budget=_BUDGET)
    y = leg.end.y.copy()
    period = attractor.period.copy()
    multiplier = attractor.multiplier.copy()
    if cycling.any() and not system.solver.fixed:
        free = ~lost[:, cycling]
        scale = np.where(free & ~system.logarithmic[:, None], leg.sizes[:, cycling], 1.0)
        closed = close_orbits(leg.end.take(cycling), period[cycling], free, scale)
        y[:, cycling] = closed.y
        repeats = _repeats(leg.end.take(cycling).changed(y=closed.y), closed.period, scale)
        period[cycling] = closed.period / repeats
        multiplier[cycling] **= 1 / repeats
    endings = Endings(fate.outcome, fate.regime, fate.persists, fate.provisional)
    return _Placed(endings, replace(attractor, period=period, multiplier=multiplier), y, leg.end.t)


def _repeats(runs: Ensemble, period: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """How often each run goes round its cycle in a period, which a slow approach can multiply."""
    counts = np.arange(_MOST_REPEATS, 0, -1)
    leg = runs.advance(runs.t + period, samples=Samples(1 / counts, runs.t, period))
    gaps = np.nan_to_num(abs(leg.samples - runs.y[:, None]) / scale[:, None]).max(axis=0)
    returns = gaps < _RETURNS
    if is_forced(runs.system):
        returns &= np.round(period / forcing_period(runs)) % counts[:, None] == 0
    return np.where(returns, counts[:, None], 1).max(axis=0)


def _sighting(value: float, placed: _Placed, run: int) -> Sighting:
    attractor = placed.attractor
    return Sighting(
        float(value),
        Regime(placed.endings.regime[run]),
        placed.endings.persists[:, run],
        placed.y[:, run],
        attractor.low[:, run],
        attractor.high[:, run],
        attractor.period[run],
        attractor.multiplier[run],
    )


def _with_peaks(sightings: list[Sighting], runs: Ensemble, mean: np.ndarray) -> list[Sighting]:
    """`runs` has one on each of the attractors, and `mean` is that of each state there."""
    moving = np.array([sighting.regime != Regime.STEADY for sighting in sightings])
    period = np.array([sighting.period for sighting in sightings])
    loop = np.full(runs.count, np.nan)
    found: list[peaks.Peaks] = []
    if is_forced(runs.system):
        loop = forcing_period(runs)
        period = np.where(moving, period, loop)
        found = peaks.once_a_period(runs.take(moving), loop[moving], period[moving])
    elif moving.any():
        # A run is watched for as long again as it took to get here.
        pace = peaks.pace(runs.take(moving), mean[:, moving], runs.t[moving])
        loop[moving] = pace.slowest
        found = peaks.maxima(runs.take(moving), pace.fastest, period[moving])
    of_moving = iter(found)
    return [
        replace(
            sighting,
            period=period[run],
            loop=loop[run],
            peaks=next(of_moving) if moving[run] else list(sighting.high[:, None]),
        )
        for run, sighting in enumerate(sightings)
    ]
