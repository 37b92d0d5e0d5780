"""Finding one point of a branch of equilibria from a guess: the corrector of continuation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ppsens.dynamics.continuation.faces import Conditions, jacobian_at
from ppsens.dynamics.continuation.stability import spectrum
from ppsens.dynamics.field import Values

# Newton's steps are in units of `Tracer.scale`.
_ITERATIONS = 9  # a guess that needs more is too far off, and a shorter stride is quicker
_CONVERGED = 1e-9
_DIVERGED = 1.0


@dataclass(frozen=True)
class Point:
    """An equilibrium on a branch. Eigenvalues are in order, the leading one first."""

    z: np.ndarray  # the states, then the parameter
    tangent: np.ndarray  # of the branch, in the same variables
    jacobian: np.ndarray  # (states, states)
    inner: np.ndarray  # eigenvalues within the face
    outer: np.ndarray  # and of the absent states: their growth rates when rare

    @property
    def x(self) -> np.ndarray:
        return self.z[:-1]

    @property
    def value(self) -> float:
        """Of the parameter."""
        return self.z[-1]

    @property
    def eigenvalues(self) -> np.ndarray:
        return np.concatenate([self.inner, self.outer])

    @property
    def stable(self) -> bool:
        return bool((self.eigenvalues.real < 0).all())

    @property
    def unstable_counts(self) -> tuple[int, int]:
        """How many inner and how many outer modes grow."""
        return int((self.inner.real > 0).sum()), int((self.outer.real > 0).sum())

    def reversed(self) -> Point:
        return replace(self, tangent=-self.tangent)


class Tracer:
    """The equilibria of one face, for values of the parameter from `low` to `high`."""

    def __init__(
        self,
        conditions: Conditions,
        values: Values,
        present: np.ndarray,
        span: tuple[float, float],
        typical: np.ndarray,
    ) -> None:
        self.conditions = conditions
        self.present = present
        self.low, self.high = span
        self.typical = typical
        #: The entries of z that must stay positive.
        self.populations = np.append(present & conditions.system.population, False)
        self._values = values
        self._free = np.append(present, True)

    def scale(self, z: np.ndarray) -> np.ndarray:
        """The unit of length near z: each state's size, and the parameter's range."""
        return np.append(abs(z[:-1]) + self.typical, self.high - self.low)

    def values_at(self, z: np.ndarray) -> Values:
        return {**self._values, self.conditions.parameter: z[-1]}

    def point(self, z: np.ndarray, tangent: np.ndarray) -> Point:
        matrix = jacobian_at(self.conditions.field, z[:-1], self.values_at(z))
        inner = spectrum(matrix[np.ix_(self.present, self.present)])
        outer = spectrum(matrix[np.ix_(~self.present, ~self.present)])
        return Point(z, tangent, matrix, inner, outer)

    def correct(self, guess: np.ndarray, direction: np.ndarray) -> Point | None:
        """The point of the branch in the plane through `guess` that is normal to `direction`."""
        z = guess.copy()
        free = self._free
        scale = self.scale(guess)
        normal = (direction / scale)[free]
        for _ in range(_ITERATIONS):
            residuals = self.conditions(z[:-1, None], self.values_at(z))
            slopes = (residuals.slopes[self.present, :, 0] * scale)[:, free]
            # One factorisation gives both the step within the plane and the tangent through it.
            right = np.zeros((len(normal), 2))
            right[:-1, 0] = -residuals.values[self.present, 0]
            right[-1, 1] = 1
            try:
                step, along = np.linalg.solve(np.vstack([slopes, normal]), right).T
            except np.linalg.LinAlgError:
                return None
            z[free] += step * scale[free]
            length = abs(step).max()
            if not length < _DIVERGED:
                return None
            if length < _CONVERGED:
                tangent = np.zeros(len(z))
                tangent[free] = along / np.linalg.norm(along) * scale[free]
                return self.point(z, tangent)
        return None

    def at_same_value(self, guess: np.ndarray) -> Point | None:
        """The nearest point of a branch at the guess's own value of the parameter."""
        return self.correct(guess, np.eye(len(guess))[-1])

    def between(self, a: Point, b: Point, share: float) -> Point | None:
        """The point of the branch that lies abreast of this share of the chord from a to b."""
        return self.correct(a.z + share * (b.z - a.z), b.z - a.z)
