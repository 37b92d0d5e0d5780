"""Losses of a population, and jumps in the yield, just beyond the best value."""

from dataclasses import dataclass

import numpy as np

from ppsens import words
from ppsens.simulation.conditions.edges import STEPS
from ppsens.simulation.conditions.retries import endings_at, losses
from ppsens.studies.yield_curve.curves import Curve, Request, Tracer

_JUMP = 0.1  # of the best yield; a smooth curve loses far less between the two sides of an edge
_DIGITS = 4  # of a round value
_ZOOMS = 2
_ZOOM_POINTS = 17
_MOST_ON_A_SIDE = 2  # such as the predator, and then the prey


@dataclass(frozen=True)
class Edge:
    sides: Curve  # two values: the one nearer the best, and the one beyond the edge
    distance: float  # of the second from the best value, as a share of it; negative if lower
    lost: np.ndarray  # (states,)
    jumps: bool
    quoted: Curve  # at one value beyond the edge, which is a round one if that ends the same way

    @property
    def gained(self) -> np.ndarray:
        """(states,): those that persist only beyond it."""
        return _lost(self.sides.take([1, 0]))[:, 0]


def edges_near(tracer: Tracer, best: Curve, *, jumps: bool) -> list[Edge]:
    """The nearest first. They may lie outside the study's range, but not the valid one."""
    [value] = best.values
    if not value:
        return []
    low, high = tracer.problem.model.valid_range(tracer.name)
    outward = [value + sign * abs(value) * np.array([0, *STEPS]) for sign in (1, -1)]
    requests = [Request(values[(low <= values) & (values <= high)]) for values in outward]
    least = _JUMP * best.highest if jumps else np.inf
    pairs = [
        pair for side in tracer.curves(requests) for pair in _falls(side, least)[:_MOST_ON_A_SIDE]
    ]
    for _ in range(_ZOOMS):
        finer = tracer.curves([Request(pair.across(_ZOOM_POINTS)) for pair in pairs])
        pairs = [falls[0] for curve in finer if (falls := _falls(curve, least))]
    rounded = tracer.curves([Request(_round_beyond(pair)) for pair in pairs])
    edges = [
        Edge(
            pair,
            distance=float((pair.values[1] - value) / abs(value)),
            lost=_lost(pair)[:, 0],
            jumps=bool(pair.catch[0] - pair.catch[1] >= least),
            quoted=at_round if _is_like(pair, at_round, least) else pair.take([1]),
        )
        for pair, at_round in zip(pairs, rounded, strict=True)
    ]
    return sorted(edges, key=lambda edge: abs(edge.distance))


def _round_beyond(pair: Curve) -> np.ndarray:
    before, beyond = pair.values
    return np.array([float(words.rounded_towards(beyond, _DIGITS, up=beyond > before))])


def _is_like(pair: Curve, other: Curve, least: float) -> bool:
    """Whether a value has the survivors of the far side of an edge, and any drop in yield too."""
    same = (other.endings.persists[:, 0] == pair.endings.persists[:, 1]).all()
    drops = pair.catch[0] - np.array([pair.catch[1], other.catch[0]]) >= least
    return bool(same and np.isfinite(other.catch[0]) and drops[1] >= drops[0])


def _falls(outward: Curve, least: float) -> list[Curve]:
    """The neighbours between which a state is lost, or the yield falls by `least`.

    The values of `outward` lead away from the best. Those with no known yield are passed over.
    """
    known = outward.take(np.flatnonzero(np.isfinite(outward.catch)))
    falling = _lost(known).any(axis=0) | (-np.diff(known.catch) >= least)
    return [known.take([i, i + 1]) for i in np.flatnonzero(falling).tolist()]


def _lost(curve: Curve) -> np.ndarray:
    """(states, values - 1): those that persist at one value, and not at the next."""
    each = np.arange(len(curve.values))
    return losses(endings_at(curve.endings, each[:-1]), endings_at(curve.endings, each[1:]))
