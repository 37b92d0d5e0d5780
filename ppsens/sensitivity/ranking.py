"""What intervals show about the order of some inputs. Every sentence on a lead rests on this."""

from typing import NamedTuple

import numpy as np

from ppsens.sensitivity.intervals import Estimate


class Ranking(NamedTuple):
    """Positions of inputs, the largest first."""

    first: list[int]  # the largest and all that it does not clearly beat; none if it may be 0
    second: list[int]  # the same of the rest

    @property
    def leader(self) -> int | None:
        return self.first[0] if len(self.first) == 1 else None


def rank(estimate: Estimate, floor: float = 0.0, bias: float = 0.0, looks: int = 1) -> Ranking:
    """Of (inputs,). An input counts only if it is clearly above the `floor`.

    Intervals may leave out an error of up to `bias`. `looks` is the number of rankings from which
    one story is told, any of which could mislead by chance.
    """
    value = estimate.value
    counts = estimate.widened(len(value) * looks).low - bias > floor
    # Two shares that add up to 1 err in opposite ways, so plain limits would part too easily.
    compared = estimate.widened(2 * looks)
    left = np.argsort(-value, kind="stable").tolist()
    tiers: list[list[int]] = [[], []]
    for tier in tiers:
        if not (left and counts[left[0]]):
            break
        least = compared.low[left[0]] - bias
        tier += [i for i in left if i == left[0] or not compared.high[i] + bias < least]
        left = [i for i in left if i not in tier]
    return Ranking(*tiers)


def sizes(signed: Estimate) -> Estimate:
    """Without their signs. A low limit stays negative where the interval holds 0."""
    negative = signed.value < 0
    return Estimate(
        abs(signed.value),
        np.where(negative, -signed.high, signed.low),
        np.where(negative, -signed.low, signed.high),
    )
