"""Inputs to outputs, for a model or for a Python function."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from ppsens.dynamics.fate import Decider, Fate, Outcome, Regime, is_bounded
from ppsens.engine.observers import Section, Statistics
from ppsens.engine.packing import join
from ppsens.engine.runs import NO_TIMES, Runs, run_from_start
from ppsens.engine.status import Status
from ppsens.engine.system import system_for
from ppsens.inputs.distributions import Distribution
from ppsens.inputs.space import Inputs
from ppsens.model.expr import Evaluator
from ppsens.model.model import Model
from ppsens.simulation.definitions import Definitions
from ppsens.simulation.functions.function import Function
from ppsens.simulation.functions.outputs import FunctionOutputs
from ppsens.simulation.functions.returns import round_off
from ppsens.simulation.outputs import END, Fall, Outputs
from ppsens.simulation.problem import Problem
from ppsens.simulation.responses import Endings, Responses

# A fixed-step scheme is itself the model, so its only error is the round-off of many steps.
_SCHEME_ERROR = 1e-13
# Small enough to share a default study among a few workers.
_RUNS_PER_TASK = 4096
_LOOPED_RUNS_PER_TASK = 64


class Simulator(ABC):
    names: tuple[str, ...]  # of the outputs
    model: Model | None = None
    fate = False  # whether responses have endings
    series: tuple[str, ...] = ()  # the rows of the responses' path
    times: np.ndarray = NO_TIMES  # and its times
    labels: Mapping[str, Distribution] = MappingProxyType({})  # inputs that stand for labels
    warnings: tuple[str, ...] = ()
    runs_per_task = _RUNS_PER_TASK

    def __init__(self, problem: Problem) -> None:
        self._chunk = problem.parallel.chunk

    @abstractmethod
    def __call__(self, inputs: Inputs) -> Responses:
        """A run for each element of the inputs' arrays."""


def count_runs(inputs: Inputs) -> int:
    """With no inputs there is one run, at the model's own values."""
    return max(map(len, inputs.values()), default=1)


def split_runs(inputs: Inputs, most: int) -> list[Inputs]:
    """Consecutive parts of at most `most` runs."""
    return [
        {name: column[first : first + most] for name, column in inputs.items()}
        for first in range(0, count_runs(inputs), most)
    ]


def simulator_for(
    problem: Problem, fate: bool | None = None, times: np.ndarray | None = None
) -> Simulator:
    """A study that has indices over time gives `times`, even if none. See ModelSimulator."""
    if isinstance(problem.subject, Function):
        return FunctionSimulator(problem, problem.subject, times)
    return ModelSimulator(problem, fate, NO_TIMES if times is None else times)


class FunctionSimulator(Simulator):
    def __init__(self, problem: Problem, function: Function, times: np.ndarray | None) -> None:
        super().__init__(problem)
        assert function.example
        self._function = function
        given = NO_TIMES if times is None else times
        self._outputs = FunctionOutputs(
            function.example, problem.outputs, problem.space.names, given, times is not None
        )
        self.names = self._outputs.names
        self.series = self._outputs.series
        self.times = self._outputs.times if self.series else NO_TIMES
        self.labels = {name: problem.space.declared[name] for name in problem.space.labelled}
        self.warnings = function.warnings
        if function.looped:
            self.runs_per_task = _LOOPED_RUNS_PER_TASK

    def __call__(self, inputs: Inputs) -> Responses:
        return join([self._respond(chunk) for chunk in split_runs(inputs, self._chunk)])

    def _respond(self, inputs: Inputs) -> Responses:
        count = count_runs(inputs)
        returned = self._function(inputs, count)
        y = self._outputs.values(returned)
        return Responses(
            y,
            round_off(y),
            status=np.full(count, Status.OK, np.int8),
            held=np.zeros(count, bool),
            never_fell=np.empty((0, count), bool),
            path=self._outputs.path(returned),
        )


@dataclass(frozen=True)
class _Observed:
    """What is known of some runs at time.end. Runs are on the last axis."""

    status: np.ndarray
    held: np.ndarray
    measured: dict[str, np.ndarray]  # by the names that formulas use
    path: np.ndarray | None


