"""The sampled worlds that every policy is tried in: parameters, initial states and noise."""

from dataclasses import dataclass

import numpy as np

from ppsens.inputs import designs
from ppsens.inputs.space import Inputs, Space, normal_scores

_MOST_KNOTS, _MOST_NOISE_DIMENSIONS = 16, 64


@dataclass(frozen=True)
class Worlds:
    inputs: Inputs
    keys: np.ndarray  # of each run's stream of random numbers
    knots: np.ndarray  # (stretches, sources, runs): the noise's total over each stretch of time

    @property
    def count(self) -> int:
        return len(self.keys)

    def __getitem__(self, runs: slice) -> "Worlds":
        inputs = {name: values[runs] for name, values in self.inputs.items()}
        return Worlds(inputs, self.keys[runs], np.ascontiguousarray(self.knots[..., runs]))


def stream_keys(seed: int, purpose: int, count: int) -> np.ndarray:
    return np.random.default_rng([seed, 2**32 + purpose]).integers(
        2**64, size=count, dtype=np.uint64
    )


def sample_worlds(space: Space, n: int, seed: int, sources: int, steps: int, dt: float) -> Worlds:
    """The broad shape of each noise path is part of the Sobol' design, as its first dimensions
    after the inputs. That cuts the sampling error of a risk to about a third."""
    count = min(_MOST_KNOTS, _MOST_NOISE_DIMENSIONS // sources, steps) if sources else 0
    count = 1 << count.bit_length() >> 1
    size = len(space.names)
    dimensions = max(size + count * sources, 1)
    parts = [designs.base_matrices(-(-dimensions // 2), piece, seed) for piece in designs.pieces(n)]
    unit = np.concatenate([np.hstack(part) for part in parts])
    normals = normal_scores(unit[:, size : size + count * sources]).T.reshape(count, sources, n)
    knots = (
        _bridge(normals, np.arange(count + 1) * steps // max(count, 1) * dt) if count else normals
    )
    return Worlds(space.values(unit[:, :size]), stream_keys(seed, 0, n), knots)


def _bridge(normals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Brownian increments between `times`, built from the end point inwards by halving."""
    count, draws = len(normals), iter(normals)
    path = np.zeros((count + 1, *normals.shape[1:]))
    path[count] = np.sqrt(times[count]) * next(draws)
    width = count
    while width > 1:
        for left in range(0, count, width):
            middle, right = left + width // 2, left + width
            share = (times[middle] - times[left]) / (times[right] - times[left])
            spread = np.sqrt(share * (times[right] - times[middle]))
            path[middle] = path[left] + share * (path[right] - path[left]) + spread * next(draws)
        width //= 2
    return np.diff(path, axis=0)
