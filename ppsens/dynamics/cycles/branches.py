"""Following one branch of cycles through a parameter, by pseudo-arclength continuation.

Lengths are in the units of `Orbit.units`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.cycles.corrector import Cycle, at_same_value, correct, refined
from ppsens.dynamics.cycles.ends import End, Ending, forced_end, natural_end, room_to_merge
from ppsens.dynamics.cycles.face import Family

_FIRST_STEP = 0.01
_LONGEST_STEP = 0.5
_WIDEST_STEP = 0.02  # of the parameter's range, which draws a smooth curve
_FINEST_STEP = 1e-3  # to which a multiplier near the unit circle can shorten a step
_SHORTEST_STEP = 1e-5  # near the corrector's accuracy
_STEP_GROWTH = 1.6  # after an easy step; a failure halves it
_MOST_STEPS = 400
_SHARE_OF_ROOM = 0.6  # how much of the way to a simpler branch one step may go

# A step that turns by more than 18 degrees, or is corrected by more than this share of its length,
# may have jumped to another branch. One that needs half as much correction was easy.
_LEAST_COSINE = 0.95
_LARGEST_CORRECTION = 0.2
_SUDDEN_FALL = 0.1  # of the swing or the asymmetry: the step has landed on a simpler branch
# The log of a multiplier may change by this much in a step, and by its distance from 0.
_MULTIPLIER_STEP = 0.25
_FAR_MULTIPLIER = 2.0  # beyond this log, a change is of no interest

# A cycle is on a step if its outline is within this share of the step's length from it, plus a gap.
_BESIDE_STEP = 0.2
_SAME_OUTLINE = 1e-3
_LEAST_LOOP_STEPS = 8  # the first few are beside the start anyway


class Step(NamedTuple):
    """Neighbouring cycles of a branch, on the same nodes."""

    a: Cycle
    b: Cycle


@dataclass(frozen=True)
class Branch:
    start: Cycle
    steps: list[Step]  # in order along it
    ends: tuple[End, End]

    @property
    def cycles(self) -> list[Cycle]:
        return [self.ends[0].cycle, *(step.b for step in self.steps)]

    def covers(self, value: float, period: float, low: np.ndarray, high: np.ndarray) -> bool:
        """Whether the cycle with this period and range of levels lies on the branch."""
        face = self.start.face
        if (np.isfinite(high) != face.present).any():
            return False
        return _on_path(self._outlines, _outline(face.family, value, period, low, high))

    @cached_property
    def _outlines(self) -> np.ndarray:
        cycles = self.cycles
        return np.array([_outline_of(cycle) for cycle in [cycles[0], *cycles]])


def _outline(
    family: Family, value: float, period: float, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """What tells cycles apart, wherever their nodes are."""
    present = np.isfinite(high)
    depths = np.log1p(high[present] - low[present])
    return np.array([value / family.width, np.log(period), *high[present], *depths])


def _outline_of(cycle: Cycle) -> np.ndarray:
    shape = cycle.shape
    return _outline(cycle.face.family, cycle.value, shape.period, shape.low, shape.high)


def _on_path(path: np.ndarray, outline: np.ndarray) -> bool:
    offsets = outline - path[:-1]
    chords = np.diff(path, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    shares = np.clip(np.nan_to_num((offsets * chords).sum(axis=1) / lengths**2), 0, 1)
    gaps = np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
    # A chord is furthest from its arc in the middle, and meets it at its ends.
    allowed = _BESIDE_STEP * lengths * 2 * np.sqrt(shares * (1 - shares)) + _SAME_OUTLINE
    return bool((gaps <= allowed).any())


class _Walk(NamedTuple):
    steps: list[Step]
    end: End


def trace(start: Cycle, most_unstable: float, *, one_way: bool) -> Branch:
    """The branch through a cycle. `one_way` is for a start beside a bifurcation, heading away."""
    forward = _walk(start, most_unstable)
    if one_way or forward.end.ending == Ending.CLOSED:
        ending = Ending.ORIGIN if one_way else Ending.CLOSED
        return Branch(start, forward.steps, (End(ending, start), forward.end))
    backward = _walk(start.reversed(), most_unstable)
    earlier = [Step(b, a) for a, b in backward.steps[::-1]]
    return Branch(start, [*earlier, *forward.steps], (backward.end, forward.end))


def _walk(start: Cycle, most_unstable: float) -> _Walk:
    family = start.face.family
    steps: list[Step] = []
    path = [start]
    here = refined(start)
    length = _FIRST_STEP
    while length > _SHORTEST_STEP:
        if len(steps) == _MOST_STEPS:
            return _Walk(steps, forced_end(path, Ending.UNFINISHED))
        heads_out = here.value >= family.high if here.drift > 0 else here.value <= family.low
        if heads_out:
            return _Walk(steps, End(Ending.RANGE, here))
        stride = _stride(here, length)
        found = stride.found
        if found is None or not _is_sound(here, found, stride):
            length = stride.length / 2
            continue
        steps.append(Step(here, found))
        path.append(found)
        if end := natural_end(path, most_unstable):
            return _Walk(steps, end)
        if len(steps) > _LEAST_LOOP_STEPS and _passes(path[-2], found, start):
            return _Walk(steps, End(Ending.CLOSED, found))
        easy = stride.correction < _LARGEST_CORRECTION / 2
        room = _SHARE_OF_ROOM * room_to_merge(path[-2], found, stride.length)
        length = min(stride.length * (_STEP_GROWTH if easy else 1), _LONGEST_STEP, room)
        here = refined(found)
    return _Walk(steps, forced_end(path, Ending.STUCK))


class _Stride(NamedTuple):
    length: float
    found: Cycle | None
    correction: float = np.nan  # the distance from the guess, as a share of the length


def _stride(here: Cycle, length: float) -> _Stride:
    """One step, cut short to land on the end of the range."""
    family = here.face.family
    if length * abs(here.drift) > _WIDEST_STEP:
        length = _WIDEST_STEP / abs(here.drift)
    guess = here.orbit.moved(here.tangent, length)
    found = None
    value = guess.value
    if family.low <= value <= family.high:
        found = correct(here.face, guess, here.tangent)
        value = found.value if found else value
    edge = float(np.clip(value, family.low, family.high))
    if edge != value:
        length *= (edge - here.value) / (value - here.value)
        guess = replace(here.orbit.moved(here.tangent, length), value=edge)
        found = at_same_value(here.face, guess)
        if found and found.drift * here.drift < 0:
            found = found.reversed()
    if found is None:
        return _Stride(length, None)
    correction = np.linalg.norm(guess.towards(found.orbit).vector / here.units)
    return _Stride(length, found, float(correction / max(length, _SHORTEST_STEP)))


def _is_sound(here: Cycle, found: Cycle, stride: _Stride) -> bool:
    """Whether a step stayed on the branch, and was short enough to miss nothing."""
    heading = here.tangent.vector / here.units
    new_heading = found.tangent.vector / here.units
    cosine = heading @ new_heading / (np.linalg.norm(heading) * np.linalg.norm(new_heading))
    fine = stride.length <= _FINEST_STEP
    # A kink in the equations can put a corner in the branch, which no shorter step rounds off.
    cornered = fine and not here.face.family.system.smooth
    if not cornered and (cosine < _LEAST_COSINE or stride.correction > _LARGEST_CORRECTION):
        return False
    if not np.isfinite(found.shape.high[found.face.present]).all():
        return False
    if (found.shape.departures < _SUDDEN_FALL * here.shape.departures).any():
        return False
    return fine or not _is_hasty(here, found)


def _is_hasty(a: Cycle, b: Cycle) -> bool:
    """Two crossings of the unit circle in one step would cancel, so it is approached slowly."""
    before = np.clip(a.floquet.logs, -_FAR_MULTIPLIER, _FAR_MULTIPLIER)
    after = np.clip(b.floquet.logs, -_FAR_MULTIPLIER, _FAR_MULTIPLIER)
    if (abs(after - before) > _MULTIPLIER_STEP + np.minimum(abs(before), abs(after))).any():
        return True
    # A multiplier that goes from above 1 to below -1 has been stable in between.
    return all((a.floquet.beyond(angle) - b.floquet.beyond(angle)) % 2 for angle in (0, np.pi))


def _passes(a: Cycle, b: Cycle, start: Cycle) -> bool:
    """Whether the step from a to b goes through the start, in the direction first taken."""
    if not min(a.value, b.value) <= start.value <= max(a.value, b.value):
        return False
    if (b.value - a.value) * start.drift <= 0:
        return False
    ends = np.array([_outline_of(a), _outline_of(b)])
    outline = _outline_of(start)
    within = (outline - ends[0]) @ (outline - ends[1]) <= 0
    return bool(within) and _on_path(ends, outline)
