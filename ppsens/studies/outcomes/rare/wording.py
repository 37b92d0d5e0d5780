"""What study=outcomes says of a chance that was sought to a tolerance."""

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.model.model import Model
from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation.problem import Findings
from ppsens.studies.outcomes.rare.estimate import Rare
from ppsens.studies.outcomes.rare.event import ANY_LOSS

_MOST_INPUTS_NAMED = 6
_CLEARLY_MOVED = 0.1  # a Kolmogorov-Smirnov distance
_METHOD = (
    "The rare outcome was looked for by widening the inputs' tails and by subset simulation (Au "
    "and Beck 2001). Its chance is from {runs:,} fresh runs of importance sampling from a "
    "defensive mixture (Hesterberg 1995). A way to it that neither search found is not counted."
)


def describe(
    model: Model, outcome: str, tolerance: float, plain: Estimate, rare: Rare | None
) -> Findings:
    """`rare` is None if the `plain` sample was enough."""
    what = _named(model, outcome)
    chance = rare.chance if rare and rare.weighted else plain
    value, low, high = map(float, chance)
    reached = bool(value > 0 and chance.half_width <= tolerance * value)
    runs = rare.runs if rare else 0
    row = {"outcome": outcome, "probability": value, "low": low, "high": high}
    row |= {"unknown": rare.unknown if rare else np.nan, "runs": runs, "converged": reached}
    found = Findings(
        {"rare": pd.DataFrame([row])}, counts={"converged": int(reached), "rare_runs": runs}
    )
    found.headline = {f"P({outcome})": value}
    if value == 0:
        found.sentences.append(f"The chance of {what} is at most {high:.2g}: no case was found.")
    elif np.isfinite(high):
        found.sentences.append(f"The chance of {what} is {value:.3g} ({low:.3g} to {high:.3g}).")
    if rare and rare.weighted:
        found.methods.append(_METHOD.format(runs=rare.weighted))
    if rare and rare.inputs is not None:
        found.tables["rare_inputs"] = rare.inputs
        found.sentences += _ways(rare.inputs)
    if rare and not reached:
        found.warnings.append(
            f"The chance of {what} is not known to within {100 * tolerance:g}% after "
            f"{rare.runs:,} further runs: {_why_not(rare, tolerance)}."
        )
    return found


def _named(model: Model, outcome: str) -> str:
    if outcome == ANY_LOSS:
        return outcome
    return words.OUTCOME_WORDS.get(outcome) or f"losing {words.named(model, outcome)}"


def _ways(inputs: pd.DataFrame) -> list[str]:
    moved = inputs[inputs["low"] > _CLEARLY_MOVED].head(_MOST_INPUTS_NAMED)
    spans = [f"{row.parameter} is from {_span(row.q05, row.q95)}" for row in moved.itertuples()]
    if not spans:
        return ["No single input is clearly unusual where that happens."]
    return [f"Where that happens, {words.listed(spans)} (each in nine cases of ten)."]


def _span(low: float, high: float) -> str:
    """With enough digits to tell its ends apart."""
    size = max(abs(low), abs(high))
    digits = 2 + int(np.ceil(np.log10(size / (high - low)))) if high > low else 3
    return f"{low:.{max(digits, 3)}g} to {high:.{max(digits, 3)}g}"


def _why_not(rare: Rare, tolerance: float) -> str:
    if not rare.weighted:
        return "none met it. It may be impossible; raise study.max_n to look further"
    if np.isnan(rare.chance.high):
        return (
            "a few runs carry the estimate, so it has no interval. "
            f"Raise study.max_n to {4 * rare.runs:,} or more"
        )
    if rare.unknown > tolerance * rare.chance.value:
        return (
            f"runs that failed or are undetermined stand for a chance of {rare.unknown:.2g}. "
            "Raise solver.max_steps, or narrow the ranges"
        )
    needed = rare.runs * (rare.chance.half_width / (tolerance * rare.chance.value)) ** 2
    return f"raise study.max_n to about {max(needed, 2 * rare.runs):.1g}"
