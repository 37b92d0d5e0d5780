"""Where stability changes along a branch of cycles, and in what way."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.cycles.branches import Branch, Step
from ppsens.dynamics.cycles.corrector import Cycle, between
from ppsens.dynamics.cycles.ends import End, Ending

_SHARE_OF_STEP = 1e-7  # to which a point is located
_ON_CIRCLE = 1e-2  # the log of a multiplier that is still larger at that point has jumped
_NOISE = 2e-5  # a multiplier this near 1 may be on either side of it
_LEAST_DRIFT = 1e-6  # of the parameter along a branch; a smaller one has no sure sign
_CLEAR_SIDE = 1e-8  # of the range: a cycle this far from a fold shows on which side the branch is
_BESIDE_HALF = 1e-2  # an asymmetry at which a multiplier of 1 is just the doubling, seen from above
_SAME_GROWTH = 1e-6  # in a period: a group has the growth of a smaller one that feeds it


class CycleKind(StrEnum):
    PERIOD_DOUBLING = "period_doubling"
    FOLD = "cycle_fold"
    INVASION = "cycle_invasion"
    NEIMARK_SACKER = "neimark_sacker"
    CROSSING = "cycle_crossing"  # of two branches on one face, as where a symmetry breaks
    END = "cycle_end"  # the period grows without limit, and nothing is lost
    COLLAPSE = "collapse"


@dataclass(frozen=True)
class CycleBifurcation:
    kind: CycleKind
    cycle: Cycle
    branch: int  # its position in the diagram
    changes_stability: bool  # whether the cycle is stable on one side
    invaders: np.ndarray  # marks the absent states whose growth when rare changes sign
    rising: bool  # whether the cycle is less stable, or gone, above the value
    end: End | None = None  # of the branch, for that kind

    @property
    def value(self) -> float:
        return self.end.fold if self.end and self.end.fold is not None else self.cycle.value

    @property
    def error(self) -> float:
        """Of the value of an end that is only approached; NaN for a point that is solved for."""
        return self.end.error if self.end else np.nan


class Survey(NamedTuple):
    cycles: list[Cycle]  # of the branch, with the bifurcations among them
    bifurcations: list[CycleBifurcation]
    jumps: list[float]  # values at which stability changes at a kink, with no bifurcation


class _Root(NamedTuple):
    share: float  # of the step
    cycle: Cycle
    bifurcation: CycleBifurcation | None  # None at a jump


def survey(branch: Branch, number: int) -> Survey:
    """Find every change in the count of growing modes on the branch of this number."""
    found = Survey(branch.cycles[:1], [], [])
    for position, step in enumerate(branch.steps):
        roots = [*_within_face(step, number), *_invasions(step, number)]
        roots = [root for root in roots if not _at_endless_end(branch, root.cycle)]
        for root in sorted(roots, key=lambda root: root.share):
            if root.bifurcation:
                found.bifurcations.append(
                    _sided(
                        root.bifurcation, branch.cycles[position::-1], branch.cycles[position + 1 :]
                    )
                )
                found.cycles.append(root.cycle)
            else:
                found.jumps.append(root.cycle.value)
        found.cycles.append(step.b)
    for end, inwards in zip(branch.ends, (branch.cycles, branch.cycles[::-1]), strict=True):
        if end.ending == Ending.ENDLESS:
            cycle = end.cycle
            nobody = np.zeros_like(cycle.face.present)
            stable = next(
                (own for own in inwards if not _at_endless_end(branch, own)), cycle
            ).stable
            point = CycleBifurcation(CycleKind.END, cycle, number, stable, nobody, True, end)
            found.bifurcations.append(_sided(point, inwards))
    return found


def _at_endless_end(branch: Branch, cycle: Cycle) -> bool:
    """There a cycle lingers so long by a saddle that its multipliers are lost in round-off."""
    clear = _CLEAR_SIDE * cycle.face.family.width
    return any(
        end.ending == Ending.ENDLESS and abs(cycle.value - end.cycle.value) < clear
        for end in branch.ends
    )


def _sided(point: CycleBifurcation, *ways: Sequence[Cycle]) -> CycleBifurcation:
    """Say on which side a fold or an end has no cycle, from the cycles that lead away from it."""
    if point.kind not in (CycleKind.FOLD, CycleKind.END):
        return point
    clear = np.fmax(_CLEAR_SIDE * point.cycle.face.family.width, point.error)
    offsets = [
        (position, cycle.value - point.value)
        for way in ways
        for position, cycle in enumerate(way)
        if abs(cycle.value - point.value) > clear
    ]
    return replace(point, rising=min(offsets)[1] < 0) if offsets else point


def _locate(step: Step, measure: Callable[[Cycle], float]) -> tuple[float, Cycle]:
    """The share of the step, and the cycle, at which a measure that changes sign is nearest 0."""
    from scipy.optimize import brentq

    tried = {0.0: step.a, 1.0: step.b}

    def at(share: float) -> float:
        cycle = tried.get(share) or between(step.a, step.b, share)
        if cycle is None:
            return 0.0  # Newton's method fails where branches cross, which is the place sought
        tried[share] = cycle
        return float(np.arctan(np.nan_to_num(measure(cycle))))

    brentq(at, 0.0, 1.0, xtol=_SHARE_OF_STEP, disp=False)
    return min(tried.items(), key=lambda item: abs(measure(item[1])))


def _log_multiplier(rank: int, cycle: Cycle) -> float:
    return cycle.floquet.logs[rank]


def _log_growth(group: int, cycle: Cycle) -> float:
    return cycle.growth[group]


def _within_face(step: Step, number: int) -> Iterator[_Root]:
    a, b = step
    rank, last = sorted([a.floquet.unstable, b.floquet.unstable])
    while rank < last:
        share, cycle = _locate(step, partial(_log_multiplier, rank))
        kind = _kind(step, cycle.floquet.angles[rank])
        faint = min(abs(a.floquet.logs[rank]), abs(b.floquet.logs[rank])) < _NOISE
        rising = (b.floquet.unstable > a.floquet.unstable) == (b.value > a.value)
        if abs(cycle.floquet.logs[rank]) > _ON_CIRCLE and kind != CycleKind.FOLD:
            yield _Root(share, cycle, None)
        elif kind != CycleKind.CROSSING or not (faint or cycle.shape.asymmetry < _BESIDE_HALF):
            visible = rank == 0 and not (cycle.growth > 0).any()
            nobody = np.zeros_like(cycle.face.present)
            bifurcation = CycleBifurcation(kind, cycle, number, visible, nobody, rising)
            yield _Root(share, cycle, bifurcation)
        rank += 2 if kind == CycleKind.NEIMARK_SACKER else 1


def _kind(step: Step, angle: float) -> CycleKind:
    """Of a multiplier that crosses the unit circle at this angle."""
    if angle == np.pi:
        return CycleKind.PERIOD_DOUBLING
    if angle > 0:
        return CycleKind.NEIMARK_SACKER
    drifts = np.array([step.a.drift, step.b.drift])
    goes_on = (drifts > _LEAST_DRIFT).all() or (drifts < -_LEAST_DRIFT).all()
    faint = max(abs(step.a.floquet.logs).min(), abs(step.b.floquet.logs).min()) < _NOISE
    return CycleKind.CROSSING if goes_on or faint else CycleKind.FOLD


def _invasions(step: Step, number: int) -> Iterator[_Root]:
    a, b = step
    groups = a.face.absent_groups
    for row in np.flatnonzero(a.growth * b.growth < 0).tolist():
        share, cycle = _locate(step, partial(_log_growth, row))
        critical = abs(cycle.growth - cycle.growth[row]) < _SAME_GROWTH
        within = [(group <= groups[row]).all() for group in groups[:row]]
        if (critical[:row] & np.array(within, bool)).any():
            continue
        if abs(cycle.growth[row]) > _ON_CIRCLE:
            yield _Root(share, cycle, None)
            continue
        visible = not (cycle.floquet.unstable or (cycle.growth[~critical] > 0).any())
        rising = bool(b.growth[row] > 0) == (b.value > a.value)
        kind = CycleKind.INVASION
        yield _Root(
            share, cycle, CycleBifurcation(kind, cycle, number, visible, groups[row], rising)
        )
