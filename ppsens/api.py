"""The functions that `ppsens` exports."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppsens import checks
from ppsens.config import overrides as grammar
from ppsens.config import packaged
from ppsens.config.layers import locate
from ppsens.dynamics import fate as fates
from ppsens.dynamics.fate import REGIMES
from ppsens.engine.backends import Parallel
from ppsens.engine.observers import Statistics
from ppsens.engine.parallel import Arrays, Workers
from ppsens.engine.runs import run_from_start
from ppsens.engine.solver import SolverKeys
from ppsens.engine.status import STATUS_NAMES
from ppsens.engine.system import system_for
from ppsens.errors import refuse
from ppsens.model.model import Model
from ppsens.results import storage
from ppsens.results.result import Result


def run(
    study: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *overrides: str,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Run a study from a file, a mapping or the defaults, with overrides such as "study.n=1024".

    Nothing is written unless `out` is given, here or as a key. Bad input raises a ValueError.
    """
    from ppsens import runner

    if isinstance(study, str) and grammar.is_override(study):
        overrides, study = (study, *overrides), None
    parsed = grammar.parse(overrides) + [
        grammar.Override("out", os.fspath(path)) for path in [out] if path
    ]
    source = Path(study) if isinstance(study, os.PathLike) else study
    result = runner.execute(runner.prepare(source, parsed))
    result.tables.fetch_small()
    return result


def load(folder: str | os.PathLike[str]) -> Result:
    """The result that was saved in a folder."""
    return storage.load(locate(os.fspath(folder), Path()))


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
    grid = _array(times, "times")
    end = grid[-1] if end is None and len(grid) else end
    if not isinstance(model, Model):
        config = packaged.compose(
            model=checks.choice(model, "model", packaged.options("model"), "model")
        )
        model, end = Model(config["model"]), config["time"]["end"] if end is None else end
    end = checks.positive(end, "end")
    if not (np.diff([0, *grid, end]) >= 0).all():
        raise refuse("times", f"must increase from 0 to end, {end:g}", got=times, fix="Sort them.")
    if window is not None:
        window = checks.interval(
            [checks.number(edge, "window", 0, end) for edge in window], "window"
        )
    given = checks.mapping(
        inputs if inputs is None else dict(inputs), "inputs", [*model.parameters, *model.states]
    )
    columns = {name: _array(value, f"inputs.{name}") for name, value in given.items()}
    lengths = {len(column) for column in columns.values()} - {1} or {1}
    if len(lengths) > 1 or 0 in lengths:
        raise refuse(
            "inputs", "arrays must share one length above 0", got=lengths, fix="Match them."
        )
    count = lengths.pop()
    columns = {name: np.broadcast_to(column, count) for name, column in columns.items()}
    model.check_values(columns, count)
    system, settings = (
        system_for(model, SolverKeys.read(solver).in_force(), columns),
        Parallel.read(parallel),
    )
    statistics = Statistics(*window, means=True, extrema=True) if window else None

    def work(first: int) -> Arrays:
        some = {name: column[first : first + settings.chunk] for name, column in columns.items()}
        size = min(settings.chunk, count - first)
        runs = run_from_start(system, some, size, end, statistics=statistics, times=grid)
        part = {"status": runs.status, "final": runs.final.T, "trajectory": runs.path.T}
        if window:
            part |= {
                "mean": runs.mean.T,
                "min": runs.low.T,
                "max": runs.high.T,
                "catch": runs.catch,
            }
        if fate:
            destiny = fates.decide(runs)
            part |= {"outcome": destiny.outcome, "regime": destiny.regime}
        return part

    with Workers(settings) as workers:
        parts = list(workers.map(work, range(0, count, settings.chunk), count))
    arrays = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    for key, names in (("status", STATUS_NAMES), ("outcome", fates.OUTCOMES), ("regime", REGIMES)):
        if key in arrays:
            arrays[key] = np.array(names, dtype=object)[arrays[key]]
    return Simulation(model.states, t=grid, **arrays)


def _array(value: ArrayLike, where: str) -> np.ndarray:
    try:
        array = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        array = np.empty((0, 0))
    if array.ndim != 1:
        raise refuse(
            where, "must be a number or a 1-D array of numbers", got=value, fix="Flatten it."
        )
    return array
