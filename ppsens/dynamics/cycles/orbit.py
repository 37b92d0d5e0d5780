"""A periodic orbit cut into segments, as the unknowns of multiple shooting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# The units in which a change counts as 1.
_DEPTH_PER_UNIT = 2.0  # a level this far below its peak may change twice as much as one at the peak
_SHARE_OF_RANGE = 0.1


@dataclass(frozen=True)
class Orbit:
    """Also a direction in which an orbit can change. Each segment starts at its node."""

    levels: np.ndarray  # (nodes, present states)
    spans: np.ndarray  # (nodes,): the log of each segment's duration, in periods of any forcing
    value: float  # of the parameter

    @property
    def nodes(self) -> int:
        return len(self.spans)

    @property
    def vector(self) -> np.ndarray:
        return np.concatenate([self.levels.ravel(), self.spans, [self.value]])

    @property
    def times(self) -> np.ndarray:
        """(nodes + 1,): of each node and of the end, in the unit of the spans."""
        return np.append(0.0, np.cumsum(np.exp(self.spans)))

    def like(self, vector: np.ndarray) -> Orbit:
        """The orbit on as many nodes that has this vector."""
        levels, spans = np.split(vector[:-1], [self.levels.size])
        return Orbit(levels.reshape(self.levels.shape), spans, float(vector[-1]))

    def moved(self, direction: Orbit, length: float) -> Orbit:
        return self.like(self.vector + length * direction.vector)

    def towards(self, other: Orbit) -> Orbit:
        return other.moved(self, -1.0)

    def reversed(self) -> Orbit:
        return self.like(-self.vector)

    def along_parameter(self) -> Orbit:
        """The direction in which only the parameter changes."""
        return Orbit(np.zeros_like(self.levels), np.zeros(self.nodes), 1.0)

    def level_units(self) -> np.ndarray:
        """(nodes, present states). A trough deepens in proportion to its depth."""
        return 1 + (self.levels.max(axis=0) - self.levels) / _DEPTH_PER_UNIT

    def units(self, width: float) -> np.ndarray:
        """Of the vector, for a parameter with a range of this width.

        They make a length the root mean square over the nodes, however many there are.
        """
        root = np.sqrt(self.nodes)
        spans = np.full(self.nodes, root)
        return Orbit(root * self.level_units(), spans, _SHARE_OF_RANGE * width).vector
