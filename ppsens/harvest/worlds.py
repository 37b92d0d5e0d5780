"""The sampled worlds that every policy is tried in: parameters, initial states and noise."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ppsens.engine.luck import Luck
from ppsens.inputs import designs
from ppsens.inputs.space import Inputs, Space, normal_scores
from ppsens.model.terms import Noise

# A Sobol' sequence gains little beyond its first few dozen dimensions.
_MOST_KNOTS = 16
_MOST_NOISE_DIMENSIONS = 64
_FIRST_PURPOSE = 2**32  # keeps these seeds apart from those of the design's scrambles


@dataclass(frozen=True)
class Worlds:
    inputs: Inputs
    luck: Luck
    draws: float = math.inf  # the independent joint draws that the inputs are sampled from

    @property
    def count(self) -> int:
        return len(self.luck.keys)

    def __getitem__(self, runs: slice) -> Worlds:
        inputs = {name: values[runs] for name, values in self.inputs.items()}
        return Worlds(inputs, self.luck.take(runs), self.draws)


def stream_keys(seed: int, purpose: int, count: int) -> np.ndarray:
    random = np.random.default_rng([seed, _FIRST_PURPOSE + purpose])
    return random.integers(2**64, size=count, dtype=np.uint64)


def sample_worlds(space: Space, n: int, seed: int, noise: Noise | None, years: int) -> Worlds:
    """The broad shape of each noise path is part of the Sobol' design, as its first dimensions
    after the inputs. That cuts the sampling error of a risk to about a third."""
    keys = stream_keys(seed, 0, n)
    inputs = len(space.names)
    if noise is None:
        return Worlds(
            space.values(_design(inputs, n, seed)), Luck.from_keys(keys), space.independent_draws
        )
    sources = len(noise.mixing[0])
    steps = years * noise.steps
    most = min(_MOST_KNOTS, _MOST_NOISE_DIMENSIONS // sources, steps)
    stretches = 2 ** (most.bit_length() - 1)
    unit = _design(inputs + stretches * sources, n, seed)
    normals = normal_scores(unit[:, inputs:]).reshape(n, stretches, sources)
    edges = np.arange(stretches + 1) * steps // stretches
    knots = _bridge(normals.swapaxes(0, 1), edges * noise.dt).swapaxes(0, 1)
    return Worlds(
        space.values(unit[:, :inputs]), Luck(keys, knots.copy(), edges[1:]), space.independent_draws
    )


def _design(dimensions: int, n: int, seed: int) -> np.ndarray:
    """(n, dimensions) in the unit cube. The two matrices of a Sobol design hold half each."""
    half = max((dimensions + 1) // 2, 1)
    parts = [designs.base_matrices(half, piece, seed) for piece in designs.pieces(n)]
    return np.concatenate([np.hstack(part) for part in parts])[:, :dimensions]


def _bridge(normals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Brownian increments between `times` (first axis), built from the end inwards by halving."""
    count = len(normals)
    draws = iter(normals)
    path = np.zeros((count + 1, *normals.shape[1:]))
    path[count] = np.sqrt(times[count]) * next(draws)
    width = count
    while width > 1:
        for left in range(0, count, width):
            middle = left + width // 2
            right = left + width
            share = (times[middle] - times[left]) / (times[right] - times[left])
            spread = np.sqrt(share * (times[right] - times[middle]))
            path[middle] = path[left] + share * (path[right] - path[left]) + spread * next(draws)
        width //= 2
    return np.diff(path, axis=0)
