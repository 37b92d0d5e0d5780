"""Sobol indices of 100 outputs at n=16384, with intervals, beside SALib on each."""

import numpy as np
from SALib.analyze import sobol

from benchmarks.timing import best_time, one_core, rounded, table
from ppsens.inputs import designs
from ppsens.sensitivity.moments import Moments
from ppsens.sensitivity.sobol import Indices


def main() -> None:
    groups = {"a": [0], "b": [1], "c": [2]}
    unit = np.array(
        [
            designs.cross(*designs.base_matrices(3, piece, 1), groups, True)
            for piece in designs.pieces(16384)
        ]
    )
    a, b, c = np.moveaxis(2 * np.pi * unit - np.pi, -1, 0)
    y = np.array([np.sin(a) + k / 10 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a) for k in range(100)])

    def ours() -> Indices:
        return Indices([Moments.of(part, 3, np.zeros(part.shape[:2])) for part in y.swapaxes(0, 1)])

    totals = []

    def theirs() -> None:
        totals.extend(
            sobol.analyze(designs.unit_problem(3), row.ravel(), seed=1)["ST"] for row in y
        )

    with one_core():
        quick = best_time(ours)
        slow = best_time(theirs, 1)
    gap = abs(ours().total.value.T - totals).max()
    with table("ppsens (s)", "SALib (s)", "ppsens ahead by", "largest difference") as row:
        row(rounded(quick), rounded(slow), rounded(slow / quick), f"{gap:.0e}")
