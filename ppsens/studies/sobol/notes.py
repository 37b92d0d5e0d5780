"""The `note` column of a table of Sobol indices."""

from ppsens.sensitivity.intervals import Estimate
from ppsens.sensitivity.sobol import Indices
from ppsens.studies.indices import claims
from ppsens.studies.indices.wording import CONSTANT_NOTE

#: A total index that is surely below this counts as no effect.
NEGLIGIBLE = 0.02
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
    if indices.unresolved[output]:
        remarks = [claims.few_runs_note(indices.tail.at(output), int(indices.blocks[output]))]
    elif len(indices.first.value) == 1:
        remarks = ["the only input or group, so 1 by definition"]
    else:
        first = indices.first.value[factor, output]
        total = indices.total.at((factor, output))
        remarks = _remarks(first, total, indices.noise_floor[output])
    if dropped:
        remarks.append(f"left out: {lost}")
    return "; ".join(remarks)


def _remarks(first: float, total: Estimate, floor: float) -> list[str]:
    if total.value == 0:
        if total.high > NEGLIGIBLE:
            return ["changed no run, but the runs are too few to rule out an effect"]
        return ["no effect in any run"]
    remarks = []
    if total.low <= 0:
        remarks.append("ST cannot be told from zero")
    if 0 <= first <= floor:
        remarks.append("S1 is under the noise floor")
    if first < 0:
        remarks.append("S1 below 0 is sampling noise")
    if first > total.value:
        remarks.append("S1 above ST is sampling noise")
    return remarks
