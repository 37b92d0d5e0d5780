"""Tables that describe a sample of runs: summaries, the outcome map and trajectory bands."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppsens.dynamics.fate import OUTCOMES
from ppsens.engine.parallel import Arrays
from ppsens.engine.runs import run_from_start
from ppsens.engine.system import system_for
from ppsens.inputs import designs
from ppsens.sensitivity.intervals import Estimate, around
from ppsens.simulation.problem import Problem

BAND_RUNS, BAND_POINTS = 512, 301
_QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
_RUNS_PER_CELL, _MOST_BINS = 20, 40


def summary(names: Sequence[str], y: np.ndarray, mean: Estimate | None = None) -> pd.DataFrame:
    """Each output's distribution over the runs in which it has a value."""
    rows = []
    for i, (name, values) in enumerate(zip(names, y, strict=True)):
        good = values[np.isfinite(values)]
        numbers = np.full(7, np.nan)
        if len(good) > 1:
            unit = abs(good).max() or 1.0
            sd = (good / unit).std(ddof=1) * unit
            estimate = around(good.mean(), sd / np.sqrt(len(good)), len(good) - 1)
            known = mean is not None and np.isfinite(mean.value[i])
            numbers[:3] = [part[i] for part in mean] if mean and known else estimate
            numbers[3:] = sd, *np.quantile(good, [0.05, 0.5, 0.95])
        rows.append((name, *numbers, len(values), len(values) - len(good)))
    columns = [
        "output",
        "mean",
        "mean_low",
        "mean_high",
        "sd",
        "q05",
        "q50",
        "q95",
        "runs",
        "missing",
    ]
    return pd.DataFrame(rows, columns=columns)


def _bins(x: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Edges that hold equal shares of the runs, and each run's bin."""
    edges = np.unique(np.quantile(x, np.linspace(0, 1, count + 1)))
    edges = edges if len(edges) > 1 else np.repeat(edges, 2)
    return edges, np.searchsorted(edges[1:-1], x, side="right")


def _counts(cell: np.ndarray, cells: int, outcome: np.ndarray) -> np.ndarray:
    flat = np.bincount(cell * len(OUTCOMES) + outcome, minlength=cells * len(OUTCOMES))
    return flat.reshape(cells, len(OUTCOMES))


def outcome_map(
    names: Sequence[str], sample: Arrays, fallback: np.ndarray | None = None
) -> pd.DataFrame:
    """Outcomes over the two inputs that tell most about them; by `fallback` if all runs agree."""
    x, outcome = sample["x"], sample["outcome"]

    def purity(values: np.ndarray) -> float:
        counts = _counts(_bins(values, 16)[1], 16, outcome)
        return float((counts**2 / np.maximum(counts.sum(axis=1, keepdims=True), 1)).sum())

    scores = np.array([purity(values) for values in x])
    if fallback is not None and outcome.min() == outcome.max():
        scores = fallback
    chosen = np.argsort(-scores, kind="stable")[:2]
    size = int(np.clip((len(outcome) / _RUNS_PER_CELL) ** (1 / len(chosen)), 2, _MOST_BINS))
    across, column = _bins(x[chosen[0]], size)
    up, row = _bins(x[chosen[1]], size) if len(chosen) > 1 else (np.array([0.0, 1.0]), 0 * column)
    counts = _counts(column * (len(up) - 1) + row, (len(across) - 1) * (len(up) - 1), outcome)
    cell, kind = np.nonzero(counts)
    i, j = np.divmod(cell, len(up) - 1)
    return pd.DataFrame(
        {
            "x": names[chosen[0]],
            "x_low": across[i],
            "x_high": across[i + 1],
            "y": names[chosen[1]] if len(chosen) > 1 else "",
            "y_low": up[j],
            "y_high": up[j + 1],
            "outcome": np.array(OUTCOMES)[kind],
            "count": counts[cell, kind],
            "share": counts[cell, kind] / counts.sum(axis=1)[cell],
        }
    )


def quantile_bands(states: Sequence[str], times: np.ndarray, path: np.ndarray) -> pd.DataFrame:
    """From (states, times, runs). `runs` counts those that had got as far as each time."""
    ordered = np.sort(path, axis=-1).reshape(-1, path.shape[-1])  # NaN sorts last
    runs = (~np.isnan(ordered)).sum(axis=1)
    table = {"state": np.repeat(states, len(times)), "t": np.tile(times, len(states))}
    for name, level in _QUANTILES.items():
        table[name] = ordered[np.arange(len(runs)), np.round(level * (runs - 1)).astype(int)]
    return pd.DataFrame({**table, "runs": runs})


def bands(problem: Problem, count: int = BAND_RUNS) -> pd.DataFrame:
    """Quantiles of the trajectories of `count` sampled runs."""
    space, times = problem.space, np.linspace(0, problem.end, BAND_POINTS)
    unit, _ = designs.base_matrices(len(space.names), designs.Piece(0, 0, count), problem.seed)
    system = system_for(problem.model, problem.solver, space.names)
    runs = run_from_start(system, space.values(unit), count, problem.end, times=times)
    return quantile_bands(problem.model.states, times, runs.path)
