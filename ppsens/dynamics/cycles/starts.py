"""The first cycle of a branch."""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.bifurcations import Bifurcation
from ppsens.dynamics.cycles.corrector import Cycle, at_same_value, correct, overstretched, split
from ppsens.dynamics.cycles.face import Face, Family
from ppsens.dynamics.cycles.orbit import Orbit
from ppsens.dynamics.cycles.rare import growth

_NODES = 12
_NODES_PER_FORCING = 6
_REFINEMENTS = 10  # each may halve any segment

# How far from a bifurcation its new branch is first tried, in levels. Nearer is surer to be on it,
# but its multiplier is harder to tell from 1.
_OFFSETS = (1e-2, 2e-3, 4e-4)
_BESIDE = 1e-3  # of the range: a start further off may have passed a fold
_INVADERS = (1e-4, 1e-6)  # of their typical size


class Seed(NamedTuple):
    """A point that nearly comes back after a period. Under forcing it is at time 0."""

    value: float
    levels: np.ndarray  # (states,)
    period: float


def from_seed(family: Family, seed: Seed) -> Cycle | None:
    face = Face(family, np.isfinite(seed.levels))
    nodes = _NODES
    total = seed.period
    if family.forced:
        total = round(seed.period / family.clock(family.runs(np.array([seed.value])))[0])
        nodes = _NODES_PER_FORCING * total
    point = Orbit(seed.levels[None, face.present], np.log([total]), seed.value)
    times = np.arange(nodes) * total / nodes
    levels = face.go(point, np.zeros(nodes, int), times).ends[face.present]
    orbit = Orbit(levels.T, np.full(nodes, np.log(total / nodes)), seed.value)
    for _ in range(_REFINEMENTS):
        which = overstretched(orbit, face.segments(orbit))
        if not which.size:
            break
        orbit = split(face, orbit, which)
    return at_same_value(face, orbit)


def from_hopf(family: Family, hopf: Bifurcation) -> Cycle | None:
    """A small ellipse in the plane of the critical eigenvectors, heading outwards."""
    present = hopf.present
    x = hopf.point.x
    values, vectors = np.linalg.eig(hopf.point.jacobian[np.ix_(present, present)])
    mode = vectors[:, np.argmin(abs(values - 2j * np.pi / hopf.period))]
    mode = mode / np.where(family.system.population, x, family.typical)[present]
    turn = np.exp(2j * np.pi * np.arange(_NODES) / _NODES)
    ellipse = np.outer(turn, mode / abs(mode).max()).real
    centre = family.to_levels(family.system.to_solver(x[:, None]))[present, 0]
    spans = np.full(_NODES, np.log(hopf.period / _NODES))
    rest = Orbit(np.tile(centre, (_NODES, 1)), spans, hopf.value)
    return _beside(Face(family, present), rest, Orbit(ellipse, np.zeros(_NODES), 0.0))


def after_doubling(cycle: Cycle) -> Cycle | None:
    """Twice round, a little outside the cycle and then a little inside."""
    orbit = cycle.orbit
    mode = cycle.floquet.flipping_mode()
    mode /= abs(mode / orbit.level_units()).max()
    twice = Orbit(np.tile(orbit.levels, (2, 1)), np.tile(orbit.spans, 2), orbit.value)
    return _beside(cycle.face, twice, Orbit(np.vstack([mode, -mode]), np.zeros(twice.nodes), 0.0))


def after_invasion(cycle: Cycle, group: np.ndarray) -> Cycle | None:
    """The cycle with the group just present, heading towards more of it."""
    family = cycle.face.family
    orbit = cycle.orbit
    face = Face(family, cycle.face.present | group)
    course = np.log(family.typical[group]) + growth(cycle.face, orbit, group).levels
    upwards = Orbit(np.tile(1.0 * group[face.present], (orbit.nodes, 1)), 0 * orbit.spans, 0.0)
    for share in _INVADERS:
        levels = cycle.face.whole(orbit.levels.T)
        levels[group] = course.T + np.log(share)
        found = correct(face, Orbit(levels[face.present].T, orbit.spans, orbit.value), upwards)
        if found and abs(found.value - orbit.value) < _BESIDE * family.width:
            return found
    return None


def _beside(face: Face, origin: Orbit, direction: Orbit) -> Cycle | None:
    nearest = None
    for offset in _OFFSETS:
        nearest = correct(face, origin.moved(direction, offset), direction) or nearest
        if nearest and abs(nearest.value - origin.value) < _BESIDE * face.family.width:
            break
    return nearest
