"""One cycle of a branch from a guess, by multiple shooting: the corrector of continuation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ppsens.dynamics.cycles.face import Face, Segments
from ppsens.dynamics.cycles.floquet import Floquet, floquet
from ppsens.dynamics.cycles.newton import newton_step
from ppsens.dynamics.cycles.orbit import Orbit
from ppsens.dynamics.cycles.rare import growth

# Newton's steps are in the orbit's units.
_ITERATIONS = 8  # a guess that needs more is too far off, and a shorter stride is quicker
_CONVERGED = 3e-7
_DIVERGED = 1.0

_MOST_STRETCH = 15.0  # of a disturbance by one segment; beyond it, its end is far from linear
_MOST_NODES = 400


@dataclass(frozen=True)
class Shape:
    period: float
    low: np.ndarray  # (states,), as levels
    high: np.ndarray
    # Each is zero where the branch ends on something simpler.
    swing: float  # the widest range of a level; infinite under forcing, where rest is an orbit too
    asymmetry: float  # how far the second half of the orbit is from the first

    @property
    def departures(self) -> np.ndarray:
        return np.array([self.swing, self.asymmetry])


@dataclass(frozen=True)
class Cycle:
    """A periodic orbit on a branch. What takes more simulation is worked out when it is needed."""

    face: Face
    orbit: Orbit
    tangent: Orbit  # of the branch, one unit long
    segments: Segments

    @property
    def value(self) -> float:
        return self.orbit.value

    @property
    def units(self) -> np.ndarray:
        return self.orbit.units(self.face.family.width)

    @property
    def drift(self) -> float:
        """The share of the parameter's range by which it changes in a unit of length."""
        return self.tangent.value / self.face.family.width

    @cached_property
    def floquet(self) -> Floquet:
        return floquet(self.face, self.orbit, self.segments)

    @cached_property
    def growth(self) -> np.ndarray:
        """The log of the factor by which each of the face's absent groups grows in a period."""
        groups = self.face.absent_groups
        return np.array([growth(self.face, self.orbit, group).log for group in groups])

    @property
    def stable(self) -> bool:
        return not (self.floquet.unstable or (self.growth > 0).any())

    @cached_property
    def shape(self) -> Shape:
        return _measure(self.face, self.orbit)

    def reversed(self) -> "Cycle":
        return replace(self, tangent=self.tangent.reversed())


def correct(face: Face, guess: Orbit, direction: Orbit) -> Cycle | None:
    """The cycle in the plane through `guess` that is normal to `direction`."""
    units = guess.units(face.family.width)
    normal = direction.vector / units
    normal /= np.linalg.norm(normal)
    orbit = guess
    last_length = _DIVERGED
    for iteration in range(_ITERATIONS):
        segments = face.segments(orbit)
        solution = newton_step(face, orbit, segments, units, normal)
        if solution is None:
            return None
        orbit = orbit.moved(orbit.like(solution.step * units), 1.0)
        length = np.linalg.norm(solution.step)
        if length < _CONVERGED:
            return Cycle(face, orbit, orbit.like(solution.tangent * units), segments)
        if not length < (last_length if iteration > 1 else _DIVERGED):
            return None
        last_length = float(length)
    return None


def at_same_value(face: Face, guess: Orbit) -> Cycle | None:
    """The nearest cycle at the guess's own value of the parameter."""
    found = correct(face, guess, guess.along_parameter())
    return found and replace(found, orbit=replace(found.orbit, value=guess.value))


def between(a: Cycle, b: Cycle, share: float) -> Cycle | None:
    """The cycle that lies abreast of this share of the chord from a to b, on the same nodes."""
    chord = a.orbit.towards(b.orbit)
    return correct(a.face, a.orbit.moved(chord, share), chord)


def overstretched(orbit: Orbit, segments: Segments) -> np.ndarray:
    """The positions of the segments that should be cut in two, as far as there is room."""
    units = orbit.level_units()
    scaled = segments.by_start * units[:, None] / np.roll(units, -1, axis=0)[:, :, None]
    stretch = np.linalg.norm(scaled, axis=(1, 2))
    room = max(0, _MOST_NODES - orbit.nodes)
    worst = np.argsort(-stretch)[:room]
    return np.sort(worst[stretch[worst] > _MOST_STRETCH])


def split(face: Face, orbit: Orbit, which: np.ndarray) -> Orbit:
    """The same orbit, with a node half way through the segments at these positions."""
    spans = orbit.spans.copy()
    spans[which] -= np.log(2)
    middles = face.go(orbit, which, np.exp(spans[which])).ends[face.present]
    levels = np.insert(orbit.levels, which + 1, middles.T, axis=0)
    return Orbit(levels, np.insert(spans, which + 1, spans[which]), orbit.value)


def refined(cycle: Cycle) -> Cycle:
    """The same cycle on more nodes, if it needs them."""
    which = overstretched(cycle.orbit, cycle.segments)
    if not which.size:
        return cycle
    old = cycle.tangent
    levels = np.insert(old.levels, which + 1, 0.0, axis=0)
    direction = Orbit(levels, np.insert(old.spans, which + 1, old.spans[which]), old.value)
    return correct(cycle.face, split(cycle.face, cycle.orbit, which), direction) or cycle


def _measure(face: Face, orbit: Orbit) -> Shape:
    """Run each segment, and from some node to half a period after each node."""
    times = orbit.times
    total = times[-1]
    opposite = (times[:-1] + total / 2) % total
    before = np.searchsorted(times, opposite, side="right") - 1
    nodes = np.append(np.arange(orbit.nodes), before)
    passage = face.go(
        orbit, nodes, np.append(np.diff(times), opposite - times[before]), ranges=True
    )
    low = passage.low[:, : orbit.nodes].min(axis=1)
    high = passage.high[:, : orbit.nodes].max(axis=1)
    gaps = (passage.ends[face.present, orbit.nodes :].T - orbit.levels) / orbit.level_units()
    asymmetry = abs(gaps).max(initial=0.0)
    if not face.family.forced:
        return Shape(total, low, high, (high - low)[face.present].max(), asymmetry)
    turns = round(total)
    return Shape(turns * passage.clock[0], low, high, np.inf, np.inf if turns % 2 else asymmetry)
