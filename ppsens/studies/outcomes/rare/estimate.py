"""The chance of a rare outcome to a relative tolerance, and the inputs that lead there."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppsens.sensitivity import intervals
from ppsens.sensitivity.intervals import Estimate
from ppsens.sensitivity.regional import separation
from ppsens.sensitivity.tails import Tail
from ppsens.studies.outcomes.rare import search
from ppsens.studies.outcomes.rare.event import Event
from ppsens.studies.outcomes.rare.proposal import Proposal

_FIRST_MOVES = 32
_LATER_MOVES = 8
_PILOT_RUNS = 2**14
# The proposal is refitted at least once, and until this share of a pilot's runs count in full.
_EFFICIENT = 0.02
_MOST_REFITS = 5
_LEAST_RUNS = 2**15  # so that the parts that catch what was missed have a fair look
_MOST_RUNS_AT_ONCE = 2**18
_MOST_DESCRIBED = 2**17  # runs with the outcome
_QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
_PURPOSE = 2**34  # keeps this seed apart from those of the design's scrambles


@dataclass(frozen=True)
class Rare:
    chance: Estimate  # its high limit allows for the runs of unknown fate; NaN limits if withheld
    unknown: float  # the chance that those runs stand for
    runs: int  # beyond the plain sample, the search included
    weighted: int  # those that the estimate is from; 0 if the outcome was never met
    inputs: pd.DataFrame | None = None  # where it happens


class _Weighted(NamedTuple):
    weights: np.ndarray  # (runs,): 0 where the outcome was not met
    unknown: np.ndarray  # (runs,): 0 where the fate is known
    points: np.ndarray  # of the runs that met it, in order

    def joined(self, other: "_Weighted") -> "_Weighted":
        points = np.concatenate([self.points, other.points])[:_MOST_DESCRIBED]
        weights = np.append(self.weights, other.weights)
        return _Weighted(weights, np.append(self.unknown, other.unknown), points)

    @property
    def tail(self) -> Tail:
        return Tail.about_mean(self.weights)

    @property
    def chance(self) -> Estimate:
        mean = intervals.mean(self.weights).within(0, 1)
        return mean if self.tail.bears_interval else Estimate.unknown()._replace(value=mean.value)


def estimate(event: Event, tolerance: float, budget: int, usual: np.ndarray) -> Rare:
    """Within about `budget` runs. `usual` is a plain sample of the inputs, (inputs, runs)."""
    random = np.random.default_rng([event.problem.seed, _PURPOSE])
    points = search.find(event, budget, random)
    if not len(points):
        return Rare(Estimate.unknown(), 0.0, event.runs, weighted=0)

    # The estimate comes from fresh runs alone, so the fitting cannot bias it.
    proposal = _fitted(event, points, random)
    sample = _sample(event, proposal, _LEAST_RUNS, random)
    while event.runs < budget and not sample.chance.half_width <= tolerance * sample.chance.value:
        count = min(len(sample.weights), _MOST_RUNS_AT_ONCE, budget - event.runs)
        sample = sample.joined(_sample(event, proposal, count, random))
    chance = sample.chance
    unknown = float(sample.unknown.mean())
    return Rare(
        chance._replace(high=np.minimum(chance.high + unknown, 1)),
        unknown,
        event.runs,
        len(sample.weights),
        _inputs(event, sample, usual) if sample.tail.bears_interval else None,
    )


def _fitted(event: Event, points: np.ndarray, random: np.random.Generator) -> Proposal:
    def allowed(tried: np.ndarray) -> np.ndarray:
        return event.test(tried).yes

    points = search.moved(points, allowed, _FIRST_MOVES, random)
    proposal = Proposal.fit(points, random)
    for refits in range(_MOST_REFITS):
        pilot = _sample(event, proposal, _PILOT_RUNS, random)
        weights = pilot.weights[pilot.weights > 0]
        if not weights.size:
            continue
        if refits and weights.sum() ** 2 > _EFFICIENT * _PILOT_RUNS * (weights**2).sum():
            break
        # Half are kept, or a way to the outcome that the pilot undervalued would be lost.
        half = search.PARTICLES // 2
        likeliest = pilot.points[random.choice(len(weights), half, p=weights / weights.sum())]
        points = np.concatenate([search.resampled(points, half, random), likeliest])
        points = search.moved(points, allowed, _LATER_MOVES, random)
        proposal = Proposal.fit(points, random)
    return proposal


def _sample(event: Event, proposal: Proposal, count: int, random: np.random.Generator) -> _Weighted:
    points = proposal.draw(count, random)
    met = event.test(points)
    weights = proposal.weights(points)
    counted = met.yes & (weights > 0)
    return _Weighted(weights * counted, weights * met.unknown, points[counted])


def _inputs(event: Event, sample: _Weighted, usual: np.ndarray) -> pd.DataFrame:
    """Each input where the outcome happens, beside its usual values; the most moved first."""
    weights = sample.weights[sample.weights > 0][: len(sample.points)]
    rows = []
    for (name, values), others in zip(event.inputs(sample.points).items(), usual, strict=True):
        order = np.argsort(values)
        shares = np.cumsum(weights[order]) / weights.sum()
        quantiles = {
            key: np.interp(level, shares, values[order]) for key, level in _QUANTILES.items()
        }
        apart = separation(values, others, weights=weights)
        rows.append({"parameter": name, **apart._asdict(), **quantiles})
    table = pd.DataFrame(rows)
    return table.sort_values("distance", ascending=False, kind="stable", ignore_index=True)
