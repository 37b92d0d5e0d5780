"""What is said of a search for equilibria: how its starts fared, and the totals that it kept."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.dynamics.continuation.equilibria import Effort
from ppsens.dynamics.continuation.totals import Level
from ppsens.model.model import Model
from ppsens.simulation.problem import Findings

# Starts span many decades, so the furthest may well overflow. Past this share, near ones fail too.
_MANY_FAILED = 0.5
_FEW_FAILED = 0.02  # so few, as at an end of a range, are told among the methods
_MOST_FACES = 3  # that a sentence names


def of_starts(model: Model, efforts: Sequence[Effort]) -> Findings:
    """The counts of the starts of Newton's method, with a warning where many failed."""
    rows = [
        ("+".join(compress(model.states, own.present)), own.starts, own.solved, own.failed)
        for own in efforts
    ]
    table = pd.DataFrame(rows, columns=["present", "starts", "converged", "failed"])
    table["found_nothing"] = [effort.fruitless for effort in efforts]
    starts, converged, failed, fruitless = table.drop(columns="present").sum().tolist()
    said = (
        f"Of {starts:,} starts of Newton's method, {converged:,} converged, {fruitless:,} found "
        f"nothing, and {failed:,} failed because a rate or a derivative had no finite value."
    )
    found = Findings(
        tables={"search": table},
        counts={"starts": starts, "failed_starts": failed, "fruitless_starts": fruitless},
    )
    # As y/x does where x is absent. That is the model's nature, and no fault of the search.
    undefined = [own for own in efforts if own.failed == own.starts and not own.present.all()]
    if undefined:
        said += f" Every start failed with {_faces(model, undefined)}, so none is listed there."
    (found.sentences if undefined or failed > _FEW_FAILED * starts else found.methods).append(said)

    troubled = [
        own
        for own in efforts
        if own.failed > _MANY_FAILED * own.starts and (own.failed < own.starts or own.present.all())
    ]
    if troubled:
        count = sum(own.failed for own in troubled)
        found.warnings.append(
            f"With {_faces(model, troubled)}, {count:,} of {sum(own.starts for own in troubled):,} "
            "starts met a formula with no finite value, so equilibria may have been missed. Check "
            "for roots and logarithms of negative numbers, and give model.initial likely sizes."
        )
    return found


def _faces(model: Model, efforts: Sequence[Effort]) -> str:
    """As in "x absent or y and z absent". A face is left out if another lacks only some of its."""
    absent = [frozenset(compress(model.states, ~effort.present)) for effort in efforts]
    least = [own for own in absent if not any(other and other < own for other in absent)]
    names = [
        f"{words.listed(x for x in model.states if x in own)} absent" if own else "all present"
        for own in least[:_MOST_FACES]
    ]
    if len(least) > _MOST_FACES:
        names.append("others")
    return words.listed(names, "or")


def of_totals(model: Model, level: Level, varying: str = "") -> Findings:
    """For the first point of `level`. `varying` says at which, if the others differ from it."""
    count = len(level.weights)
    if not count:
        return Findings()
    sums = [_sum(model, weights) for weights in level.weights[:, :, 0]]
    amounts = level.amounts[:, 0]
    table = pd.DataFrame({"total": sums, "value": amounts})
    equal = words.listed(
        f"{total} = {value:.7g}" for total, value in zip(sums, amounts, strict=True)
    )
    what, those = ("a total", "that total") if count == 1 else (f"{count} totals", "those totals")
    said = (
        f"The equations conserve {what}, which the start sets: {equal}{varying}. Equilibria and "
        f"their stability are for {those}; a start with more or less has others."
    )
    method = (
        "Conserved totals were found as combinations of the rates that vanish at scattered states. "
        "Each replaced one equation, and its eigenvalue of zero was left out."
    )
    return Findings(tables={"totals": table}, sentences=[said], methods=[method])


def _sum(model: Model, weights: np.ndarray) -> str:
    """As in "N + 0.2*P - Z". The first weight is 1."""
    text = ""
    for state, weight in compress(zip(model.states, weights, strict=True), weights):
        if text:
            text += " + " if weight > 0 else " - "
        size = f"{abs(weight):.7g}"
        text += state if size == "1" else f"{size}*{state}"
    return text
