"""Tables that describe a sample of runs: summaries, the outcome map and trajectory bands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppsens.dynamics.fate import OUTCOMES
from ppsens.engine.runs import run_from_start
from ppsens.engine.system import system_for
from ppsens.inputs import designs
from ppsens.sensitivity import intervals
from ppsens.sensitivity.intervals import FRESH, Basis
from ppsens.sensitivity.sobol import Indices
from ppsens.simulation.problem import Problem

BAND_RUNS = 512  # enough for the outer quantiles to look smooth
BAND_POINTS = 301
_BAND_QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
_SUMMARY_QUANTILES = (0.05, 0.5, 0.95)

_RUNS_PER_CELL = 20  # of the outcome map, so that a cell's shares mean something
_MOST_BINS = 40  # along one of its axes
_BINS_TO_CHOOSE_BY = 16


class _Summary(NamedTuple):
    mean: float = np.nan
    mean_low: float = np.nan
    mean_high: float = np.nan
    sd: float = np.nan
    q05: float = np.nan
    q50: float = np.nan
    q95: float = np.nan


def summary(names: Sequence[str], y: np.ndarray, basis: Basis = FRESH) -> pd.DataFrame:
    """The distribution of each row of y, (outputs, runs), over the runs in which it has a value."""
    rows = []
    for name, values in zip(names, y, strict=True):
        finite = values[np.isfinite(values)]
        numbers = _summarise(finite, basis) if len(finite) > 1 else _Summary()
        counts = {"runs": len(values), "missing": len(values) - len(finite)}
        rows.append({"output": name, **numbers._asdict(), **counts})
    return pd.DataFrame(rows)


def with_means(table: pd.DataFrame, y: np.ndarray, indices: Indices) -> pd.DataFrame:
    """The `summary` of y, some runs of a Sobol design, with the means of the whole design."""
    table = table.copy()
    for i, values in enumerate(y):
        finite = values[np.isfinite(values)]
        if indices.incomplete[i] or not finite.size:
            continue
        runs = 2 * int(indices.blocks[i] - indices.dropped[i])
        mean = indices.mean.at(i)
        if intervals.is_flag(finite):
            # The sums hold every row of a block, but the mean is of the independent ones alone.
            mean = intervals.proportion(int(np.clip(np.round(mean.value * runs), 0, runs)), runs)
        elif np.ptp(finite):
            mean = mean.within(finite.min(), finite.max())
        table.loc[i, ["mean", "mean_low", "mean_high"]] = list(map(float, mean))
    return table


def _summarise(values: np.ndarray, basis: Basis) -> _Summary:
    unit = abs(values).max() or 1.0  # keeps the squares of huge or tiny values in range
    sd = (values / unit).std(ddof=1) * unit
    mean = map(float, intervals.mean(values, basis))
    return _Summary._make([*mean, sd, *np.quantile(values, _SUMMARY_QUANTILES)])


class _Bins(NamedTuple):
    edges: np.ndarray  # (bins + 1,)
    of_run: np.ndarray  # the bin that each run is in

    @property
    def size(self) -> int:
        return len(self.edges) - 1


def outcome_map(
    names: Sequence[str], x: np.ndarray, outcome: np.ndarray, scores: np.ndarray | None = None
) -> pd.DataFrame:
    """Outcomes over the two rows of x, (inputs, runs), with the highest `scores`.

    By default those are the two that tell most about the outcomes.
    """
    if scores is None:
        scores = np.array([_purity(values, outcome) for values in x])
    chosen = np.argsort(-scores, kind="stable")[:2]
    cells = len(outcome) / _RUNS_PER_CELL
    size = int(np.clip(cells ** (1 / len(chosen)), 2, _MOST_BINS))

    across = _bins(x[chosen[0]], size)
    if len(chosen) > 1:
        up = _bins(x[chosen[1]], size)
        up_name = names[chosen[1]]
    else:
        up = _Bins(np.array([0.0, 1.0]), np.zeros_like(across.of_run))
        up_name = ""
    counts = _counts(across.of_run * up.size + up.of_run, across.size * up.size, outcome)
    cell, kind = np.nonzero(counts)
    column, row = np.divmod(cell, up.size)
    return pd.DataFrame(
        {
            "x": names[chosen[0]],
            "x_low": across.edges[column],
            "x_high": across.edges[column + 1],
            "y": up_name,
            "y_low": up.edges[row],
            "y_high": up.edges[row + 1],
            "outcome": np.array(OUTCOMES)[kind],
            "count": counts[cell, kind],
            "share": counts[cell, kind] / counts.sum(axis=1)[cell],
        }
    )


def _purity(values: np.ndarray, outcome: np.ndarray) -> float:
    """How many runs would share their outcome with another drawn from their bin of `values`."""
    counts = _counts(_bins(values, _BINS_TO_CHOOSE_BY).of_run, _BINS_TO_CHOOSE_BY, outcome)
    in_bin = np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return float((counts**2 / in_bin).sum())


def _bins(values: np.ndarray, most: int) -> _Bins:
    """Bins that hold equal shares of the runs, as far as ties allow."""
    edges = np.unique(np.quantile(values, np.linspace(0, 1, most + 1)))
    if len(edges) == 1:
        edges = np.repeat(edges, 2)
    return _Bins(edges, np.searchsorted(edges[1:-1], values, side="right"))


def _counts(cell: np.ndarray, cells: int, outcome: np.ndarray) -> np.ndarray:
    """(cells, OUTCOMES), from the cell and the outcome of each run."""
    shape = (cells, len(OUTCOMES))
    flat = np.ravel_multi_index((cell, outcome), shape)
    return np.bincount(flat, minlength=cells * len(OUTCOMES)).reshape(shape)


def quantile_bands(states: Sequence[str], times: np.ndarray, path: np.ndarray) -> pd.DataFrame:
    """From (states, times, runs). The column `runs` counts those that got as far as each time."""
    ordered = np.sort(path, axis=-1).reshape(-1, path.shape[-1])  # NaN sorts last
    runs = (~np.isnan(ordered)).sum(axis=1)
    table = {"state": np.repeat(states, len(times)), "t": np.tile(times, len(states))}
    for name, level in _BAND_QUANTILES.items():
        rank = np.round(level * (runs - 1)).astype(int)
        table[name] = ordered[np.arange(len(runs)), rank]
    return pd.DataFrame({**table, "runs": runs})


def bands(problem: Problem, count: int = BAND_RUNS) -> pd.DataFrame:
    """Quantiles of the trajectories of `count` sampled runs."""
    space = problem.space
    times = np.linspace(0, problem.end, BAND_POINTS)
    unit, _ = designs.base_matrices(len(space.names), designs.Piece(0, 0, count), problem.seed)
    system = system_for(problem.model, problem.solver, space.names)
    runs = run_from_start(system, space.values(unit), count, problem.end, times=times)
    return quantile_bands(problem.model.states, times, runs.path)
