"""What decides the random numbers of runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Luck:
    """Runs with the same luck meet the same noise and errors, whatever else differs.

    The broad shape of the noise may be given, so that it can come from a quasi-random design. Its
    path is then a Brownian bridge between knots, and is free after the last.
    """

    keys: np.ndarray  # (runs,) of uint64: each names a stream of random numbers
    knots: np.ndarray  # (runs, stretches, sources): each source's total over each stretch
    knot_ends: np.ndarray  # (stretches,): the count of noise steps at which each ends

    @classmethod
    def from_keys(cls, keys: np.ndarray) -> Luck:
        return cls(keys, np.empty((len(keys), 0, 0)), np.empty(0, np.int64))

    @classmethod
    def join(cls, parts: Sequence[Luck]) -> Luck:
        keys = np.concatenate([part.keys for part in parts])
        return cls(keys, np.concatenate([part.knots for part in parts]), parts[0].knot_ends)

    def take(self, runs: np.ndarray | slice) -> Luck:
        return Luck(self.keys[runs], self.knots[runs], self.knot_ends)
