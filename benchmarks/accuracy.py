"""Errors against exact answers for the default model, and the coverage of intervals."""

import sys
from pathlib import Path

import numpy as np

import ppsens
from benchmarks.timing import table

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import reference

SEEDS = 200
_ROUNDING = 5e-5  # of the exact values


def default_study() -> None:
    exact = np.array([*reference.DEFAULT_INDICES.values()]).reshape(-1, 2)
    index_errors, chance_errors, wrong, open_, runs = [], [], 0, 0, 0
    for seed in range(20):
        result = ppsens.run(f"seed={seed}")
        found = result.sobol[result.sobol.output != "yield"]
        index_errors.append(abs(found[["S1", "ST"]].to_numpy() - exact).max())
        chances = result.outcomes.set_index("outcome").probability
        chance_errors.append(
            max(abs(chances[name] - p) for name, p in reference.DEFAULT_CHANCES.items())
        )
        outcome = result.runs.outcome
        open_, runs = open_ + (outcome == "undetermined").sum(), runs + len(outcome)
        wrong += (
            (outcome != reference.default_fate(result.runs.mu, result.runs.sigma))
            & (outcome != "undetermined")
        ).sum()
    header = [
        "default study, 20 seeds",
        "largest error of an index",
        "of a probability",
        "wrong fates",
        "undetermined",
    ]
    table(
        header,
        [[f"{runs:,} runs", f"{max(index_errors):.4f}", f"{max(chance_errors):.4f}", wrong, open_]],
    )


def holling() -> None:
    study = {
        "model": reference.HOLLING,
        "uncertain": {"K": [0.2, 60], "d": [0.05, 1.1], "r": [0.3, 2]},
    }
    runs = ppsens.run(
        study, "study=outcomes", "study.n=262144", "time.end=200", "outputs=[x_min]"
    ).runs
    exact = np.where(runs.d < 0.5 * runs.K / (1 + 0.5 * runs.K), "coexistence", "predator_extinct")
    open_ = runs.outcome == "undetermined"
    deep = ((exact == "coexistence") & (runs.x_min < 1e-30)).mean()
    header = [
        "Holling II",
        "cycling",
        "coexisting through troughs below 1e-30",
        "wrong fates",
        "undetermined",
    ]
    table(
        header,
        [
            [
                f"{len(runs):,} runs",
                f"{(runs.regime == 'cycle').mean():.0%}",
                f"{deep:.0%}",
                ((runs.outcome != exact) & ~open_).sum(),
                open_.sum(),
            ]
        ],
    )


def coverage() -> None:
    exact = np.array([*reference.DEFAULT_INDICES.values()]).reshape(-1, 2)
    covered = []
    for seed in range(SEEDS):
        overrides = (
            "study.tolerance=0.01",
            "study.n=1024",
            "study.pairs=false",
            "study.keep_runs=false",
        )
        found = ppsens.run(
            *overrides, "outputs=[N_final,P_final,coexistence]", f"seed={seed}"
        ).sobol
        low, high = (found[[f"S1_{end}", f"ST_{end}"]].to_numpy() for end in ("low", "high"))
        covered.append((low - _ROUNDING <= exact) & (exact <= high + _ROUNDING))
    # An index that is exactly 0 is estimated as exactly 0, and says nothing about intervals.
    shares = np.mean(covered, axis=0)[exact != 0]
    header = [
        f"tolerance 0.01, {SEEDS} seeds",
        "intervals that cover",
        "least for one index",
        "most",
    ]
    table(
        header,
        [
            [
                f"{len(shares)} non-zero indices",
                *(f"{x:.1%}" for x in (shares.mean(), shares.min(), shares.max())),
            ]
        ],
    )


def main() -> None:
    default_study()
    holling()
    coverage()
