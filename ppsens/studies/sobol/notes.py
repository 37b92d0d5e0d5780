"""The `note` column of a table of Sobol indices."""

from ppsens.sensitivity.sobol import Indices
from ppsens.studies.indices.wording import CONSTANT_NOTE, UNDER_FLOOR_NOTE

OF_TRAJECTORY = "over study.times, weighted by variance"
NO_TRAJECTORY = "no index: see sobol_time.csv"


def of_indices(indices: Indices) -> list[str]:
    """For each output in turn, a note for each factor."""
    factors, outputs = indices.first.value.shape
    return [
        _note(indices, factor, output) for output in range(outputs) for factor in range(factors)
    ]


def _note(indices: Indices, factor: int, output: int) -> str:
    dropped = indices.dropped[output]
    lost = f"{dropped:,} of {indices.blocks[output]:,} blocks hold a run with no value"
    if indices.incomplete[output]:
        return f"no index: {lost}"
    if indices.constant[output]:
        return CONSTANT_NOTE
    if len(indices.first.value) == 1:
        remarks = ["the only input or group, so 1 by definition"]
    else:
        first = indices.first.value[factor, output]
        total = indices.total.value[factor, output]
        remarks = _remarks(first, total, indices.noise_floor[output])
    if dropped:
        remarks.append(f"left out: {lost}")
    return "; ".join(remarks)


def _remarks(first: float, total: float, floor: float) -> list[str]:
    if total == 0:
        return ["no effect in any run"]
    remarks = []
    if total <= floor:
        remarks.append(UNDER_FLOOR_NOTE)
    if 0 <= first <= floor < total:
        remarks.append("S1 is under the noise floor")
    if first < 0:
        remarks.append("S1 below 0 is sampling noise")
    if first > total:
        remarks.append("S1 above ST is sampling noise")
    return remarks
