"""Following one branch of equilibria through a parameter, by pseudo-arclength continuation.

Lengths are in units of `Tracer.scale`: each state's size and the parameter's range, or less near 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.tracer import Point, Tracer

_LONGEST_STEP = 0.012  # about 80 points across the range, which draws a smooth curve
_FIRST_STEP = 0.1 * _LONGEST_STEP
_FINEST_STEP = 1e-4  # to which an eigenvalue near the imaginary axis can shorten a step
_SHORTEST_STEP = 1e-10  # below the corrector's accuracy
_STEP_GROWTH = 1.6  # after a success; a failure halves the step
_MOST_POINTS = 20_000

# A step that turns by more than 8 degrees, or is corrected by more than this share of its length,
# may have jumped to another branch.
_LEAST_COSINE = 0.99
_LARGEST_CORRECTION = 0.2

# Where a population is falling to zero, the branch is leaving its face.
_SHARE_OF_ROOM = 0.9  # how much of the way there one step may go
_AT_ZERO = 1e-7
_ALSO_AT_ZERO = 10 * _AT_ZERO  # stages of one species vanish together

# As multiples of a state's typical size.
_REMOTE = 30  # so far out, a branch needs no detail
_REMOTE_STEP = 15 * _LONGEST_STEP

# A branch is a closed loop if a step passes its start, within this share of the step's length.
_PASSING = 0.1
_LEAST_LOOP_POINTS = 6  # the first few steps are beside the start anyway

# Steps often fail at the very end of the range or the face, where nothing is lost by it.
_NEAR_RANGE_END = 1e-6
_NEAR_FACE_END = 1e-5

# How far an equilibrium may be from a branch's chords, and be on the branch.
_SURELY_ON = 1e-7
_SURELY_OFF = 1e-2  # a chord is far closer than this to its own arc
_ON_ARC = 1e-6  # from the exact point, to which is added this share of the gap to the chord:
_ON_ARC_SHARE = 0.2

_UPRIGHT = 1e-9  # a branch's whole extent in the parameter, which is then only round-off


@dataclass(frozen=True)
class Branch:
    tracer: Tracer
    points: list[Point]
    first_exit: np.ndarray | None  # z where it leaves the face before its first point, if it does
    last_exit: np.ndarray | None  # and after its last
    stuck: list[float]  # values of the parameter at which it was lost

    @property
    def upright(self) -> bool:
        """Whether it is a line of equilibria at one value of the parameter."""
        first = self.points[0].z
        extent = np.ptp([point.z for point in self.points], axis=0) / self.tracer.scale(first)
        return bool(extent[-1] < _UPRIGHT and extent.max() > _LONGEST_STEP)

    def covers(self, present: np.ndarray, z: np.ndarray) -> bool:
        """Whether an equilibrium lies on the branch."""
        if (self.tracer.present != present).any() or len(self.points) == 1:
            return False
        scale = self.tracer.scale(z)
        path = (np.array([point.z for point in self.points]) - z) / scale
        chords = np.diff(path, axis=0)
        shares = np.clip(-(path[:-1] * chords).sum(axis=1) / (chords**2).sum(axis=1), 0, 1)
        gaps = np.linalg.norm(path[:-1] + shares[:, None] * chords, axis=1)
        gaps[np.isnan(gaps)] = np.inf
        nearest = int(np.argmin(gaps))
        gap = gaps[nearest]
        if gap <= _SURELY_ON:
            return True
        if gap >= _SURELY_OFF:
            return False
        exact = self.tracer.between(self.points[nearest], self.points[nearest + 1], shares[nearest])
        if exact is None:
            return True
        return bool(np.linalg.norm((exact.z - z) / scale) < _ON_ARC + _ON_ARC_SHARE * gap)


class _Walk(NamedTuple):
    """The part of a branch on one side of its start, and how that ended."""

    points: list[Point]
    closed: bool = False  # it came round to the start
    exit: np.ndarray | None = None
    stuck: float | None = None


class _Stride(NamedTuple):
    length: float
    guess: np.ndarray
    found: Point | None


def trace(tracer: Tracer, start: Point) -> Branch:
    """The whole branch through a point, to where it leaves the range or the face."""
    forward = _walk(tracer, start)
    backward = _Walk([]) if forward.closed else _walk(tracer, start.reversed())
    earlier = [point.reversed() for point in backward.points[::-1]]
    stuck = [walk.stuck for walk in (forward, backward) if walk.stuck is not None]
    return Branch(tracer, [*earlier, start, *forward.points], backward.exit, forward.exit, stuck)


def _walk(tracer: Tracer, start: Point) -> _Walk:
    points: list[Point] = []
    here = start
    length = _FIRST_STEP
    while len(points) < _MOST_POINTS and length > _SHORTEST_STEP:
        # How far along the tangent each population reaches zero.
        room = np.where(tracer.populations & (here.tangent < 0), here.z / -here.tangent, np.inf)
        if room.min() < _AT_ZERO:
            on_edge = here.z + room.min() * here.tangent
            return _Walk(points, exit=np.where(room < _ALSO_AT_ZERO, 0.0, on_edge))
        if tracer.is_far(here.z):
            return _Walk(points)
        stride = _stride(tracer, here, min(length, _SHARE_OF_ROOM * room.min()))
        if stride is None:
            return _Walk(points)
        found = stride.found
        if found is None or not _is_sound(tracer, here, found, stride):
            length = stride.length / 2
            continue
        if len(points) >= _LEAST_LOOP_POINTS and _passes(tracer, here, found, start):
            return _Walk([*points, start], closed=True)
        remote = (abs(here.x) > _REMOTE * tracer.typical).any()
        length = min(_STEP_GROWTH * length, _REMOTE_STEP if remote else _LONGEST_STEP)
        points.append(found)
        here = found
    return _Walk(points, stuck=None if _near_an_end(tracer, here) else float(here.value))


def _stride(tracer: Tracer, here: Point, length: float) -> _Stride | None:
    """One step, cut short to land on the end of the range. None if that is where it starts."""
    guess = here.z + length * here.tangent
    edge = float(np.clip(guess[-1], tracer.low, tracer.high))
    if edge == guess[-1]:
        return _Stride(length, guess, tracer.correct(guess, here.tangent))
    if abs(edge - here.value) <= _SHORTEST_STEP * tracer.scale(here.z)[-1]:
        return None
    length = (edge - here.value) / here.tangent[-1]
    guess = here.z + length * here.tangent
    guess[-1] = edge
    found = tracer.at_same_value(guess)
    if found is not None and found.tangent[-1] * here.tangent[-1] < 0:
        found = found.reversed()
    return _Stride(length, guess, found)


def _is_sound(tracer: Tracer, here: Point, found: Point, stride: _Stride) -> bool:
    """Whether a step stayed on the branch, and was short enough to miss nothing."""
    scale = tracer.scale(here.z)
    heading = here.tangent / scale
    new_heading = found.tangent / scale
    cosine = heading @ new_heading / (np.linalg.norm(heading) * np.linalg.norm(new_heading))
    correction = np.linalg.norm((found.z - stride.guess) / scale)
    if cosine < _LEAST_COSINE or correction > _LARGEST_CORRECTION * stride.length:
        return False
    if (found.z[tracer.populations] <= 0).any() or not tracer.low <= found.value <= tracer.high:
        return False
    # Two crossings of the imaginary axis in one step would cancel, so approach it slowly.
    before = here.eigenvalues.real
    after = found.eigenvalues.real
    hasty = (abs(after - before) > np.minimum(abs(before), abs(after))).any()
    return stride.length <= _FINEST_STEP or not hasty


def _passes(tracer: Tracer, a: Point, b: Point, start: Point) -> bool:
    """Whether the step from a to b goes through the start, in the direction first taken."""
    scale = tracer.scale(start.z)
    chord = (b.z - a.z) / scale
    offset = (start.z - a.z) / scale
    share = offset @ chord / (chord @ chord)
    aligned = (start.tangent / scale) @ chord > 0
    close = np.linalg.norm(offset - share * chord) < _PASSING * np.linalg.norm(chord)
    return bool(aligned and close and 0 <= share <= 1)


def _near_an_end(tracer: Tracer, point: Point) -> bool:
    margin = min(point.value - tracer.low, tracer.high - point.value)
    within_range = margin > _NEAR_RANGE_END * (tracer.high - tracer.low)
    within_face = (point.z > _NEAR_FACE_END * tracer.scale(point.z))[tracer.populations].all()
    return not (within_range and within_face)
