"""The mean, least and greatest value of a model's definitions over the window.

The engine keeps these for states alone. A definition is worked out at evenly spaced times, with
ever more of them until they show the states' own extremes. Each run is refined by itself, so its
result does not depend on the others.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import Samples, Statistics
from ppsens.engine.runs import Runs, run_from_start
from ppsens.engine.status import Status
from ppsens.engine.system import System
from ppsens.inputs.space import Inputs
from ppsens.model.expr import Evaluator, Expr

_INTERVALS = (128, 512, 2048, 8192, 32768)
_VALUES_AT_ONCE = 2**22
_MISSED_EXTREME = 2e-3  # of a state's range
_IN_TOLERANCES = 100  # a range that may be only the solver's error
# The change in a mean, as a share of the definition's size, when every other time is left out. A
# definition that jumps converges slowly, and is given the second at the finest spacing.
_SETTLED_MEAN = 1e-5
_ROUGH_MEAN = 1e-3
_ZOOMS = 2  # on an extreme
_ZOOM_INTERVALS = 16


class Statistic(NamedTuple):
    kind: str  # mean, min or max
    formula: Expr  # of states, parameters and t


class Definitions:
    """`wanted` is by the symbol that stands for each in the outputs' formulas."""

    def __init__(
        self, wanted: Mapping[str, Statistic], system: System, window: tuple[float, float]
    ) -> None:
        self._wanted = wanted
        self._system = system
        self._window = window

    def measure(self, runs: Runs, inputs: Inputs) -> dict[str, np.ndarray]:
        """NaN for a run that did not finish, or that swings too often for any spacing."""
        found = np.full((len(self._wanted), len(runs.status)), np.nan)
        waiting = np.flatnonzero(runs.status == Status.OK) if self._wanted else np.empty(0, int)
        for intervals in _INTERVALS:
            at_once = max(_VALUES_AT_ONCE // (intervals * (self._system.size + len(found))), 1)
            left = [np.empty(0, int)]
            for first in range(0, len(waiting), at_once):
                some = waiting[first : first + at_once]
                own = {name: column[some] for name, column in inputs.items()}
                values, settled = self._sampled(own, len(some), intervals)
                found[:, some[settled]] = values[:, settled]
                left.append(some[~settled])
            waiting = np.concatenate(left)
        return dict(zip(self._wanted, found, strict=True))

    @np.errstate(all="ignore")
    def _sampled(self, inputs: Inputs, count: int, intervals: int) -> tuple[np.ndarray, np.ndarray]:
        """The statistics, (wanted, runs), and the runs for which so many intervals are enough."""
        from scipy.integrate import simpson

        opens, closes = self._window
        times = np.linspace(opens, closes, intervals + 1)
        extremes = Statistics(opens, closes, extrema=True)
        budget = (
            self._system.solver.max_steps + len(times) if not self._system.solver.fixed else None
        )
        runs = run_from_start(
            self._system, inputs, count, closes, statistics=extremes, times=times, budget=budget
        )
        path = runs.path
        slack = _MISSED_EXTREME * (runs.high - runs.low)
        slack += _IN_TOLERANCES * self._system.solver.rtol * abs(path).max(axis=1)
        missed = np.maximum(runs.high - path.max(axis=1), path.min(axis=1) - runs.low)
        settled = (missed <= slack).all(axis=0)

        rows = []
        for kind, formula in self._wanted.values():
            values = self._evaluate(formula, inputs, path, times[:, None])
            if kind == "mean":
                rows.append(simpson(values, dx=1 / intervals, axis=0))
                # The change in each panel at twice the spacing. Their signs could cancel by chance.
                change = abs(np.diff(values, 4, axis=0)[::4]).sum(axis=0) / (3 * intervals)
                allowed = _ROUGH_MEAN if intervals == _INTERVALS[-1] else _SETTLED_MEAN
                settled &= ~(change > allowed * abs(values).max(axis=0))
            else:
                sign = 1 if kind == "max" else -1
                rows.append(sign * self._greatest(sign * formula, inputs, sign * values, times))
        return np.array(rows), settled

    def _greatest(
        self, formula: Expr, inputs: Inputs, values: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        """From its `values` at these times, (times, runs), and then from closer ones round it."""
        greatest = values.max(axis=0)
        if self._system.solver.fixed:  # a scheme has nothing between its steps
            return greatest
        opens, closes = self._window
        count = len(greatest)
        middle = times[values.argmax(axis=0)]
        spacing = times[1] - times[0]
        steps = np.arange(_ZOOM_INTERVALS + 1.0)
        for _ in range(_ZOOMS):
            origin = np.clip(middle - spacing, opens, closes - 2 * spacing)
            spacing = 2 * spacing / _ZOOM_INTERVALS
            start = Ensemble.start(self._system, inputs, count)
            leg = start.advance(closes, samples=Samples(steps, origin, spacing))
            path = self._system.to_natural(leg.samples)
            closer = self._evaluate(formula, inputs, path, origin + spacing * steps[:, None])
            closer = np.nan_to_num(closer, nan=-np.inf)
            greatest = np.maximum(greatest, closer.max(axis=0))
            middle = origin + spacing * closer.argmax(axis=0)
        return greatest

    def _evaluate(
        self, formula: Expr, inputs: Inputs, path: np.ndarray, t: np.ndarray
    ) -> np.ndarray:
        """(times, runs), along a path of (states, times, runs)."""
        states = dict(zip(self._system.model.states, path, strict=True))
        return Evaluator([formula])(
            {**self._system.values(inputs), **states, "t": t}, path.shape[1:]
        )[0]
