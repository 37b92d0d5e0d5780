"""A mixture of Student densities fitted to particles, to propose from."""

import numpy as np

_DEGREES = 7.0  # heavier tails than the target keep an independence sampler from sticking
_ITERATIONS = 8
_MOST_COMPONENTS = 5
_POINTS_PER_DIMENSION = 8  # for each component


class Mixture:
    def __init__(self, points: np.ndarray, random: np.random.Generator) -> None:
        count, self.size = points.shape
        components = int(np.clip(count // (_POINTS_PER_DIMENSION * self.size), 1, _MOST_COMPONENTS))
        spread = points.std(axis=0) + 1e-12
        seeds = points[random.choice(count, components, replace=False)]
        nearest = (((points - seeds[:, None]) / spread) ** 2).sum(axis=2).argmin(axis=0)
        shares = (nearest == np.arange(components)[:, None]) * 1.0
        for _ in range(_ITERATIONS if components > 1 else 1):
            shares = shares[
                (shares.sum(axis=1) > self.size + 2)
                | (shares.sum(axis=1) == shares.sum(axis=1).max())
            ]
            sizes = shares.sum(axis=1)
            self._weights = sizes / sizes.sum()
            self._means = np.einsum("kn,nd->kd", shares, points) / sizes[:, None]
            offsets = points - self._means[:, None]
            scatter = (
                (offsets * shares[:, :, None]).transpose(0, 2, 1) @ offsets / sizes[:, None, None]
            )
            # A little of the diagonal keeps a component of few points from going flat.
            ridge = (
                np.einsum("kdd->kd", scatter) * 0.05 * self.size / sizes[:, None]
                + (1e-5 * spread) ** 2
            )
            self._factors = np.linalg.cholesky(scatter + ridge[:, :, None] * np.eye(self.size))
            self._whiten = np.linalg.inv(self._factors).transpose(0, 2, 1)
            parts = self._log_parts(points)
            shares = np.exp(parts - np.logaddexp.reduce(parts))

    def _log_parts(self, points: np.ndarray) -> np.ndarray:
        distances = (((points - self._means[:, None]) @ self._whiten) ** 2).sum(axis=2)
        heights = np.log(self._weights) - np.log(np.einsum("kdd->kd", self._factors)).sum(axis=1)
        return heights[:, None] - 0.5 * (_DEGREES + self.size) * np.log1p(distances / _DEGREES)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return np.logaddexp.reduce(self._log_parts(points))

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        which = random.choice(len(self._weights), count, p=self._weights)
        steps = random.standard_normal((count, self.size)) / np.sqrt(
            random.chisquare(_DEGREES, (count, 1)) / _DEGREES
        )
        return self._means[which] + np.einsum("nij,nj->ni", self._factors[which], steps)
