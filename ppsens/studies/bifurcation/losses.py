"""The points on cycles, and who is lost beyond those at which a stable cycle gives way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.cycles.bifurcations import CycleBifurcation, CycleKind
from ppsens.dynamics.cycles.diagram import CycleDiagram
from ppsens.dynamics.cycles.face import Family
from ppsens.dynamics.fate import Outcome, is_bounded
from ppsens.studies.bifurcation.attractors import Scout, sighting_of
from ppsens.studies.bifurcation.fates import ARRIVING

# How far beyond a point runs are tried, as shares of the range. A loss must show at both, or it
# belongs to something else that lies just beyond.
_OFFSETS = (1e-3, 1e-4)
_LEAST_OFFSET = 1e-7
# Loops times offset: the nearer the point, the longer a run lingers where the cycle was.
_LINGERING = 1.0
_AT_REST = 1e-6  # the range of levels of a forced orbit that does not move


class Cause(StrEnum):
    """Of the end of an attractor."""

    CONNECTION = "saddle connection"
    SADDLE_NODE = "saddle-node on the cycle"
    FOLD = "fold of cycles"
    INSTABILITY = "loss of stability"
    INVASION = "invasion"
    CRISIS = "crisis"
    UNKNOWN = "unknown"


_CAUSES = {CycleKind.FOLD: Cause.FOLD, CycleKind.INVASION: Cause.INVASION}


@dataclass(frozen=True)
class CyclePoint:
    """Masks and sizes are (states,)."""

    kind: CycleKind
    value: float
    high: np.ndarray  # each state's greatest value on the attractor there
    present: np.ndarray
    period: float  # NaN for irregular motion
    invaders: np.ndarray
    changes_stability: bool
    rising: bool  # whether the attractor is less stable, or gone, above the value
    branch: int | None  # among those of cycles; None for a point found by simulation alone
    at_rest: bool = False  # under forcing, a state of rest counts as an orbit
    cause: Cause | None = None
    error: float = np.nan  # of the value, for an end of an attractor
    lost: np.ndarray | None = None  # beyond it; None if that is not known
    unbounded: bool = False  # whether runs beyond it grow without limit

    @property
    def side(self) -> float:
        """The sign of a step beyond it."""
        return 1.0 if self.rising else -1.0


class _Beyond(NamedTuple):
    lost: np.ndarray | None
    unbounded: bool


def cycle_points(scout: Scout, whole: Diagram, followed: CycleDiagram) -> list[CyclePoint]:
    """Every bifurcation of a cycle, and a collapse at each that populations do not survive."""
    points = [_plain(found) for found in followed.bifurcations]
    tried = [position for position, point in enumerate(points) if point.changes_stability]
    others = [point.value for point in points if point.changes_stability]
    others += [point.value for point in whole.bifurcations if point.changes_stability]
    for offset in _OFFSETS:
        if not tried:
            break
        pairs = [(points[position], followed.bifurcations[position]) for position in tried]
        for position, beyond in zip(
            tried, _try_beyond(scout, followed, pairs, others, offset), strict=True
        ):
            if beyond.lost is not None or points[position].lost is None:
                points[position] = replace(
                    points[position], lost=beyond.lost, unbounded=beyond.unbounded
                )
        tried = [position for position in tried if _loses(points[position])]

    listed = []
    for point in points:
        if not (_loses(point) and point.kind == CycleKind.END):
            listed.append(point)
        if _loses(point):
            cause = point.cause or _CAUSES.get(point.kind, Cause.INSTABILITY)
            none = np.zeros_like(point.invaders)
            listed.append(replace(point, kind=CycleKind.COLLAPSE, cause=cause, invaders=none))
    return listed


def with_rare(family: Family, y: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """The point y, (states,), with the `rare` populations at low numbers."""
    low = family.system.to_solver(ARRIVING * family.typical[:, None])[:, 0]
    return np.where(rare & family.system.population, low, y)


def _loses(point: CyclePoint) -> bool:
    return point.lost is not None and bool(point.lost.any())


def _plain(found: CycleBifurcation) -> CyclePoint:
    cycle = found.cycle
    family = cycle.face.family
    point = CyclePoint(
        found.kind,
        found.value,
        family.natural(cycle.shape.high),
        cycle.face.present,
        cycle.shape.period,
        found.invaders,
        found.changes_stability,
        found.rising,
        found.branch,
        at_rest=bool(((cycle.shape.high - cycle.shape.low)[cycle.face.present] < _AT_REST).all()),
    )
    if not found.end:
        return point
    cause = Cause.CONNECTION if found.end.fold is None else Cause.SADDLE_NODE
    return replace(point, period=np.inf, cause=cause, error=found.error)


def _try_beyond(
    scout: Scout,
    followed: CycleDiagram,
    pairs: Sequence[tuple[CyclePoint, CycleBifurcation]],
    others: Sequence[float],
    offset: float,
) -> list[_Beyond]:
    """Start a run on each cycle, this share of the range beyond it and short of the `others`."""
    family = followed.family
    values = []
    starts = []
    durations = []
    for point, found in pairs:
        least = np.fmax(_LEAST_OFFSET * family.width, 2 * point.error)
        gaps = point.side * (np.array([*others, family.low, family.high]) - point.value)
        distance = min(offset * family.width, gaps[gaps > least].min(initial=np.inf) / 2)
        distance = max(distance, least)
        values.append(point.value + point.side * distance)
        last = sighting_of(found.cycle, followed.branches[found.branch].loops)
        starts.append(with_rare(family, last.y, point.invaders))
        durations.append(last.period if found.end else last.loop * _LINGERING / offset)

    y = scout.after(np.array(values), np.array(starts).T, np.array(durations))
    endings = scout.endings(np.array(values), y)
    populations = family.system.population
    return [
        _Beyond(
            point.present & populations & ~persists if is_bounded(outcome) else None,
            unbounded=outcome == Outcome.UNBOUNDED,
        )
        for (point, _), outcome, persists in zip(
            pairs, endings.outcome, endings.persists.T, strict=True
        )
    ]
