"""Sentences on which inputs matter, and on why an output has no answer, for any method."""

from collections.abc import Sequence

import numpy as np

from ppsens import words
from ppsens.sensitivity.intervals import proportion
from ppsens.sensitivity.ranking import Ranking
from ppsens.sensitivity.tails import Tail

_MOST_NAMED = 3  # inputs that cannot be ranked; a longer list is better read in the table
_TWO_DECIMALS = 0.095  # a smaller index needs more to show two digits


def dependence(
    output: str, factors: Sequence[str], values: np.ndarray, ranking: Ranking, index: str = ""
) -> str:
    """A sentence without its full stop. `index` names the first value that it gives."""
    label = f"{index} " if index else ""

    def named(tier: list[int], label: str = "") -> str:
        if len(tier) > _MOST_NAMED:
            span = f"{_index(values[tier].min())} to {_index(values[tier].max())}"
            return f"{len(tier)} inputs ({label}{span}), which are too close to rank"
        first, *others = tier
        each = [f"{factors[first]} ({label}{_index(values[first])})"]
        each += [f"{factors[i]} ({_index(values[i])})" for i in others]
        return words.listed(each) + (", which are too close to rank" if others else "")

    if not ranking.first:
        return f"{output} shows no clear dependence on any one input"
    if ranking.leader is None:
        return f"{output} has no clear leader among {named(ranking.first, label)}"
    sentence = f"{output} depends most on {named(ranking.first, label)}"
    if len(ranking.second) == 1:
        sentence += f", then {named(ranking.second)}"
    return sentence


def _index(value: float) -> str:
    return f"{value:.2f}" if _TWO_DECIMALS <= abs(value) <= 1 else f"{value:.2g}"


def constant(output: str, independent_runs: int) -> str:
    unseen = words.percent(float(proportion(0, independent_runs).high))
    return (
        f"{output} is the same in every run, so it has no indices. "
        f"Other values could still have a chance of up to {unseen}."
    )


def few_runs_note(tail: Tail, n: int, unit: str = "n") -> str:
    """For an output whose variance is in too few runs, in a sample of size n."""
    withheld = "interval" if tail.bears_value else "index"
    cause = "an effect has a heavy tail" if tail.has_carriers else "too few runs carry the variance"
    return f"no {withheld}: {cause}; needs {unit} of {_needed(tail, n)}"


def few_runs_warning(
    output: str, factors: Sequence[str], tail: Tail, n: int, unit: str = "study.n"
) -> str:
    if tail.has_carriers:
        factor = factors[int(tail.hiding)]
        return (
            f"{output} has no intervals: the effect of {factor} may have so heavy a tail that the "
            f"runs miss much of its variance. It needs {unit} of {_needed(tail, n)}. Or take its "
            f"logarithm, or narrow the range of {factor}."
        )
    withheld = "intervals" if tail.bears_value else "indices"
    carriers = words.counted(max(round(float(tail.effective)), 1), "run")
    return (
        f"{output} has no {withheld}: its variance rests on about {carriers}, as for a rare event "
        f"or a heavy tail. It needs {unit} of {_needed(tail, n)}. For a heavy tail, take its "
        "logarithm."
    )


def _needed(tail: Tail, n: int) -> str:
    return f"{int(n * tail.shortfall):,} or more"
