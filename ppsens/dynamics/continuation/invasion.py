"""What else a population can do on the side of a transcritical point where it cannot invade.

That it cannot recover from low numbers holds beside one equilibrium of the others. It may still
grow beside another, or persist from high numbers.
"""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ppsens.dynamics.continuation.bifurcations import Bifurcation, Kind
from ppsens.dynamics.continuation.diagram import Diagram, Place
from ppsens.dynamics.continuation.stability import spectrum
from ppsens.dynamics.continuation.tracer import Point

_AT_END = 1e-5  # in units of Tracer.scale; a branch may stop just short of a singular end


@dataclass(frozen=True)
class Refuge:
    """A stable equilibrium that holds the population."""

    x: np.ndarray  # just past the threshold
    until: float | None  # the value up to which it stays stable; None for the end of the range


@dataclass(frozen=True)
class Exclusion:
    holds: (
        bool  # whether the others' equilibrium is stable there, as it is unless thresholds coincide
    )
    until: float | None  # where it can invade again, or the others begin to cycle
    grows_among: list[np.ndarray]  # the states present at other equilibria, which it can invade
    refuges: list[Refuge]
    unstable: bool  # whether an unstable equilibrium holds it: the edge of a basin, or a focus


def exclusion(whole: Diagram, threshold: Bifurcation) -> Exclusion:
    """For a transcritical point with invaders, at which an equilibrium becomes stable."""
    side = -1 if threshold.rising else 1
    invaders = threshold.invaders
    places = whole.beside(threshold, side)
    holding = [place for place in places if place.present[invaders].all()]
    lacking = [place for place in places if not place.present[invaders].any()]
    own = [place for place in lacking if place.branch is whole.branches[threshold.branch]]
    stable = [place for place in own if place.point.stable]
    nearest = min(
        stable, key=lambda place: abs(place.point.x - threshold.point.x).sum(), default=None
    )
    return Exclusion(
        holds=nearest is not None,
        until=_next_change(whole, threshold, _stable_until(nearest, side)) if nearest else None,
        grows_among=[place.present for place in lacking if _grows(place, invaders)],
        refuges=[
            Refuge(place.point.x, _stable_until(place, side))
            for place in holding
            if place.point.stable
        ],
        unstable=any(_only_inner_growth(place.point) for place in holding),
    )


def _only_inner_growth(point: Point) -> bool:
    inner, outer = point.unstable_counts
    return inner > 0 and not outer


def _next_change(whole: Diagram, threshold: Bifurcation, end: float | None) -> float | None:
    """`end`, if cycles begin there or the invaders return. Otherwise the community changes."""
    for other in whole.bifurcations:
        if other.branch != threshold.branch or end is None:
            continue
        scale = whole.branches[other.branch].tracer.scale(other.point.z)[-1]
        matters = other.kind == Kind.HOPF or (other.invaders & threshold.invaders).any()
        if matters and other is not threshold and abs(other.value - end) < _AT_END * scale:
            return other.value
    return None


def _grows(place: Place, invaders: np.ndarray) -> bool:
    return bool(spectrum(place.point.jacobian[np.ix_(invaders, invaders)])[0].real > 0)


def _stable_until(place: Place, side: int) -> float | None:
    """How far to that side the branch goes on being stable."""
    points = place.branch.points
    rising = points[place.position + 1].value > points[place.position].value
    ahead = points[place.position + 1 :] if rising == (side > 0) else points[place.position :: -1]
    # The point of a bifurcation is on its calmer side, so the stretch ends with it.
    stretch = takewhile(lambda point: not sum(point.unstable_counts), ahead)
    value = side * max(side * point.value for point in [place.point, *stretch])
    tracer = place.branch.tracer
    end = tracer.high if side > 0 else tracer.low
    return None if abs(value - end) < _AT_END * tracer.scale(place.point.z)[-1] else float(value)
