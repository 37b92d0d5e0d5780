"""A mixture of Student densities fitted to particles, to propose from."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

_DEGREES = 7.0  # heavier tails than the target keep an independence sampler from sticking
# The fit may be rough, since the Metropolis test corrects whatever is proposed.
_ITERATIONS = 8
_MOST_COMPONENTS = 5
_POINTS_PER_DIMENSION = 8  # that a component needs for a usable covariance
# Added to a component's variances so that one of few points does not go flat.
_RIDGE = 0.05  # of each variance, times dimensions per point
_LEAST_WIDTH = 1e-5  # of the spread of all points
_LEAST_SPREAD = 1e-12  # for points that all share a coordinate


@dataclass(frozen=True)
class Mixture:
    weights: np.ndarray  # (components,)
    means: np.ndarray  # (components, dimensions)
    factors: np.ndarray  # (components, dimensions, dimensions): Cholesky's, of the scale matrices

    @classmethod
    def fit(cls, points: np.ndarray, random: np.random.Generator) -> Self:
        """Expectation–maximisation on `points`, (count, dimensions), from random centres."""
        count, dimensions = points.shape
        affordable = count // (_POINTS_PER_DIMENSION * dimensions)
        components = min(max(affordable, 1), _MOST_COMPONENTS)
        spread = points.std(axis=0) + _LEAST_SPREAD
        centres = points[random.choice(count, components, replace=False)]
        distances = (((points - centres[:, None]) / spread) ** 2).sum(axis=2)
        nearest = distances.argmin(axis=0) == np.arange(components)[:, None]
        mixture = cls._from_shares(points, nearest.astype(float), spread)
        if components == 1:
            return mixture
        for _ in range(_ITERATIONS - 1):
            parts = mixture._log_parts(points)
            shares = np.exp(parts - np.logaddexp.reduce(parts))
            mixture = cls._from_shares(points, shares, spread)
        return mixture

    @classmethod
    def _from_shares(cls, points: np.ndarray, shares: np.ndarray, spread: np.ndarray) -> Self:
        """The moments of each component, given its share of each point, (components, count)."""
        dimensions = points.shape[1]
        sizes = shares.sum(axis=1)
        kept = (sizes > fewest_points(dimensions)) | (sizes == sizes.max())
        shares = shares[kept]
        sizes = sizes[kept]
        means = np.einsum("kn,nd->kd", shares, points) / sizes[:, None]
        offsets = points - means[:, None]
        weighted = offsets * shares[:, :, None]
        scatter = weighted.transpose(0, 2, 1) @ offsets / sizes[:, None, None]
        variances = np.einsum("kdd->kd", scatter)
        ridge = variances * _RIDGE * dimensions / sizes[:, None] + (_LEAST_WIDTH * spread) ** 2
        factors = np.linalg.cholesky(scatter + ridge[:, :, None] * np.eye(dimensions))
        return cls(sizes / sizes.sum(), means, factors)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """At `points`, (count, dimensions), up to `log_constant`."""
        return np.logaddexp.reduce(self._log_parts(points))

    @property
    def log_constant(self) -> float:
        half = self.means.shape[1] / 2
        ratio = math.lgamma(_DEGREES / 2 + half) - math.lgamma(_DEGREES / 2)
        return ratio - half * math.log(_DEGREES * math.pi)

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """(count, dimensions)."""
        component = random.choice(len(self.weights), count, p=self.weights)
        normal = random.standard_normal((count, self.means.shape[1]))
        student = normal / np.sqrt(random.chisquare(_DEGREES, (count, 1)) / _DEGREES)
        return self.means[component] + np.einsum("nij,nj->ni", self.factors[component], student)

    @cached_property
    def _whitening(self) -> np.ndarray:
        return np.linalg.inv(self.factors).transpose(0, 2, 1)

    def _log_parts(self, points: np.ndarray) -> np.ndarray:
        """The log of each component's weighted density, (components, count)."""
        distances = (((points - self.means[:, None]) @ self._whitening) ** 2).sum(axis=2)
        log_volumes = np.log(np.einsum("kdd->kd", self.factors)).sum(axis=1)
        log_heights = np.log(self.weights) - log_volumes
        exponent = 0.5 * (_DEGREES + self.means.shape[1])
        return log_heights[:, None] - exponent * np.log1p(distances / _DEGREES)


def fewest_points(dimensions: int) -> int:
    """With this many points or fewer, a covariance is singular or nearly so."""
    return dimensions + 2
