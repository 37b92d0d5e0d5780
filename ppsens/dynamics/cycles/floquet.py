"""What one period does to small disturbances within a face: Floquet's multipliers."""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.cycles.face import Face, Segments
from ppsens.dynamics.cycles.orbit import Orbit
from ppsens.dynamics.shooting import across, orthonormal

_LEAST_MULTIPLIER = 1e-300  # keeps the logarithm finite


class Product(NamedTuple):
    """A matrix as `matrix * exp(log_size)`, which cannot overflow."""

    matrix: np.ndarray
    log_size: float


def chain(matrices: np.ndarray) -> Product:
    """The effect of (segments, n, n), one after the other."""
    product = np.eye(matrices.shape[1])
    log_size = 0.0
    for matrix in matrices:
        product = matrix @ product
        size = max(abs(product).max(initial=0.0), _LEAST_MULTIPLIER)
        product /= size
        log_size += np.log(size)
    return Product(product, log_size)


class Floquet(NamedTuple):
    """The non-trivial multipliers, the largest first."""

    logs: np.ndarray  # of their sizes
    angles: np.ndarray  # from 0, for a positive one, to pi
    maps: np.ndarray  # (nodes, states, states): each segment's part, across the orbit

    @property
    def unstable(self) -> int:
        return int((self.logs > 0).sum())

    @property
    def leading(self) -> float:
        """The log of the largest; -inf if there is none."""
        return float(self.logs.max(initial=-np.inf))

    def beyond(self, angle: float) -> int:
        """How many real multipliers are above 1, for an angle of 0, or below -1, for pi."""
        return int(((self.logs > 0) & (self.angles == angle)).sum())

    def distance_to_one(self) -> float:
        """Of the nearest multiplier, in logarithms."""
        return float(np.hypot(self.logs, self.angles).min(initial=np.inf))

    def flipping_mode(self) -> np.ndarray:
        """(nodes, states): the disturbance that comes back reversed, at a period doubling."""
        product = chain(self.maps)
        values, vectors = np.linalg.eig(product.matrix)
        mode = [vectors[:, np.argmin(abs(values * np.exp(product.log_size) + 1))].real]
        for matrix in self.maps[:-1]:
            mode.append(matrix @ mode[-1])
        return np.array(mode)


def floquet(face: Face, orbit: Orbit, segments: Segments) -> Floquet:
    """A shift along the orbit, and a change of a conserved total, is taken out after every segment.

    Beside a saddle the shift would otherwise be stretched until it swamped the rest.
    """
    directions = np.roll(face.totals(orbit).slopes, -1, axis=2)  # at the end of each segment
    if not face.family.forced:
        directions = np.concatenate([segments.by_span.T[None], directions])
    trivial = orthonormal(directions)
    maps = across(segments.by_start.transpose(1, 2, 0), trivial).transpose(2, 0, 1)
    product = chain(maps)
    values = np.linalg.eigvals(product.matrix)
    values = values[np.argsort(-abs(values))][: len(values) - len(trivial)]
    logs = np.log(np.maximum(abs(values), _LEAST_MULTIPLIER)) + product.log_size
    return Floquet(logs, abs(np.angle(values)), maps)
