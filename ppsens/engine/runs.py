"""Runs from their initial values, with results in the model's own variables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ppsens.engine import layout as at
from ppsens.engine.batch import Batch, Leg
from ppsens.engine.system import System

# For each status: its name in tables, what it means, and what to do.
STATUSES = {
    at.DONE: ("ok", "", ""),
    at.PAUSED: (
        "step_limit",
        "used up their steps before the end",
        "Raise solver.max_steps, or smooth any switch that a state slides along.",
    ),
    at.BLEW_UP: (
        "blew_up",
        "grew without limit before the end",
        "Add a limit to growth, narrow the ranges or shorten time.end.",
    ),
    at.STALLED: (
        "stalled",
        "needed steps too short to represent",
        "Look for a denominator that reaches zero.",
    ),
    at.INVALID: (
        "invalid",
        "met a formula with no value, such as 0/0 or the root of a negative number",
        "Check the formulas over the whole range of the inputs.",
    ),
    at.NEGATIVE: (
        "negative",
        "were driven below zero by the fixed-step scheme",
        "Shorten solver.dt, or use solver.method=nsfd or auto.",
    ),
}
STATUS_NAMES = tuple(STATUSES.get(code, ("",))[0] for code in range(max(STATUSES) + 1))


class Runs:
    """Runs along a leg that starts at time 0. Results are NaN where a run did not finish."""

    def __init__(self, system: System, inputs: Mapping[str, Any], count: int, leg: Leg) -> None:
        self.system, self._times = system, leg.times
        self.values = system.values(inputs)
        self.constants = system.constants(self.values, count)
        start = system.to_solver(system.model.start(inputs, count))
        self.leg = _on_grid(leg, system.solver.dt) if system.solver.dt else leg
        self.batch = Batch(system, self.constants, start, self.leg)
        self.status = self.batch.status

    def _finished(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.status == at.DONE, values, np.nan)

    def _average(self, integral: np.ndarray) -> np.ndarray:
        assert self.leg.window
        return self._finished(integral / (self.leg.window[1] - self.leg.window[0]))

    @property
    def final(self) -> np.ndarray:
        return self._finished(self.system.to_natural(self.batch.y))

    @property
    def low(self) -> np.ndarray:
        return self._finished(self.system.to_natural(self.batch.low))

    @property
    def high(self) -> np.ndarray:
        return self._finished(self.system.to_natural(self.batch.high))

    @property
    def mean(self) -> np.ndarray:
        return self._average(self.batch.integrals)

    @property
    def catch(self) -> np.ndarray:
        return self._average(self.batch.catch)

    @property
    def path(self) -> np.ndarray:
        """(states, times, runs), as far as each run got."""
        path, grid = self.system.to_natural(self.batch.samples.T), self.leg.times
        if grid is self._times or len(grid) <= 1:
            return path
        position = np.interp(self._times, grid, np.arange(len(grid)))
        position = np.where(abs(position - position.round()) < 1e-9, position.round(), position)
        before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
        with np.errstate(all="ignore"):
            return path[:, before] + (position - before)[:, None] * (
                path[:, after] - path[:, before]
            )


def _on_grid(leg: Leg, dt: float) -> Leg:
    """A fixed-step scheme's steps must not depend on when it is looked at."""

    def down(t: Any) -> Any:
        return np.minimum(np.floor(np.divide(t, dt) + 1e-9) * dt, t)

    def up(t: Any) -> Any:
        return np.minimum(np.ceil(np.divide(t, dt) - 1e-9) * dt, leg.stop)

    grid = np.unique(np.concatenate([down(leg.times), up(leg.times)]))
    grid = grid[np.diff(grid, append=np.inf) > 1e-7 * dt]
    window = leg.window and (down(leg.window[0]), up(leg.window[1]))
    return replace(leg, times=grid, window=window)
