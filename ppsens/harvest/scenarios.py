"""Scenario discovery: boxes in the inputs that hold most failures and little else."""

from typing import NamedTuple

import numpy as np

MOST_BOXES, MOST_CONDITIONS = 2, 3
LEAST_FAILURES = 20
_WORTH_A_CONDITION = 0.02  # in the F score
_WORTH_A_BOX = 0.1  # of all failures


class Condition(NamedTuple):
    input: int
    above: bool
    level: float


def inside(box: list[Condition], x: np.ndarray) -> np.ndarray:
    tests = [x[c.input] > c.level if c.above else x[c.input] < c.level for c in box]
    return np.all([np.ones(x.shape[1], bool), *tests], axis=0)


def discover(x: np.ndarray, failed: np.ndarray) -> list[list[Condition]]:
    """From x, (inputs, runs). Each further box is fitted to the runs outside the earlier ones."""
    boxes, total = list[list[Condition]](), failed.sum()
    while len(boxes) < MOST_BOXES and failed.sum() >= max(LEAST_FAILURES, _WORTH_A_BOX * total):
        if not (box := _fit(x, failed)):
            break
        held = inside(box, x)
        if boxes and (failed[held].sum() < _WORTH_A_BOX * total or failed[held].mean() < 0.5):
            break
        boxes.append(box)
        x, failed = x[:, ~held], failed[~held]
    return boxes


def _best_cut(
    x: np.ndarray, failed: np.ndarray, others: list[Condition], input: int, above: bool
) -> tuple[float, Condition]:
    """The level that maximises the F score, the harmonic mean of coverage and density."""
    held = inside(others, x)
    order = np.argsort(x[input, held] * (-1 if above else 1), kind="stable")
    values, hits = x[input, held][order], np.cumsum(failed[held][order])
    scores = 2 * hits / (np.arange(1, len(hits) + 1) + failed.sum())
    scores[:-1][values[1:] == values[:-1]] = 0
    if len(values) < 2:
        return 0.0, Condition(input, above, 0.0)
    best = int(np.argmax(scores[:-1]))
    level, spread = (values[best] + values[best + 1]) / 2, np.ptp(values) or 1.0
    # As printed, so that what is measured is what the reader sees.
    digits = 2 - int(np.floor(np.log10(min(abs(level) or spread, spread))))
    return float(scores[best]), Condition(input, above, round(float(level), digits))


def _fit(x: np.ndarray, failed: np.ndarray) -> list[Condition]:
    box: list[Condition] = []
    score = 2 * failed.sum() / (len(failed) + failed.sum())
    while len(box) < MOST_CONDITIONS:
        sides = [
            (i, above)
            for i in range(len(x))
            for above in (True, False)
            if all(c[:2] != (i, above) for c in box)
        ]
        if not sides:
            break
        better, condition = max(_best_cut(x, failed, box, *side) for side in sides)
        trial = [*box, condition]
        for i in [*range(len(trial))] * 2:  # a new condition lets the earlier ones loosen
            better, trial[i] = _best_cut(x, failed, trial[:i] + trial[i + 1 :], *trial[i][:2])
        if better < score + _WORTH_A_CONDITION * (1 - score if not box else 1):
            break
        box, score = trial, better
    return box
