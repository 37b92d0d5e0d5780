"""Losses of a population, and jumps in the yield, just beyond the best value."""

from dataclasses import dataclass

import numpy as np

from ppsens.simulation.conditions.edges import STEPS
from ppsens.simulation.conditions.retries import endings_at, losses
from ppsens.studies.yield_curve.curves import Curve, Request, Tracer

_JUMP = 0.1  # of the best yield; a smooth curve loses far less between the two sides of an edge
_ZOOMS = 2
_ZOOM_POINTS = 17
_MOST_ON_A_SIDE = 2  # such as the predator, and then the prey


@dataclass(frozen=True)
class Edge:
    sides: Curve  # two values: the one nearer the best, and the one beyond the edge
    distance: float  # of the second from the best value, as a share of it; negative if lower
    lost: np.ndarray  # (states,)
    jumps: bool


def edges_near(tracer: Tracer, best: Curve) -> list[Edge]:
    """The nearest first. They may lie outside the study's range, but not the valid one."""
    [value] = best.values
    if not value:
        return []
    low, high = tracer.problem.model.valid_range(tracer.name)
    outward = [value + sign * abs(value) * np.array([0, *STEPS]) for sign in (1, -1)]
    requests = [Request(values[(low <= values) & (values <= high)]) for values in outward]
    least = _JUMP * best.highest
    pairs = [
        pair for side in tracer.curves(requests) for pair in _falls(side, least)[:_MOST_ON_A_SIDE]
    ]
    for _ in range(_ZOOMS):
        finer = tracer.curves([Request(pair.across(_ZOOM_POINTS)) for pair in pairs])
        pairs = [falls[0] for curve in finer if (falls := _falls(curve, least))]
    edges = [
        Edge(
            pair,
            distance=float((pair.values[1] - value) / abs(value)),
            lost=_lost(pair)[:, 0],
            jumps=bool(pair.catch[0] - pair.catch[1] >= least),
        )
        for pair in pairs
    ]
    return sorted(edges, key=lambda edge: abs(edge.distance))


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
