"""The mean, least and greatest value of a model's definitions over the window.

The engine keeps these for states alone. It also integrates a catch, and a mean is found as one.
For an extreme the definition is worked out at evenly spaced times, with ever more of them until
they show the states' own extremes and each turn of the calendar. Each run is refined by itself, so
its result does not depend on the others.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import Samples, Statistics
from ppsens.engine.runs import Runs, run_from_start
from ppsens.engine.status import Status
from ppsens.engine.system import System, system_for
from ppsens.inputs.space import Inputs
from ppsens.model import forcing
from ppsens.model.expr import Evaluator, Expr
from ppsens.model.model import Model

_INTERVALS = (128, 512, 2048, 8192, 32768)
_VALUES_AT_ONCE = 2**22
_MISSED_EXTREME = 2e-3  # of a state's range
_IN_TOLERANCES = 100  # a range that may be only the solver's error
_TIMES_BETWEEN_TURNS = 4  # at least, in the span of a switch or an eighth of a wave and the next
_PAST_SWITCH = 1e-6  # of the spacing
_ZOOMS = 2  # on an extreme
_ZOOM_INTERVALS = 16


class Statistic(NamedTuple):
    kind: str  # mean, min or max
    name: str  # of the definition
    formula: Expr  # of states, parameters and t


class Definitions:
    """`wanted` is by the symbol that stands for each in the outputs' formulas."""

    def __init__(
        self, wanted: Mapping[str, Statistic], system: System, window: tuple[float, float]
    ) -> None:
        self._system = system
        self._window = window
        self._extremes = {symbol: own for symbol, own in wanted.items() if own.kind != "mean"}
        self._as_catches = {
            symbol: system_for(
                Model(system.model.to_dict(), harvest=own.name), system.solver, system.varying
            )
            for symbol, own in wanted.items()
            if own.kind == "mean"
        }

    def measure(self, runs: Runs, inputs: Inputs) -> dict[str, np.ndarray]:
        """NaN for a run that did not finish, or that swings too often for any spacing."""
        opens, closes = self._window
        statistics = Statistics(opens, closes, catch=True)
        means = {
            symbol: run_from_start(
                system, inputs, len(runs.status), closes, statistics=statistics
            ).catch
            for symbol, system in self._as_catches.items()
        }
        return means | self._measure_extremes(runs, inputs) if self._extremes else means

    def _measure_extremes(self, runs: Runs, inputs: Inputs) -> dict[str, np.ndarray]:
        found = np.full((len(self._extremes), len(runs.status)), np.nan)
        waiting = np.flatnonzero(runs.status == Status.OK)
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
        return dict(zip(self._extremes, found, strict=True))

    @np.errstate(all="ignore")
    def _sampled(self, inputs: Inputs, count: int, intervals: int) -> tuple[np.ndarray, np.ndarray]:
        """The extremes, (wanted, runs), and the runs for which so many intervals are enough."""
        solver = self._system.solver
        opens, closes = self._window
        times = np.linspace(opens, closes, intervals + 1)
        extremes = Statistics(opens, closes, extrema=True)
        budget = None if solver.fixed else solver.max_steps + len(times)
        runs = run_from_start(
            self._system, inputs, count, closes, statistics=extremes, times=times, budget=budget
        )
        path = runs.path
        slack = _MISSED_EXTREME * (runs.high - runs.low)
        slack += _IN_TOLERANCES * solver.rtol * abs(path).max(axis=1)
        missed = np.maximum(runs.high - path.max(axis=1), path.min(axis=1) - runs.low)
        settled = (missed <= slack).all(axis=0) & self._follows_calendar(inputs, path, times)

        rows = []
        for own in self._extremes.values():
            formula = own.formula if own.kind == "max" else -own.formula
            values = self._evaluate(formula, inputs, path, times[:, None])
            greatest = self._greatest(formula, inputs, values, times)
            rows.append(greatest if own.kind == "max" else -greatest)
        return np.array(rows), settled

    def _follows_calendar(self, inputs: Inputs, path: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(runs,): whether no pulse or wave in the definitions fits between two of the times."""
        formulas = [own.formula for own in self._extremes.values()]
        clearance = forcing.analyse(formulas, self._system.model.states).clearance
        if clearance is None:
            return np.ones(path.shape[-1], bool)
        spacing = times[1] - times[0]
        start = times[:, None] + _PAST_SWITCH * spacing
        to_turn = self._evaluate(clearance, inputs, path, start)
        to_next = self._evaluate(clearance, inputs, path, start + to_turn + _PAST_SWITCH * spacing)
        return ~(to_turn + to_next < _TIMES_BETWEEN_TURNS * spacing).any(axis=0)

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
