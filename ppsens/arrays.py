"""`ppsens.simulate`: the engine on arrays, with no study round it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppsens import checks
from ppsens.config import packaged
from ppsens.config.changes import changed
from ppsens.dynamics.fate import OUTCOMES, REGIMES, decide
from ppsens.engine.backends import Parallel
from ppsens.engine.observers import Statistics
from ppsens.engine.parallel import Arrays, Workers
from ppsens.engine.runs import run_from_start
from ppsens.engine.solver import Solver, SolverKeys
from ppsens.engine.status import STATUS_NAMES
from ppsens.engine.system import System, system_for
from ppsens.errors import refuse
from ppsens.model.model import Model
from ppsens.unused import announce

# The fields that workers return as codes, and the name of each code.
_NAMES: dict[str, Sequence[str]] = {"status": STATUS_NAMES, "outcome": OUTCOMES, "regime": REGIMES}


@dataclass(frozen=True)
class Simulation:
    """Arrays with runs on the first axis and states on the last. A failed run gives NaN."""

    states: tuple[str, ...]
    status: np.ndarray  # "ok", or why the run stopped
    final: np.ndarray
    t: np.ndarray
    trajectory: np.ndarray  # (runs, times, states)
    # With a window:
    mean: np.ndarray | None = None
    min: np.ndarray | None = None
    max: np.ndarray | None = None
    catch: np.ndarray | None = None  # mean per unit time
    # With fate:
    outcome: np.ndarray | None = None
    regime: np.ndarray | None = None


class _Batch(NamedTuple):
    runs: int
    inputs: Arrays  # each (runs,)

    def split(self, most: int) -> list["_Batch"]:
        parts = []
        for first in range(0, self.runs, most):
            inputs = {name: column[first : first + most] for name, column in self.inputs.items()}
            parts.append(_Batch(min(most, self.runs - first), inputs))
        return parts


def simulate(
    model: Model | str,
    inputs: Mapping[str, ArrayLike] | None = None,
    *,
    end: float | None = None,
    times: ArrayLike = (),
    window: tuple[float, float] | None = None,
    fate: bool = False,
    solver: Mapping[str, Any] | None = None,
    parallel: Mapping[str, Any] | None = None,
) -> Simulation:
    """Run a model, or a built-in one by name, once for each entry of the arrays in `inputs`.

    `inputs` holds parameters, and states for their initial values. `end` defaults to the last of
    `times`, or to a built-in model's horizon. `solver` and `parallel` are as in a study file.
    """
    grid = _vector(times, "times")
    if end is None and len(grid):
        end = grid[-1]
    if not isinstance(model, Model):
        name = checks.choice(model, "model", packaged.options("model"), "model")
        built_in = packaged.compose(model=name)
        model = Model(built_in["model"])
        end = built_in["time"]["end"] if end is None else end
    end = checks.positive(end, "end")
    if not (np.diff([0, *grid, end]) >= 0).all():
        raise refuse("times", f"must increase from 0 to end, {end:g}", got=times, fix="Sort them.")
    statistics = None if window is None else _statistics(window, end)
    batch = _read_inputs(inputs, model)
    system = system_for(model, _read_solver(solver), batch.inputs)
    sharing = Parallel.read(parallel)

    work = partial(_run_batch, system, end, grid, statistics, fate)
    with Workers(sharing) as workers:
        parts = list(workers.map(work, batch.split(sharing.chunk), batch.runs))
    arrays = {field: np.concatenate([part[field] for part in parts]) for field in parts[0]}
    for field in _NAMES.keys() & arrays.keys():
        arrays[field] = np.array(_NAMES[field], dtype=object)[arrays[field]]
    return Simulation(model.states, t=grid, **arrays)


def _run_batch(
    system: System,
    end: float,
    times: np.ndarray,
    statistics: Statistics | None,
    fate: bool,
    batch: _Batch,
) -> Arrays:
    """Fields of a Simulation, with codes in place of names."""
    runs = run_from_start(system, batch.inputs, batch.runs, end, statistics=statistics, times=times)
    fields = {"status": runs.status, "final": runs.final.T, "trajectory": runs.path.T}
    if statistics:
        fields |= {"mean": runs.mean.T, "min": runs.low.T, "max": runs.high.T, "catch": runs.catch}
    if fate:
        decided = decide(runs)
        fields |= {"outcome": decided.outcome, "regime": decided.regime}
    return fields


def _statistics(window: tuple[float, float], end: float) -> Statistics:
    edges = [checks.number(edge, "window", 0, end) for edge in window]
    opens, closes = checks.interval(edges, "window")
    return Statistics(opens, closes, means=True, extrema=True)


def _read_inputs(inputs: Mapping[str, ArrayLike] | None, model: Model) -> _Batch:
    # dict() lets a DataFrame in.
    entries = None if inputs is None else dict(inputs)
    given = checks.mapping(entries, "inputs", [*model.parameters, *model.states])
    columns = {name: _vector(value, f"inputs.{name}") for name, value in given.items()}
    lengths = {len(column) for column in columns.values() if len(column) != 1}
    if len(lengths) > 1 or 0 in lengths:
        rule = "arrays must share one length above 0"
        raise refuse("inputs", rule, got=lengths, fix="Match them.")
    runs = max(lengths, default=1)
    columns = {name: np.broadcast_to(column, runs) for name, column in columns.items()}
    model.check_values(columns, runs)
    return _Batch(runs, columns)


def _read_solver(section: Mapping[str, Any] | None) -> Solver:
    keys = SolverKeys.read(section)
    solver = keys.in_force()
    announce(solver.unused(), changed({"solver": asdict(keys)}, [{"solver": asdict(Solver())}]))
    return solver


def _vector(value: ArrayLike, where: str) -> np.ndarray:
    try:
        array = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim != 1:
        rule = "must be a number or a 1-D array of numbers"
        raise refuse(where, rule, got=value, fix="Flatten it.")
    return array
