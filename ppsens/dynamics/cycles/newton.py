"""One step of Newton's method for multiple shooting.

Each segment must end at the next node. Without forcing every segment has a duration of its own, and
nodes move across the orbit and not along it. They then stay on an outbreak while the wait between
outbreaks grows without limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppsens.dynamics.cycles.face import Face, Segments
from ppsens.dynamics.cycles.orbit import Orbit


class Solution(NamedTuple):
    """Vectors of the orbit, in its units."""

    step: np.ndarray  # within the plane
    tangent: np.ndarray  # of the branch, on the side to which the plane's normal points


class _Matrix:
    """A sparse matrix under construction. A segment concerns only the nodes at its two ends."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._blocks: list[list[np.ndarray]] = []

    def add(self, rows: ArrayLike, columns: ArrayLike, entries: ArrayLike) -> None:
        self._blocks.append([part.ravel() for part in np.broadcast_arrays(rows, columns, entries)])

    def solve(self, right: np.ndarray) -> np.ndarray | None:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        rows, columns, entries = map(np.concatenate, zip(*self._blocks, strict=True))
        if not (np.isfinite(entries).all() and np.isfinite(right).all()):
            return None
        matrix = csc_array((entries, (rows, columns)), shape=(self._size, self._size))
        try:
            return splu(matrix).solve(right)
        except RuntimeError:  # it is singular
            return None


def newton_step(
    face: Face, orbit: Orbit, segments: Segments, units: np.ndarray, normal: np.ndarray
) -> Solution | None:
    """Within the plane that is normal to a vector in the orbit's `units`.

    Each condition takes the row of one unknown: a gap that of its segment's first node, a node's
    place along the orbit that of the span before it, and the plane that of the parameter.
    """
    size = len(units)
    levels = np.arange(orbit.levels.size).reshape(orbit.levels.shape)
    spans = levels.size + np.arange(orbit.nodes)
    value = size - 1
    next_levels = np.roll(levels, -1, axis=0)

    totals = face.totals(orbit)
    leaks = size + np.arange(len(totals.excess))

    matrix = _Matrix(size + len(leaks))
    matrix.add(levels[:, :, None], levels[:, None], segments.by_start * units[levels][:, None])
    matrix.add(levels, next_levels, -units[next_levels])
    matrix.add(levels, spans[:, None], segments.by_span * units[spans, None])
    matrix.add(levels, value, segments.by_value * units[value])
    if face.family.forced:
        matrix.add(spans, spans, 1.0)
    else:
        # Sliding a node along the orbit lengthens the segment before it, and shortens its own.
        shortening = -np.exp(orbit.spans - np.roll(orbit.spans, -1))
        columns = np.column_stack([next_levels, spans, np.roll(spans, -1)])
        slides = np.column_stack([segments.by_span, np.ones(orbit.nodes), shortening])
        slides /= units[columns]
        matrix.add(spans[:, None], columns, slides / np.linalg.norm(slides, axis=1, keepdims=True))
    matrix.add(value, np.arange(size), normal)
    # A total makes one gap close of itself. A leak, which comes out as 0, keeps the matrix square.
    matrix.add(levels[-1], leaks[:, None], totals.slopes[:, :, 0])
    matrix.add(leaks[:, None], levels[0], totals.slopes[:, :, 0] * units[levels[0]])
    matrix.add(leaks, value, totals.by_value * units[value])

    # One factorisation gives both the step within the plane and the tangent through it.
    right = np.zeros((size + len(leaks), 2))
    right[levels, 0] = np.roll(orbit.levels, -1, axis=0) - segments.ends
    right[leaks, 0] = -totals.excess
    right[value, 1] = 1
    solution = matrix.solve(right)
    if solution is None:
        return None
    step, along = solution[:size].T
    return Solution(step, along / np.linalg.norm(along))
