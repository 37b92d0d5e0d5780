"""Runs from their initial values to a horizon, with results in the model's own variables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ppsens.engine.ensemble import Ensemble, Leg
from ppsens.engine.observers import PerRun, Samples, Section, Statistics
from ppsens.engine.status import Status
from ppsens.engine.system import System

NO_TIMES = np.empty(0)
# A time within this share of a fixed step from a point of its grid is that point.
_ON_GRID = 1e-9
_SAME_POINT = 1e-7


@dataclass(frozen=True)
class Runs:
    """States are (states, runs), and NaN where a run did not finish."""

    leg: Leg
    statistics: Statistics | None
    times: np.ndarray  # asked for
    sampled: np.ndarray  # the times of the leg's samples: the same, or a scheme's own steps

    @property
    def system(self) -> System:
        return self.leg.end.system

    @property
    def values(self) -> Mapping[str, PerRun]:
        """Of every parameter."""
        return self.leg.end.values

    @property
    def status(self) -> np.ndarray:
        return self.leg.end.status

    @property
    def final(self) -> np.ndarray:
        return self._finished(self.leg.end.states)

    @property
    def low(self) -> np.ndarray:
        return self._finished(self.system.to_natural(self.leg.low))

    @property
    def high(self) -> np.ndarray:
        return self._finished(self.system.to_natural(self.leg.high))

    @property
    def mean(self) -> np.ndarray:
        return self._average(self.leg.integrals)

    @property
    def catch(self) -> np.ndarray:
        """(runs,): the mean catch per unit time."""
        return self._average(self.leg.catch)

    @property
    def path(self) -> np.ndarray:
        """(states, times, runs), as far as each run got. Linear between a scheme's steps."""
        path = self.system.to_natural(self.leg.samples)
        if self.sampled is self.times or not len(self.sampled):
            return path
        position = np.interp(self.times, self.sampled, np.arange(len(self.sampled)))
        nearest = position.round()
        position = np.where(abs(position - nearest) < _ON_GRID, nearest, position)
        before = np.floor(position).astype(int)
        after = np.ceil(position).astype(int)
        share = (position - before)[:, None]
        with np.errstate(all="ignore"):
            return path[:, before] + share * (path[:, after] - path[:, before])

    def _finished(self, values: np.ndarray) -> np.ndarray:
        finished = self.status == Status.OK
        return values if finished.all() else np.where(finished, values, np.nan)

    def _average(self, integral: np.ndarray) -> np.ndarray:
        assert self.statistics
        return self._finished(integral / (self.statistics.closes - self.statistics.opens))


def run_from_start(
    system: System,
    inputs: Mapping[str, PerRun],
    count: int,
    end: float,
    *,
    statistics: Statistics | None = None,
    times: np.ndarray = NO_TIMES,
    section: Section | None = None,
    budget: PerRun | None = None,
) -> Runs:
    """`count` runs from time 0 to `end`. `inputs` overrides parameters and initial values."""
    sampled = times
    if dt := system.solver.dt:
        # A fixed-step scheme's steps must not depend on when it is looked at.
        sampled = np.unique(np.concatenate([_step_before(times, dt), _step_after(times, dt, end)]))
        sampled = sampled[np.diff(sampled, append=np.inf) > _SAME_POINT * dt]
        if statistics:
            opens = _step_before(statistics.opens, dt)
            closes = _step_after(statistics.closes, dt, end)
            statistics = replace(statistics, opens=opens, closes=closes)
    leg = Ensemble.start(system, inputs, count).advance(
        end, statistics=statistics, samples=Samples(sampled), section=section, budget=budget
    )
    return Runs(leg, statistics, times, sampled)


def _step_before(t: PerRun, dt: float) -> np.ndarray:
    return np.minimum(np.floor(np.divide(t, dt) + _ON_GRID) * dt, t)


def _step_after(t: PerRun, dt: float, end: float) -> np.ndarray:
    return np.minimum(np.ceil(np.divide(t, dt) - _ON_GRID) * dt, end)
