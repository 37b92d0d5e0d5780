"""What independent scrambles cost in accuracy, and what they give in intervals."""

import numpy as np

import ppsens
from benchmarks.coverage.outputs import OUTPUTS, UNCERTAIN, function
from benchmarks.timing import rounded, table

N = 8192
SEEDS = 100
SCRAMBLES = (16, 8, 4, 1)
_SHOWN = ("smooth", "lognormal 1", "event 0.01")


def _errors(scrambles: int, seed: int) -> np.ndarray:
    """(2, outputs): the mean squared error of S1 and ST, and their mean half-width."""
    study = {"n": N, "scrambles": scrambles, "pairs": False, "keep_runs": False}
    found = ppsens.run({"model": function, "uncertain": UNCERTAIN, "study": study, "seed": seed})
    each = []
    for name in _SHOWN:
        rows = found.sobol[found.sobol["output"] == name]
        exact = np.column_stack([OUTPUTS[name].first, OUTPUTS[name].total])
        widths = rows[["S1_high", "ST_high"]].to_numpy() - rows[["S1_low", "ST_low"]].to_numpy()
        each.append([((rows[["S1", "ST"]].to_numpy() - exact) ** 2).mean(), widths.mean() / 2])
    return np.array(each).T


def main() -> None:
    header = [f"{name}: {measure}" for name in _SHOWN for measure in ("error", "half-width")]
    with table(f"scrambles at n = {N:,}", *header) as row:
        for scrambles in SCRAMBLES:
            squares, widths = np.nanmean(
                [_errors(scrambles, seed) for seed in range(SEEDS)], axis=0
            )
            row(str(scrambles), *map(rounded, np.column_stack([np.sqrt(squares), widths]).ravel()))
