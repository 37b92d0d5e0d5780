"""How a group of absent populations would grow on an orbit, while it is too rare to matter."""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.cycles.face import Face
from ppsens.dynamics.cycles.floquet import chain
from ppsens.dynamics.cycles.orbit import Orbit

# Below its typical size, as a level. It has as far to grow within a segment before it matters, and
# further to fall before formulas lose sight of it.
_RARE = 150.0


class Growth(NamedTuple):
    log: float  # of the factor by which the group grows in one period
    levels: np.ndarray  # (nodes, members): its course once its mix has settled, with a peak of 0


def growth(face: Face, orbit: Orbit, group: np.ndarray) -> Growth:
    """A rare group's equations are linear, so each segment is a matrix on its members."""
    family = face.family
    size = int(group.sum())
    # A member that starts at zero has no relative error, so each trial only doubles one of them.
    mixes = 1 + np.eye(size)
    rare = np.log(family.typical[group])[:, None] - _RARE
    nodes = np.repeat(np.arange(orbit.nodes), size)
    levels = face.whole(orbit.levels[nodes].T)
    levels[group] = rare + np.tile(np.log(mixes), orbit.nodes)
    values = np.full(len(nodes), orbit.value)
    passage = family.travel(levels, values, orbit.times[nodes], np.exp(orbit.spans[nodes]))

    gains = (passage.ends[group] - rare).reshape(size, orbit.nodes, size).transpose(1, 0, 2)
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


def _course(matrices: np.ndarray, log_sizes: np.ndarray, mix: np.ndarray) -> np.ndarray:
    course = []
    height = 0.0
    for matrix, log_size in zip(matrices, log_sizes, strict=True):
        course.append(np.log(mix) + height)
        mix = abs(matrix @ mix)
        height += log_size + np.log(mix.max())
        mix /= mix.max()
    return np.array(course) - np.max(course)
