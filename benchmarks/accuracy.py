"""Errors against exact answers for the default model, and the coverage of intervals."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ppsens
from benchmarks.timing import Row, table

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import reference

SEEDS = 200
_ROUNDING = 5e-5  # of the exact values


def default_study(row: Row) -> None:
    exact = np.array([*reference.DEFAULT_INDICES.values()]).reshape(-1, 2)
    index_errors = []
    chance_errors = []
    runs = []
    for seed in range(20):
        result = ppsens.run(f"seed={seed}")
        found = result.sobol[result.sobol.output != "yield"]
        index_errors.append(abs(found[["S1", "ST"]].to_numpy() - exact).max())
        chances = result.outcomes.set_index("outcome").probability
        chance_errors += [abs(chances[name] - p) for name, p in reference.DEFAULT_CHANCES.items()]
        runs.append(result.runs[["mu", "sigma", "outcome"]])
    every = pd.concat(runs)
    row("default study, 20 seeds: largest error of an index", f"{max(index_errors):.4f}")
    row("the same: largest error of a probability", f"{max(chance_errors):.4f}")
    row("the same: fates", _fates(every.outcome, reference.default_fate(every.mu, every.sigma)))


def _fates(outcome: pd.Series, exact: np.ndarray) -> str:
    undetermined = outcome == "undetermined"
    wrong = (outcome != exact) & ~undetermined
    return f"{wrong.sum()} wrong and {undetermined.sum()} undetermined of {len(outcome):,}"


def holling(row: Row) -> None:
    uncertain = {"K": [0.2, 60], "d": [0.05, 1.1], "r": [0.3, 2]}
    overrides = ("study=outcomes", "study.n=262144", "time.end=200", "outputs=[x_min]")
    runs = ppsens.run({"model": reference.HOLLING, "uncertain": uncertain}, *overrides).runs
    exact = np.where(runs.d < 0.5 * runs.K / (1 + 0.5 * runs.K), "coexistence", "predator_extinct")
    cycling = (runs.regime == "cycle").mean()
    deep = ((exact == "coexistence") & (runs.x_min < 1e-30)).mean()
    name = f"Holling II, {cycling:.0%} cycling and {deep:.0%} through troughs below 1e-30: fates"
    row(name, _fates(runs.outcome, exact))


def coverage(row: Row) -> None:
    exact = np.array([*reference.DEFAULT_INDICES.values()]).reshape(-1, 2)
    study = {
        "outputs": list(reference.DEFAULT_INDICES),
        "study": {"tolerance": 0.01, "n": 1024, "pairs": False, "keep_runs": False},
    }
    covered = []
    for seed in range(SEEDS):
        found = ppsens.run(study, f"seed={seed}").sobol
        low, high = (found[[f"S1_{end}", f"ST_{end}"]].to_numpy() for end in ("low", "high"))
        covered.append((low - _ROUNDING <= exact) & (exact <= high + _ROUNDING))
    # An index that is exactly 0 is estimated as exactly 0, and says nothing about intervals.
    shares = np.mean(covered, axis=0)[exact != 0]
    row(
        f"tolerance 0.01, {SEEDS} seeds: intervals that cover the {len(shares)} non-zero indices",
        f"{shares.mean():.1%} ({shares.min():.1%} to {shares.max():.1%} by index)",
    )


def main() -> None:
    with table("against exact answers", "result") as row:
        default_study(row)
        holling(row)
        coverage(row)
