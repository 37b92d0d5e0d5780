"""How a group of absent populations would grow on an orbit, while it is too rare to matter."""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.cycles.face import Face
from ppsens.dynamics.cycles.floquet import chain
from ppsens.dynamics.cycles.orbit import Orbit

# Below its typical size, as levels. A group that comes near to mattering within a segment would
# have its growth cut short, so it is tried again from the next depth.
_DEPTHS = 150.0 * 4.0 ** np.arange(7)
_STILL_RARE = 50.0


class Growth(NamedTuple):
    log: float  # of the factor by which the group grows in one period
    levels: np.ndarray  # (nodes, members): its course once its mix has settled, with a peak of 0


def growth(face: Face, orbit: Orbit, group: np.ndarray) -> Growth:
    """A rare group's equations are linear, so each segment is a matrix on its members."""
    size = int(group.sum())
    # A member that starts at zero has no relative error, so each trial only doubles one of them.
    mixes = 1 + np.eye(size)
    gains = _gains(face, orbit, group, mixes).reshape(size, orbit.nodes, size).transpose(1, 0, 2)
    largest = gains.max(axis=(1, 2))
    if not np.isfinite(largest).all():
        # It died out in finite time, or a formula has no value for it.
        return Growth(float(largest.sum()), np.full((orbit.nodes, size), np.nan))
    matrices = np.exp(gains - largest[:, None, None]) @ np.linalg.inv(mixes)
    product = chain(matrices)
    factors, vectors = np.linalg.eig(product.matrix)
    leading = np.argmax(factors.real)
    log = np.log(abs(factors[leading])) + product.log_size + largest.sum()
    return Growth(float(log), _course(matrices, largest, abs(vectors[:, leading])))


def _gains(face: Face, orbit: Orbit, group: np.ndarray, mixes: np.ndarray) -> np.ndarray:
    """(members, nodes * mixes): the level at which each segment ends, from each mix at its node."""
    family = face.family
    typical = np.log(family.typical[group])[:, None]
    nodes = np.repeat(np.arange(orbit.nodes), len(mixes))
    levels = face.whole(orbit.levels[nodes].T)
    values = np.full(len(nodes), orbit.value)
    durations = np.exp(orbit.spans[nodes])
    gains = None
    for depth in _DEPTHS:
        levels[group] = typical - depth + np.tile(np.log(mixes), orbit.nodes)
        passage = family.travel(levels, values, orbit.times[nodes], durations, ranges=True)
        # Growth that is ever faster at lower numbers, as from a root, soon defeats the solver.
        if gains is not None and np.isnan(passage.ends).any():
            break
        gains = passage.ends[group] - (typical - depth)
        common = (passage.high[group] > typical - _STILL_RARE).any()
        if not (common and family.system.logarithmic[group].all()):
            break
    assert gains is not None
    return gains


def _course(matrices: np.ndarray, log_sizes: np.ndarray, mix: np.ndarray) -> np.ndarray:
    course = []
    height = 0.0
    for matrix, log_size in zip(matrices, log_sizes, strict=True):
        course.append(np.log(mix) + height)
        mix = abs(matrix @ mix)
        height += log_size + np.log(mix.max())
        mix /= mix.max()
    return np.array(course) - np.max(course)
