"""Inputs to outputs, for a model or for a Python function.

A simulator returns arrays with runs on the last axis: `y` and `noise` (a row for each output)
and `status`; for a model `held`; with fate `outcome`, `regime` and `survivors`; with times `path`.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ppsens import checks
from ppsens.dynamics import fate as fates
from ppsens.dynamics.fate import Regime
from ppsens.engine.observers import Section, Statistics
from ppsens.engine.parallel import Arrays
from ppsens.engine.runs import Runs, run_from_start
from ppsens.engine.status import Status
from ppsens.engine.system import system_for
from ppsens.errors import refuse
from ppsens.inputs.space import Inputs
from ppsens.model.expr import Evaluator
from ppsens.model.model import Model
from ppsens.simulation.outputs import Outputs
from ppsens.simulation.problem import Problem

_NO_TIMES = np.empty(0)


class Simulator:
    names: tuple[str, ...]
    model: Model | None = None
    fate = False

    def __init__(self, problem: Problem) -> None:
        self.chunk = problem.parallel.chunk

    def __call__(self, inputs: Inputs) -> Arrays:
        count = len(next(iter(inputs.values()), [0]))
        parts = []
        for first in range(0, count, self.chunk):
            some = {name: column[first : first + self.chunk] for name, column in inputs.items()}
            parts.append(self._simulate(some, min(self.chunk, count - first)))
        return join(parts)

    def _simulate(self, inputs: Inputs, count: int) -> Arrays:
        raise NotImplementedError


def join(parts: list[Arrays]) -> Arrays:
    if len(parts) == 1:
        return parts[0]
    return {key: np.concatenate([part[key] for part in parts], axis=-1) for key in parts[0]}


def simulator_for(
    problem: Problem, fate: bool | None = None, times: np.ndarray = _NO_TIMES
) -> Simulator:
    """With `fate` None, it is decided only if an output needs it."""
    if callable(problem.subject):
        return FunctionSimulator(problem, problem.subject)
    return ModelSimulator(problem, fate, times)


class ModelSimulator(Simulator):
    model: Model

    def __init__(self, problem: Problem, fate: bool | None, times: np.ndarray = _NO_TIMES) -> None:
        super().__init__(problem)
        self.model = problem.model
        self.outputs = Outputs(problem.outputs, self.model, problem.space.names, fate is not False)
        self.names, self.fate = self.outputs.names, bool(fate) or self.outputs.needs_fate
        self.system = system_for(self.model, problem.solver, problem.space.names)
        catch, means = "yield" in self.outputs.needs, self.outputs.wants("mean")
        extrema = self.outputs.wants("min", "max")
        self.end, self.times = problem.end, times
        self.statistics = None
        if catch or means or extrema:
            self.statistics = Statistics(*problem.window, catch, means, extrema)

    def run(self, inputs: Inputs, count: int) -> Runs:
        return run_from_start(
            self.system, inputs, count, self.end, statistics=self.statistics, times=self.times
        )

    def _simulate(self, inputs: Inputs, count: int) -> Arrays:
        self.model.check_values(inputs, count)
        runs = self.run(inputs, count)
        return self.describe(runs, inputs, fates.decide(runs) if self.fate else None)

    def describe(self, runs: Runs, inputs: Inputs, fate: fates.Fate | None) -> Arrays:
        count, solver = len(runs.status), self.system.solver
        result = {"status": runs.status, "held": runs.leg.held}
        measured = self._statistics(runs)
        if fate is not None:
            measured |= self._of_fate(fate)
            bits = np.uint64(1) << np.arange(self.system.size, dtype=np.uint64)
            survivors = (fate.persists * bits[:, None]).sum(axis=0, dtype=np.uint64)
            result |= {"outcome": fate.outcome, "regime": fate.regime, "survivors": survivors}
        falls = [self._first_below(runs, inputs, *fall) for fall in self.outputs.falls.values()]
        measured.update(zip(self.outputs.falls, falls, strict=True))
        if falls:
            result["never_fell"] = np.array(falls) == self.end
        error = 1e-13 if solver.fixed else solver.rtol
        result["y"], result["noise"] = self.outputs.evaluate(measured, runs.values, count, error)
        if len(self.times):
            result["path"] = runs.path
        return result

    def _statistics(self, runs: Runs) -> dict[str, np.ndarray]:
        rows = {"final": runs.final}
        if self.statistics and self.statistics.means:
            rows["mean"] = runs.mean
        if self.statistics and self.statistics.extrema:
            rows |= {"min": runs.low, "max": runs.high}
        states = self.model.states
        measured = {f"{x}_{key}": rows[key][i] for key in rows for i, x in enumerate(states)}
        return (
            {**measured, "yield": runs.catch}
            if self.statistics and self.statistics.catch
            else measured
        )

    def _of_fate(self, fate: fates.Fate) -> dict[str, np.ndarray]:
        known = np.where(fate.outcome <= fates.Outcome.UNBOUNDED, 1.0, np.nan)
        bounded = np.where(fate.outcome < fates.Outcome.UNBOUNDED, 1.0, np.nan)
        return {
            "coexistence": known * (fate.outcome == fates.Outcome.COEXISTENCE),
            "cycling": np.where(
                fate.regime == Regime.UNDETERMINED, np.nan, fate.regime == Regime.CYCLE
            ),
            "period": fate.period,
            "return_rate": fate.return_rate,
            **{
                f"{x}_persists": bounded * fate.persists[i] for i, x in enumerate(self.model.states)
            },
        }

    def _first_below(self, runs: Runs, inputs: Inputs, row: int, formula: Any) -> np.ndarray:
        """The time of the first fall below a level; time.end for a run that never falls."""
        count, end = len(runs.status), self.end
        level = Evaluator([formula])(runs.values, count)[0]
        inner = self.system.to_solver(np.broadcast_to(level, (self.system.size, count)))[row]
        # Finding minima between steps also finds a dip that no step's end would see.
        statistics = Statistics(0.0, end, extrema=True)
        section = Section(row, inner, keep=1, direction=-1.0, stops=True)
        leg = run_from_start(
            self.system, inputs, count, end, statistics=statistics, section=section
        ).leg
        time = np.where(leg.end.status == Status.OK, end, np.nan)
        time = np.where(leg.crossed > 0, leg.crossing_times[0], time)
        start = self.model.start(inputs, count)[row]
        falling = (start == level) & (leg.low[row] < inner)
        return np.where((start < level) | falling, 0.0, time)


class FunctionSimulator(Simulator):
    """Calls f(a=..., b=...) if its arguments are named after the inputs, and otherwise f(X)."""

    def __init__(self, problem: Problem, function: Callable) -> None:
        super().__init__(problem)
        self.function = function
        try:
            inspect.signature(function).bind(**dict.fromkeys(problem.space.names))
            self.by_name = True
        except (TypeError, ValueError):
            self.by_name = False
        trial = np.random.default_rng(0).uniform(0.4, 0.6, (len(problem.space.names) + 2,) * 2)
        found = self._call(problem.space.values(trial[:, :-2]), len(trial))
        self.keys = self.names = tuple(found)
        if problem.outputs is not None:
            wanted = [
                checks.text(n, "outputs") for n in checks.sequence(problem.outputs, "outputs")
            ]
            if len(wanted) == len(found) and all(
                key.startswith("y") for key in found.keys() - {*wanted}
            ):
                self.names = tuple(wanted)
                self.keys = self.names if {*wanted} == {*found} else self.keys
            else:
                self.keys = self.names = tuple(
                    checks.choice(n, "outputs", found, "output") for n in wanted
                )
        for name in {*self.names} & {*problem.space.names}:
            raise refuse(
                "outputs", "an input has this name", got=name, fix="Name the outputs: outputs: [f]."
            )

    def _call(self, inputs: Inputs, count: int) -> dict[str, np.ndarray]:
        if self.by_name:
            value = self.function(**{name: column.copy() for name, column in inputs.items()})
        else:
            value = self.function(np.column_stack(list(inputs.values())))
        if hasattr(value, "columns") or isinstance(value, Mapping):
            named = {str(key): np.asarray(value[key], dtype=float) for key in value}
        else:
            array = np.asarray(value, dtype=float)
            named = (
                {f"y{i + 1}": y for i, y in enumerate(array.T)} if array.ndim == 2 else {"y": array}
            )
        if not named or any(column.shape != (count,) for column in named.values()):
            rule = (
                f"for {count} runs the function must return ({count},), ({count}, outputs) or a "
                "dict"
            )
            shape = np.shape(value) or {name: column.shape for name, column in named.items()}
            raise refuse(
                "model", rule, got=shape, fix="Make it work on arrays, one row for each run."
            )
        return named

    def _simulate(self, inputs: Inputs, count: int) -> Arrays:
        found = self._call(inputs, count)
        y = np.array([found[key] for key in self.keys])
        with np.errstate(all="ignore"):
            # What is left when terms near 1 cancel is a small multiple of their last digit.
            cancelled = (abs(y) < 1e-14) & (y != 0) & (y * 2.0**56 == np.round(y * 2.0**56))
            noise = np.where(cancelled, abs(y), 1e-14 * abs(y))
        return {"y": y, "noise": noise, "status": np.full(count, Status.OK, np.int8)}