class ModelSimulator(Simulator):
    """Runs a model to time.end, recording its states at `times`.

    Fate is decided if `fate` is true or an output needs it. The default outputs include one that
    does, unless `fate` is False.
    """

    model: Model

    def __init__(self, problem: Problem, fate: bool | None, times: np.ndarray = NO_TIMES) -> None:
        super().__init__(problem)
        self.model = problem.model
        self.outputs = Outputs(problem.outputs, self.model, problem.space.names, fate is not False)
        self.names = self.outputs.names
        self.fate = bool(fate) or self.outputs.needs_fate
        self.system = system_for(self.model, problem.solver, problem.space.names)
        self._end = problem.end
        self.times = times
        self.series = self.model.states if len(times) else ()
        self._definitions = Definitions(self.outputs.of_definitions, self.system, problem.window)
        self._statistics = _statistics_for(self.outputs, problem.window)

    def run(self, inputs: Inputs, count: int) -> Runs:
        return run_from_start(
            self.system, inputs, count, self._end, statistics=self._statistics, times=self.times
        )

    def describe(self, runs: Runs, inputs: Inputs, fate: Fate | None) -> Responses:
        """The responses of what `run` gave for these inputs."""
        return self._respond(self._observe(runs, inputs), inputs, fate)

    def __call__(self, inputs: Inputs) -> Responses:
        decider = Decider(self.system, count_runs(inputs), self._chunk) if self.fate else None
        observed = []
        for chunk in split_runs(inputs, self._chunk):
            count = count_runs(chunk)
            self.model.check_values(chunk, count)
            runs = self.run(chunk, count)
            observed.append(self._observe(runs, chunk))
            if decider:
                decider.add(runs)
        return self._respond(join(observed), inputs, decider.finish() if decider else None)

    def _observe(self, runs: Runs, inputs: Inputs) -> _Observed:
        measured = self._measure(runs) | self._definitions.measure(runs, inputs)
        for symbol, fall in self.outputs.falls.items():
            measured[symbol] = self._first_below(runs, inputs, fall)
        path = runs.path if len(self.times) else None
        return _Observed(runs.status, runs.leg.held, measured, path)

    def _respond(self, observed: _Observed, inputs: Inputs, fate: Fate | None) -> Responses:
        count = len(observed.status)
        measured = dict(observed.measured)
        endings = None
        if fate is not None:
            measured |= self._measure_fate(fate)
            endings = Endings(fate.outcome, fate.regime, fate.persists, fate.provisional)
        falls = np.reshape([measured[symbol] for symbol in self.outputs.falls], (-1, count))
        never_fell = falls == self._end

        solver = self.system.solver
        error = _SCHEME_ERROR if solver.fixed else solver.rtol
        y, noise = self.outputs.evaluate(
            measured, {**self.system.values(inputs), END: self._end}, count, error
        )
        return Responses(
            y, noise, observed.status, observed.held, never_fell, endings, observed.path
        )

    def _measure(self, runs: Runs) -> dict[str, np.ndarray]:
        """The statistics that were recorded, under the names that formulas know them by."""
        measured = self._by_state("final", runs.final)
        if self._statistics is None:
            return measured
        if self._statistics.means:
            measured |= self._by_state("mean", runs.mean)
        if self._statistics.extrema:
            measured |= self._by_state("min", runs.low)
            measured |= self._by_state("max", runs.high)
        if self._statistics.catch:
            measured["yield"] = runs.catch
        return measured

    def _measure_fate(self, fate: Fate) -> dict[str, np.ndarray]:
        """As `_measure`. A flag is NaN where the fate does not settle it."""
        bounded = is_bounded(fate.outcome)
        known = bounded | (fate.outcome == Outcome.UNBOUNDED)
        has_regime = fate.regime != Regime.UNDETERMINED
        return {
            "coexistence": np.where(known, fate.outcome == Outcome.COEXISTENCE, np.nan),
            "cycling": np.where(has_regime, fate.regime == Regime.CYCLE, np.nan),
            "period": fate.period,
            "return_rate": fate.return_rate,
            **self._by_state("persists", np.where(bounded, fate.persists, np.nan)),
        }

    def _by_state(self, statistic: str, rows: np.ndarray) -> dict[str, np.ndarray]:
        names = [f"{state}_{statistic}" for state in self.model.states]
        return dict(zip(names, rows, strict=True))

    def _first_below(self, runs: Runs, inputs: Inputs, fall: Fall) -> np.ndarray:
        """The time of the first fall below a level; time.end for a run that never falls."""
        count = len(runs.status)
        level = Evaluator([fall.level])(runs.values, count)[0]
        for_all_states = np.broadcast_to(level, (self.system.size, count))
        solver_level = self.system.to_solver(for_all_states)[fall.state]
        # Finding minima between steps also finds a dip that no step's end would see.
        statistics = Statistics(0.0, self._end, extrema=True)
        section = Section(fall.state, solver_level, keep=1, direction=-1.0, stops=True)
        leg = run_from_start(
            self.system, inputs, count, self._end, statistics=statistics, section=section
        ).leg

        time = np.where(leg.end.status == Status.OK, self._end, np.nan)
        time = np.where(leg.crossed > 0, leg.crossing_times[0], time)
        # Neither starting below the level nor starting on it makes a crossing.
        start = self.model.start(inputs, count)[fall.state]
        falls_from_level = (start == level) & (leg.low[fall.state] < solver_level)
        return np.where((start < level) | falls_from_level, 0.0, time)


def _statistics_for(outputs: Outputs, window: tuple[float, float]) -> Statistics | None:
    catch = "yield" in outputs.needs
    means = outputs.wants("mean")
    extrema = outputs.wants("min", "max")
    if not (catch or means or extrema):
        return None
    return Statistics(*window, catch=catch, means=means, extrema=extrema)
