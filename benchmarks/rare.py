"""Chances of about one in a million: how often the interval covers, and the runs that it takes.

python -m benchmarks rare [--seeds 200] [--workers N]
"""

import argparse
import logging
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

import ppsens
from benchmarks.timing import table

TOLERANCE = 0.1
_NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
_TWELVE = [f"u{i}" for i in range(12)]


class Case(NamedTuple):
    """A logistic population, which is lost where its growth rate is negative."""

    growth: str
    uncertain: dict[str, object]
    chance: float


CASES = {
    "a corner of three ranges": Case(
        "a + b + c - 0.018", {key: [0, 1] for key in "abc"}, 0.018**3 / 6
    ),
    "a sum of twelve normals": Case(
        f"4.75 - ({' + '.join(_TWELVE)})/sqrt(12)", dict.fromkeys(_TWELVE, _NORMAL), ndtr(-4.75)
    ),
    "two separate ways": Case(
        "min(4.9 - a, 5 + b)", dict.fromkeys("abc", _NORMAL), ndtr(-4.9) + ndtr(-5)
    ),
    "a spot within the ranges": Case(
        "sqrt((a - 0.3)^2 + (b - 0.6)^2) - 0.0006", {key: [0, 1] for key in "ab"}, np.pi * 0.0006**2
    ),
}


def study(case: Case, seed: int, tolerance: float = TOLERANCE) -> dict[str, object]:
    model = {
        "initial": {"x": 1},
        "parameters": dict.fromkeys(case.uncertain, 0),
        "equations": {"x": f"x*(({case.growth}) - x)"},
    }
    return {
        "model": model,
        "uncertain": case.uncertain,
        "time": {"end": 10},
        "study": {"kind": "outcomes", "n": 1024, "tolerance": tolerance, "conditions": False},
        "seed": seed,
        "parallel": {"workers": 1},
    }


def _estimate(name: str, seed: int) -> list[float]:
    return (
        ppsens.run(study(CASES[name], seed))
        .rare.loc[0, ["low", "high", "runs", "converged"]]
        .tolist()
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks rare")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--workers", type=int, default=len(os.sched_getaffinity(0)))
    options = parser.parse_args(arguments)
    header = [
        "chance",
        "converged",
        "covered",
        "half-width",
        "most runs",
        "plain sampling's, over those",
    ]
    with (
        ProcessPoolExecutor(options.workers, initializer=logging.disable) as pool,
        table(f"tolerance {TOLERANCE}", *header) as row,
    ):
        for name, case in CASES.items():
            found = pool.map(partial(_estimate, name), range(1, options.seeds + 1))
            low, high, runs, converged = np.array(list(found), float).T
            covered = (low <= case.chance) & (case.chance <= high)
            plain = (1.96 / TOLERANCE) ** 2 / case.chance
            row(
                name,
                f"{case.chance:.2g}",
                f"{converged.mean():.0%}",
                f"{covered.mean():.1%}",
                f"{np.median(high - low) / 2 / case.chance:.1%}",
                f"{runs.max():,.0f}",
                f"{plain / runs.max():,.0f}",
            )
