"""A stretch of simulation beyond the horizon, summarised for judging fate."""

import copy
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ppsens.dynamics.field import Values, pick, take
from ppsens.engine.ensemble import Ensemble, Leg
from ppsens.engine.observers import Samples, Section, Statistics
from ppsens.engine.ranges import LOG_FLOOR, TINY
from ppsens.engine.status import Status
from ppsens.engine.system import System

RETURNS = 33  # enough to see a cycle of up to 16 loops repeat
_FIRST_RETURNS = 9  # most runs need no more
BURIED = -300.0  # a level at which formulas are about to see the floor, not the population
_PROBE_DROP = 20.0


class PerRun:
    """An object whose arrays all have runs on their last axis."""

    def subset(self, runs: np.ndarray) -> Self:
        part = copy.copy(self)
        positions = np.flatnonzero(runs) if runs.dtype == bool else runs
        if runs.dtype != bool or len(positions) < len(runs):
            for name, value in vars(self).items():
                if isinstance(value, Ensemble):
                    setattr(part, name, value.take(positions))
                    continue
                setattr(part, name, (pick if isinstance(value, dict) else take)(value, positions))
        return part


@dataclass
class Pending(PerRun):
    """Runs whose fate is still open."""

    ensemble: Ensemble
    index: np.ndarray
    budget: np.ndarray  # steps left
    length: np.ndarray  # of the next window
    period: np.ndarray  # of the forcing; NaN if there is none
    sizes: np.ndarray  # the scale of signed states
    notes: dict[str, Any] = field(default_factory=dict)  # what verdicts remember between windows

    @property
    def system(self) -> System:
        return self.ensemble.system

    @property
    def values(self) -> Values:
        return self.ensemble.values

    @property
    def t(self) -> np.ndarray:
        return self.ensemble.t

    @property
    def y(self) -> np.ndarray:
        return self.ensemble.y

    def levels(self, y: np.ndarray) -> np.ndarray:
        """Solver variables on the scale of relative change: log size, or share of the peak."""
        result = np.array(y)
        for row in np.flatnonzero(~self.system.logarithmic):
            if self.system.population[row]:
                result[row] = np.where(y[row] == 0, -np.inf, np.log(np.maximum(y[row], TINY)))
            else:
                result[row] = y[row] / self.sizes[row]
        return result

    def from_levels(self, levels: np.ndarray) -> np.ndarray:
        other = np.where(self.system.population[:, None], np.exp(levels), levels * self.sizes)
        return np.where(self.system.logarithmic[:, None], levels, other)


class Window(PerRun):
    """Advances the runs by their next window. Everything here is in levels."""

    def __init__(self, runs: Pending, previous: "Window | None", number: int) -> None:
        batch = self._advance(runs, previous, number)
        sizes = np.fmax(runs.sizes, np.fmax(abs(batch.low), abs(batch.high)))
        if previous is not None:  # a signed state's levels change with its peak
            shrink = np.where(runs.system.population[:, None], 1, runs.sizes / sizes)
            for name in ("low", "high", "span", "drift"):
                setattr(previous, name, getattr(previous, name) * shrink)
        runs.sizes = sizes
        self.opened, self.closed, self.duration = runs.t, batch.end.t, batch.end.t - runs.t
        self.status, self.steps = batch.end.status, batch.steps
        self.first, self.last = runs.levels(runs.y), runs.levels(batch.end.y)
        self.low, self.high = runs.levels(batch.low), runs.levels(batch.high)
        self.absent = self.high == -np.inf
        self.span = np.where(self.absent, 0, self.high - self.low)
        self.drift = np.where(self.absent, 0, self.last - self.first)
        self.overlap = np.ones_like(self.span)
        if previous is not None:
            shared = np.minimum(self.high, previous.high) - np.maximum(self.low, previous.low)
            self.overlap = shared / np.maximum(self.span, previous.span)
        # Returns are the states at each crossing of a section or each period of the forcing, as
        # (states, returns, runs), the latest first.
        if np.isfinite(runs.period).all():
            self.count = np.round(self.duration / runs.period)
            self.return_times = (
                batch.end.t - np.arange(batch.samples.shape[1])[:, None] * runs.period
            )
            self.returns = runs.levels(batch.samples[:, ::-1])
        else:
            self.count, self.return_times = batch.crossed, batch.crossing_times
            self.returns = runs.levels(batch.crossing_states)
        runs.ensemble = batch.end
        runs.budget = runs.budget - batch.steps

    def summary(self, runs: np.ndarray) -> "Window":
        """What the next window is compared with: a subset without the bulky returns."""
        light = copy.copy(self)
        del light.returns, light.return_times
        return light.subset(runs)

    def _advance(self, runs: Pending, previous: "Window | None", number: int) -> Leg:
        length, dt = runs.length, runs.system.solver.dt
        returns = RETURNS if number >= 2 else _FIRST_RETURNS
        forced = bool(np.isfinite(runs.period).all())
        if forced:
            length = np.maximum(np.ceil(length / runs.period), returns - 1) * runs.period
        elif dt:
            length = np.ceil(length / dt) * dt
        stop = runs.t + length
        statistics = Statistics(runs.t, stop, extrema=number >= 3)
        samples = section = None
        if forced:
            origin = np.maximum(stop - (returns - 1) * runs.period, runs.t)
            samples = Samples(np.arange(float(returns)), origin, runs.period)
        elif previous is not None:
            # The section cuts the state that is most clearly going round and not drifting.
            swing = np.minimum(previous.span - abs(previous.drift), 1)
            score = np.where(previous.span > 1e-6, previous.overlap + 0.05 * swing, -np.inf)
            watch = np.argmax(np.nan_to_num(score, nan=-np.inf), axis=0)
            middle = runs.from_levels(0.5 * (previous.low + previous.high))
            section = Section(watch, middle[watch, np.arange(len(stop))], returns)
        return runs.ensemble.advance(
            stop, statistics=statistics, samples=samples, section=section, budget=runs.budget
        )


def growth_when_rare(
    runs: Pending, rare: np.ndarray, lowest: np.ndarray, duration: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate on with the `rare` states far below their `lowest` levels so far.

    Returns every state's mean growth rate, which for the rare ones is taken over the others'
    attractor, and whether the run succeeded.
    """
    start = runs.levels(runs.y)
    visible = rare & (start > BURIED)
    # One drop for all keeps their ratios, which matter in stage-structured models.
    drop = _PROBE_DROP + np.where(visible, start - np.maximum(lowest, BURIED), 0).max(axis=0)
    # Buried logarithms are rare enough. Other states are lifted clear of underflow.
    buried = np.where(runs.system.logarithmic[:, None], start, -100.0)
    start = np.where(visible, start - drop, np.where(rare, buried, start))
    budget = np.maximum(runs.budget, 10_000)
    batch = runs.ensemble.changed(y=runs.from_levels(start)).advance(
        runs.t + duration, budget=budget
    )
    end = runs.levels(batch.end.y)
    # A population that is slaved to a buried one hovers at the floor, which is no recovery.
    hovering = (start > LOG_FLOOR - 30) & (start < BURIED) & (end < BURIED)
    rates = np.where(hovering, -np.inf, (end - start) / duration)
    return rates, batch.end.status == Status.OK
