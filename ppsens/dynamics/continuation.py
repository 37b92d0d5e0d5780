"""Following one branch of equilibria through a parameter, by pseudo-arclength continuation."""

from dataclasses import dataclass, field

import numpy as np

from ppsens.dynamics.equilibria import spectrum
from ppsens.dynamics.faces import Conditions, linearise
from ppsens.dynamics.field import Values

# Steps are in units of the parameter's range and of each state's size.
LONGEST_STEP = 0.012
_FINEST_STEP = 1e-4  # to which an eigenvalue near the imaginary axis can shorten a step
_SHORTEST_STEP = 1e-10
_AT_ZERO = 1e-7
_LEAST_COSINE = 0.99
_MOST_POINTS = 20_000
_FAR = 1e9  # times the typical size: the branch is on its way to infinity


@dataclass
class Point:
    z: np.ndarray  # the states, then the parameter
    tangent: np.ndarray  # of the branch, in the same variables
    matrix: np.ndarray
    inner: np.ndarray  # eigenvalues within the face
    outer: np.ndarray  # and of the absent states

    @property
    def stable(self) -> bool:
        return bool((self.inner.real < 0).all() and (self.outer.real < 0).all())

    @property
    def unstable_counts(self) -> tuple[int, int]:
        return int((self.inner.real > 0).sum()), int((self.outer.real > 0).sum())


@dataclass
class Branch:
    tracer: "Tracer"
    points: list[Point] = field(default_factory=list)
    #: Where it leaves the face at each end, if it does.
    exits: list[np.ndarray | None] = field(default_factory=list)
    stuck: list[float] = field(default_factory=list)  # parameter values at which it was lost


