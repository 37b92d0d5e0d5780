"""The density that rare runs are sampled from, and the weight that undoes it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ppsens.inference.mixture import Mixture

# Its parts: a fit to the points, the inputs' own spread round some of them, the inputs' own
# distribution widened, and that as it is. The last three catch what the fit has missed.
_SHARES = np.array([0.65, 0.15, 0.1, 0.1])
_CENTRES = 128
_WIDER = 2.0
_RUNS_AT_ONCE = 8192  # bounds the memory


@dataclass(frozen=True)
class Proposal:
    mixture: Mixture
    centres: np.ndarray  # (centres, inputs)

    @classmethod
    def fit(cls, points: np.ndarray, random: np.random.Generator) -> Self:
        return cls(Mixture.fit(points, random), points[random.choice(len(points), _CENTRES)])

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """(count, inputs)."""
        normal = random.standard_normal((count, self.centres.shape[1]))
        near = self.centres[random.integers(len(self.centres), size=count)] + normal
        parts = [self.mixture.draw(count, random), near, _WIDER * normal, normal]
        return np.choose(random.choice(len(parts), (count, 1), p=_SHARES), parts)

    def weights(self, points: np.ndarray) -> np.ndarray:
        """The inputs' own density over this one."""
        starts = range(0, len(points), _RUNS_AT_ONCE)
        parts = [self._weights(points[start : start + _RUNS_AT_ONCE]) for start in starts]
        return np.concatenate([np.empty(0), *parts])

    def _weights(self, points: np.ndarray) -> np.ndarray:
        size = points.shape[1]
        half_square = 0.5 * (points**2).sum(axis=1)
        own = -half_square - 0.5 * size * np.log(2 * np.pi)
        shifts = self.centres @ points.T - 0.5 * (self.centres**2).sum(axis=1, keepdims=True)
        log_ratios = [
            self.mixture.log_density(points) + self.mixture.log_constant - own,
            np.logaddexp.reduce(shifts) - np.log(len(self.centres)),
            half_square * (1 - _WIDER**-2) - size * np.log(_WIDER),
            np.zeros(len(points)),
        ]
        return np.exp(-np.logaddexp.reduce(np.log(_SHARES)[:, None] + log_ratios))
