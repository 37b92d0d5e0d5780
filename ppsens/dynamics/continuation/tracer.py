"""Finding one point of a branch of equilibria from a guess: the corrector of continuation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ppsens.dynamics.continuation.equilibria import is_equilibrium
from ppsens.dynamics.continuation.faces import Conditions, jacobian_at
from ppsens.dynamics.continuation.totals import pools
from ppsens.dynamics.field import Values

# Newton's steps are in units of `Tracer.scale`.
_ITERATIONS = 9  # a guess that needs more is too far off, and a shorter stride is quicker
_CONVERGED = 1e-9
_DIVERGED = 1.0
_NEARBY = 1e-3

# A range that comes within this share of its width of zero spans decades. There a small population
# or parameter is measured in so many times its own size, and is seen in as much detail as the rest.
_WIDE = 0.05
_OWN_SIZES = 10
# That goes on down to a tenth of the value in the model, but within these shares of a typical size:
_FINEST_POPULATION = (1e-5, 1e-2)
_FINEST_PARAMETER = (1e-12, 1e-3)  # and of the range
_OF_MODEL_VALUE = 0.1
_FAR = 1e9  # times a state's typical size: the branch is on its way to infinity


@dataclass(frozen=True)
class Point:
    """An equilibrium on a branch. Eigenvalues are in order, the leading one first."""

    z: np.ndarray  # the states, then the parameter
    tangent: np.ndarray  # of the branch, in the same variables
    jacobian: np.ndarray  # (states, states); a conserved total's eigenvalue is made negative
    inner: np.ndarray  # eigenvalues within the face, without those of conserved totals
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
        start: np.ndarray,
    ) -> None:
        """`typical` has the size of each state on this face, and `start` its size in the model."""
        self.conditions = conditions
        self.present = present
        self.low, self.high = span
        self.typical = typical
        #: The entries of z that must stay positive.
        self.populations = np.append(present & conditions.system.population, False)
        self._values = values
        self._free = np.append(present, True)
        self._finest = self._finest_sizes(start)
        self._may_fail = bool(conditions.totals) or (pools(conditions.system) & ~present).any()

    def _finest_sizes(self, start: np.ndarray) -> np.ndarray:
        width = self.high - self.low
        if max(self.low, -self.high) > _WIDE * width:
            return np.full(len(start) + 1, np.inf)
        states = np.clip(_OF_MODEL_VALUE * start / self.typical, *_FINEST_POPULATION) * self.typical
        given = abs(np.append(self._values[self.conditions.parameter], [self.low, self.high]))
        parameter = np.clip(_OF_MODEL_VALUE * given[given > 0].min() / width, *_FINEST_PARAMETER)
        return np.append(np.where(self.populations[:-1], states, np.inf), parameter * width)

    def scale(self, z: np.ndarray) -> np.ndarray:
        """The unit of length near z: each state's size and the range, or less near zero."""
        broad = np.append(abs(z[:-1]) + self.typical, self.high - self.low)
        return np.minimum(broad, _OWN_SIZES * (abs(z) + self._finest))

    def is_far(self, z: np.ndarray) -> bool:
        return bool((abs(z[:-1]) > _FAR * self.typical).any())

    def values_at(self, z: np.ndarray) -> Values:
        return {**self._values, self.conditions.parameter: z[-1]}

    def point(self, z: np.ndarray, tangent: np.ndarray) -> Point:
        values = self.values_at(z)
        matrix = jacobian_at(self.conditions.field, z[:-1], values)
        pinned = self.conditions.totals.pin(matrix[:, :, None], z[:-1, None], values)
        inner = pinned.spectrum(self.present)
        outer = pinned.spectrum(~self.present)
        return Point(z, tangent, pinned.damped[:, :, 0], inner, outer)

    def exists_nearby(self, point: Point) -> bool:
        """Whether there is an equilibrium like this one at a value close to its own."""
        step = np.zeros(len(point.z))
        step[-1] = _NEARBY * self.scale(point.z)[-1]
        return any(self.at_same_value(point.z + side * step) for side in (-1, 1))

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
                if not self._is_equilibrium(z):
                    return None
                tangent = np.zeros(len(z))
                tangent[free] = along / np.linalg.norm(along) * scale[free]
                return self.point(z, tangent)
        return None

    def _is_equilibrium(self, z: np.ndarray) -> bool:
        """A face may be empty of inflow, or have the right totals, at some values only."""
        if not self._may_fail:
            return True
        return is_equilibrium(self.conditions, z[:-1], self.present, self.values_at(z))

    def at_same_value(self, guess: np.ndarray) -> Point | None:
        """The nearest point of a branch at the guess's own value of the parameter."""
        return self.correct(guess, np.eye(len(guess))[-1])

    def between(self, a: Point, b: Point, share: float) -> Point | None:
        """The point of the branch that lies abreast of this share of the chord from a to b."""
        return self.correct(a.z + share * (b.z - a.z), b.z - a.z)
