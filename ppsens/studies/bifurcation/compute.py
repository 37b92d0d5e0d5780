"""Everything that study=bifurcation finds beyond equilibria: attractors, cycles and their ends."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.bifurcations import Kind
from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.cycles.bifurcations import CycleKind
from ppsens.dynamics.cycles.diagram import CycleDiagram, Settled, cycle_diagram
from ppsens.dynamics.cycles.face import Family
from ppsens.dynamics.cycles.starts import Seed
from ppsens.dynamics.fate import Regime
from ppsens.dynamics.fate.structure import structure_of
from ppsens.engine.parallel import Workers
from ppsens.model.groups import Group
from ppsens.simulation.conditions.troughs import DEEP, troughs_of
from ppsens.simulation.problem import Problem
from ppsens.studies.bifurcation.attractors import Scout, Sighting, sighting_of
from ppsens.studies.bifurcation.crises import Move, find_crises
from ppsens.studies.bifurcation.cycles import CycleSearch, find_cycles
from ppsens.studies.bifurcation.lasting import Evidence
from ppsens.studies.bifurcation.losses import CyclePoint, cycle_points
from ppsens.studies.bifurcation.settings import Settings
from ppsens.studies.bifurcation.shifts import Shifts, find_shifts

_SAME_PERIOD = (
    0.2  # a simulated cycle is taken for that of a branch at its value, within this share
)
# For how long an attractor is watched for troughs.
_PERIODS = 3
_IRREGULAR_LOOPS = 64


class Trough(NamedTuple):
    """Of a population on an attractor."""

    value: float
    group: Group
    depth: float  # the log10 of its lowest size over its highest


@dataclass(frozen=True)
class Motion:
    search: CycleSearch
    followed: CycleDiagram | None = None  # None for a fixed-step scheme
    points: list[CyclePoint] = field(default_factory=list)  # in order of the parameter
    # Values of the parameter.
    unfollowed: list[float] = field(default_factory=list)  # with a stable cycle on no branch
    unlocated: list[float] = field(default_factory=list)  # with a loss beside them
    shifts: Shifts = field(default_factory=Shifts)
    troughs: list[Trough] = field(default_factory=list)  # the deep ones


@np.errstate(all="ignore")
def motion(problem: Problem, settings: Settings, whole: Diagram, workers: Workers) -> Motion:
    axis = settings.axis
    scout = Scout(problem, axis.name, workers)
    search = find_cycles(scout, settings, whole)
    if problem.solver.fixed:
        return Motion(search)

    folds = tuple(point.value for point in whole.bifurcations if point.kind == Kind.FOLD)
    family = Family(scout.system, axis.name, axis.low, axis.high, _typical(problem, search), folds)
    hopfs = [point for point in whole.bifurcations if point.kind == Kind.HOPF]
    periodic = [sighting for sighting in search.attractors if np.isfinite(sighting.period)]
    followed = cycle_diagram(family, hopfs, [_settled(family, cycle) for cycle in periodic])
    points = cycle_points(scout, whole, followed)

    is_followed = partial(_is_followed, followed)
    moves = [*_to_missed_cycles(followed, search), *_past_last_cycles(followed, search)]
    crises = find_crises(scout, family, search, moves, is_followed, _known_losses(whole, points))
    points = sorted([*points, *crises.points], key=lambda point: point.value)
    unfollowed = [cycle.value for cycle in crises.search.stable if not is_followed(cycle)]
    shifts = find_shifts(scout, axis, Evidence(whole, followed, crises.search), points)
    deep = _deep_troughs(scout, crises.search)
    return Motion(crises.search, followed, points, unfollowed, crises.unlocated, shifts, deep)


def _deep_troughs(scout: Scout, search: CycleSearch) -> list[Trough]:
    moving = [own for own in search.attractors if own.regime != Regime.STEADY]
    masks = structure_of(scout.system).groups
    if not (moving and len(masks)):
        return []
    groups = [tuple(compress(scout.problem.model.states, mask)) for mask in masks]
    values = np.array([own.value for own in moving])
    start = scout.start(values).changed(y=np.column_stack([own.y for own in moving]))
    periods = np.array([own.period for own in moving])
    loops = np.array([own.loop for own in moving])
    watched = np.where(np.isnan(periods), _IRREGULAR_LOOPS * loops, _PERIODS * periods)
    persists = masks @ np.column_stack([own.persists for own in moving]) & np.isfinite(watched)
    depths = troughs_of(start, watched, watched, groups, persists).lasting
    return [
        Trough(values[run], groups[row], depths[row, run])
        for run, row in np.argwhere(depths.T < DEEP)
    ]


def _known_losses(whole: Diagram, points: list[CyclePoint]) -> list[float]:
    """The values at which continuation shows that an attractor may lose populations."""
    kinds = (CycleKind.COLLAPSE, CycleKind.INVASION)
    on_cycles = [p.value for p in points if p.changes_stability and p.kind in kinds]
    at_rest = [p.value for p in whole.bifurcations if p.changes_stability and p.kind != Kind.HOPF]
    return [*on_cycles, *at_rest]


def _to_missed_cycles(followed: CycleDiagram, search: CycleSearch) -> Iterator[Move]:
    """To each value of the grid at which a branch is stable, but no start reached it."""
    for known in followed.branches:
        for a, b in pairwise(known.cycles):
            if not (a.stable and b.stable):
                continue
            for value in search.grid[
                (search.grid - a.value) * (search.grid - b.value) < 0
            ].tolist():
                near = sighting_of(
                    a if abs(a.value - value) < abs(b.value - value) else b, known.loops
                )
                there = _alike_at(search, value, near)
                if not any(abs(s.period / near.period - 1) < _SAME_PERIOD for s in there):
                    yield Move(near, value)


def _past_last_cycles(followed: CycleDiagram, search: CycleSearch) -> Iterator[Move]:
    """To the next value of the grid, from where a cycle gives way to what is not followed.

    What takes over may have too small a basin for any start to find, and end in a crisis.
    """
    for point in followed.bifurcations:
        onwards = point.kind in (CycleKind.NEIMARK_SACKER, CycleKind.CROSSING)
        if point.changes_stability and (onwards or point.value in followed.passed_over):
            ahead = search.grid[search.grid > point.value][:1]
            if not point.rising:
                ahead = search.grid[search.grid < point.value][-1:]
            last = sighting_of(point.cycle, followed.branches[point.branch].loops)
            for value in ahead.tolist():
                if not any(s.regime == Regime.IRREGULAR for s in _alike_at(search, value, last)):
                    yield Move(last, value)


def _alike_at(search: CycleSearch, value: float, like: Sighting) -> list[Sighting]:
    """The attractors at a value that have the same populations."""
    return [s for s in search.sightings if s.value == value and (s.persists == like.persists).all()]


def _typical(problem: Problem, search: CycleSearch) -> np.ndarray:
    """Each state's median peak where it persists, or else its start, or else 1."""
    start = abs(problem.model.start({}, 1)[:, 0])
    typical = np.where(start > 0, start, 1.0)
    for row in range(len(typical)):
        peaks = [max(abs(s.low[row]), abs(s.high[row])) for s in search.sightings]
        moving = [peak for peak, s in zip(peaks, search.sightings, strict=True) if s.persists[row]]
        if moving:
            # A signed state may rest at zero, which is no size to measure it by.
            floor = 0.0 if problem.model.states[row] not in problem.model.signed else typical[row]
            typical[row] = max(float(np.median(moving)), floor) or typical[row]
    return typical


def _settled(family: Family, cycle: Sighting) -> Settled:
    ranges = family.system.to_solver(np.column_stack([cycle.low, cycle.high]))
    levels, low, high = family.to_levels(np.column_stack([cycle.y, ranges])).T
    loops = max(1, round(cycle.period / cycle.loop)) if cycle.loop > 0 else 1
    return Settled(Seed(cycle.value, levels, cycle.period), low, high, loops)


def _is_followed(followed: CycleDiagram, sighting: Sighting) -> bool:
    """Whether continuation, of equilibria or of cycles, accounts for an attractor."""
    if sighting.regime == Regime.IRREGULAR:
        return False
    if np.isnan(sighting.period):
        return True
    _, low, high, _ = _settled(followed.family, sighting)
    return followed.covers(sighting.value, sighting.period, low, high)