class Tracer:
    """Continuation on one face."""

    def __init__(
        self,
        conditions: Conditions,
        values: Values,
        present: np.ndarray,
        span: tuple[float, float],
        typical: np.ndarray,
    ) -> None:
        self.conditions, self.values, self.present, self.span = conditions, values, present, span
        self.typical, self._rows = typical, np.flatnonzero(present)
        self._free = np.append(present, True)
        self._populations = np.append(present & conditions.system.population, False)

    def scale(self, z: np.ndarray) -> np.ndarray:
        return np.append(abs(z[:-1]) + self.typical, self.span[1] - self.span[0])

    def at(self, z: np.ndarray) -> Values:
        return {**self.values, str(self.conditions.parameter): z[-1]}

    def correct(self, guess: np.ndarray, direction: np.ndarray) -> Point | None:
        """The point of the branch in the plane through `guess` that is normal to `direction`."""
        z, free, scale = guess.copy(), self._free, self.scale(guess)
        normal = (direction / scale)[free]
        for _ in range(9):
            residual, slopes = self.conditions(z[:-1, None], self.at(z))
            matrix = np.vstack([(slopes[self._rows, :, 0] * scale)[:, free], normal])
            right = np.zeros((len(matrix), 2))
            right[:-1, 0], right[-1, 1] = -residual[self._rows, 0], 1
            try:
                step, slope = np.linalg.solve(matrix, right).T
            except np.linalg.LinAlgError:
                return None
            z[free] += step * scale[free]
            if not abs(step).max() < 1:
                return None
            if abs(step).max() < 1e-9:
                tangent = np.zeros(len(z))
                tangent[free] = slope / np.linalg.norm(slope) * scale[free]
                return self.point(z, tangent)
        return None

    def point(self, z: np.ndarray, tangent: np.ndarray) -> Point:
        matrix = linearise(self.conditions.field, z[:-1, None], self.at(z))[1][:, :, 0]
        inner, outer = (spectrum(matrix[np.ix_(own, own)]) for own in (self.present, ~self.present))
        return Point(z, tangent, matrix, inner, outer)

    def fixed(self, z: np.ndarray) -> Point | None:
        """The nearest point of a branch at the same value of the parameter."""
        return self.correct(z, np.eye(len(z))[-1])

    def between(self, a: Point, b: Point, share: float) -> Point | None:
        return self.correct(a.z + share * (b.z - a.z), b.z - a.z)

    def trace(self, start: Point) -> Branch:
        branch = Branch(self)
        forward, closed = self._follow(start, branch)
        backward: list[Point] = []
        if not closed:
            backward, _ = self._follow(Point(**{**vars(start), "tangent": -start.tangent}), branch)
        for point in backward:
            point.tangent = -point.tangent
        branch.points = [*backward[::-1], start, *forward]
        branch.exits = [None, None] if closed else branch.exits[::-1]
        return branch

    def _follow(self, start: Point, branch: Branch) -> tuple[list[Point], bool]:
        points, here, length = list[Point](), start, 0.1 * LONGEST_STEP
        branch.exits.append(None)
        while len(points) < _MOST_POINTS and length > _SHORTEST_STEP:
            z, tangent, scale = here.z, here.tangent, self.scale(here.z)
            falling = self._populations & (tangent < 0)
            room = np.where(falling, z / np.where(falling, -tangent, 1), np.inf)
            if room.min() < _AT_ZERO:
                branch.exits[-1] = np.where(room < 10 * _AT_ZERO, 0.0, z + room.min() * tangent)
                return points, False
            if (abs(z[:-1]) > _FAR * self.typical).any():
                return points, False
            step = min(length, 0.9 * room.min())
            guess = z + step * tangent
            edge = float(np.clip(guess[-1], *self.span))
            if edge != guess[-1]:
                if abs(edge - z[-1]) <= _SHORTEST_STEP * scale[-1]:
                    return points, False
                step = (edge - z[-1]) / tangent[-1]
                guess = np.append((z + step * tangent)[:-1], edge)
                found = self.fixed(guess)
                if found is not None and found.tangent[-1] * tangent[-1] < 0:
                    found.tangent = -found.tangent
            else:
                found = self.correct(guess, tangent)
            if found is None or not self._follows(here, found, guess, step):
                length = step / 2
                continue
            if len(points) > 5 and self._passes(here, found, start):
                return [*points, start], True
            points.append(here := found)
            # Far from its usual size a branch needs no detail.
            remote = (abs(z[:-1]) > 30 * self.typical).any()
            length = min(1.6 * length, LONGEST_STEP * (15 if remote else 1))
        margin = min(here.z[-1] - self.span[0], self.span[1] - here.z[-1])
        if (
            margin > 1e-6 * (self.span[1] - self.span[0])
            and (here.z > 1e-5 * self.scale(here.z))[self._populations].all()
        ):
            branch.stuck.append(float(here.z[-1]))
        return points, False

    def _follows(self, here: Point, found: Point, guess: np.ndarray, step: float) -> bool:
        """Whether a step stayed on the branch, and was short enough to miss nothing."""
        scale = self.scale(here.z)
        cosine = (here.tangent / scale) @ (found.tangent / scale)
        cosine /= np.linalg.norm(here.tangent / scale) * np.linalg.norm(found.tangent / scale)
        drift = np.linalg.norm((found.z - guess) / scale)
        if cosine < _LEAST_COSINE or drift > 0.2 * step or (found.z[self._populations] <= 0).any():
            return False
        if not self.span[0] <= found.z[-1] <= self.span[1]:
            return False
        # Two crossings of the imaginary axis in one step would cancel, so approach it slowly.
        before, after = (np.concatenate([p.inner.real, p.outer.real]) for p in (here, found))
        return (
            step <= _FINEST_STEP
            or not (abs(after - before) > np.minimum(abs(before), abs(after))).any()
        )

    def _passes(self, a: Point, b: Point, start: Point) -> bool:
        scale = self.scale(start.z)
        chord, offset = (b.z - a.z) / scale, (start.z - a.z) / scale
        share = offset @ chord / (chord @ chord)
        aligned = (start.tangent / scale) @ chord > 0
        return bool(
            aligned
            and 0 <= share <= 1
            and np.linalg.norm(offset - share * chord) < 0.1 * np.linalg.norm(chord)
        )
