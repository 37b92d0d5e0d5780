"""Scenario discovery: boxes in the inputs that hold most failures and little else."""

from typing import NamedTuple

import numpy as np

MOST_BOXES = 2
MOST_CONDITIONS = 3
LEAST_FAILURES = 20
_WORTH_A_CONDITION = 0.02  # in the F score
_WORTH_A_BOX = 0.1  # of all failures
_LEAST_DENSITY = 0.5  # of a further box
_REFITS = 2  # of every condition after one is added, which lets the earlier ones loosen
_DIGITS = 3  # significant, of a level


class Side(NamedTuple):
    input: int
    above: bool


class Condition(NamedTuple):
    side: Side
    level: float


Box = list[Condition]


def inside(box: Box, x: np.ndarray) -> np.ndarray:
    """Which runs of x, (inputs, runs), meet every condition."""
    held = np.ones(x.shape[1], bool)
    for side, level in box:
        held &= x[side.input] > level if side.above else x[side.input] < level
    return held


def discover(x: np.ndarray, failed: np.ndarray) -> list[Box]:
    """From x, (inputs, runs). Each further box is fitted to the runs outside the earlier ones."""
    boxes: list[Box] = []
    worthwhile = _WORTH_A_BOX * failed.sum()
    while len(boxes) < MOST_BOXES and failed.sum() >= max(LEAST_FAILURES, worthwhile):
        box = _fit(x, failed)
        if not box:
            break
        held = inside(box, x)
        if boxes and (failed[held].sum() < worthwhile or failed[held].mean() < _LEAST_DENSITY):
            break
        boxes.append(box)
        x = x[:, ~held]
        failed = failed[~held]
    return boxes


def _best_cut(
    x: np.ndarray, failed: np.ndarray, others: Box, side: Side
) -> tuple[float, Condition]:
    """The level that maximises the F score, the harmonic mean of coverage and density."""
    held = inside(others, x)
    values = x[side.input, held]
    if len(values) < 2:
        return 0.0, Condition(side, 0.0)
    order = np.argsort(-values if side.above else values, kind="stable")
    values = values[order]
    hits = np.cumsum(failed[held][order])
    scores = 2 * hits / (np.arange(1, len(hits) + 1) + failed.sum())
    scores[:-1][values[1:] == values[:-1]] = 0
    best = int(np.argmax(scores[:-1]))
    level = (values[best] + values[best + 1]) / 2
    spread = np.ptp(values) or 1.0
    # As printed, so that what is measured is what the reader sees.
    decimals = _DIGITS - 1 - int(np.floor(np.log10(min(abs(level) or spread, spread))))
    return float(scores[best]), Condition(side, round(float(level), decimals))


def _fit(x: np.ndarray, failed: np.ndarray) -> Box:
    box: Box = []
    score = 2 * failed.sum() / (len(failed) + failed.sum())
    sides = [Side(i, above) for i in range(len(x)) for above in (True, False)]
    while len(box) < min(MOST_CONDITIONS, len(sides)):
        used = {condition.side for condition in box}
        better, new = max(_best_cut(x, failed, box, side) for side in sides if side not in used)
        trial = [*box, new]
        for _ in range(_REFITS):
            for i, condition in enumerate(trial):
                better, trial[i] = _best_cut(x, failed, trial[:i] + trial[i + 1 :], condition.side)
        # Where nearly all runs fail there is little to gain, so the first need gain only a share.
        gain = _WORTH_A_CONDITION if box else _WORTH_A_CONDITION * (1 - score)
        if better < score + gain:
            break
        box = trial
        score = better
    return box
