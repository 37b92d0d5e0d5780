"""Where stability changes along a branch of equilibria, and in what way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.branches import Branch
from ppsens.dynamics.continuation.hopf import lyapunov_coefficient
from ppsens.dynamics.continuation.tracer import Point, Tracer

_BISECTIONS = 34  # narrows a step to 6e-11 of its length, which is past the corrector's accuracy
# A real part that is still this share of the largest eigenvalue after bisection has jumped.
_ON_AXIS = 1e-5
_NOT_IN_MODE = 1e-9  # an eigenvector's entry, as a share of its largest: round-off


class Kind(StrEnum):
    HOPF = "hopf"
    FOLD = "fold"
    TRANSCRITICAL = "transcritical"  # or a pitchfork


class Criticality(StrEnum):
    """Of a Hopf point."""

    SUPERCRITICAL = "supercritical"
    SUBCRITICAL = "subcritical"
    DEGENERATE = "degenerate"


@dataclass(frozen=True)
class Bifurcation:
    kind: Kind
    point: Point
    present: np.ndarray
    branch: int  # its position in the diagram
    changes_stability: bool  # whether the equilibrium is stable on one side
    invaders: np.ndarray  # marks the absent states whose growth when rare changes sign
    rising: bool  # whether the critical eigenvalue rises with the parameter
    period: float = np.nan  # of the cycle that is born at a Hopf point
    lyapunov: float = np.nan  # the first Lyapunov coefficient there

    @property
    def value(self) -> float:
        return self.point.value

    @property
    def criticality(self) -> Criticality | None:
        if self.kind != Kind.HOPF:
            return None
        if self.lyapunov < 0:
            return Criticality.SUPERCRITICAL
        return Criticality.SUBCRITICAL if self.lyapunov > 0 else Criticality.DEGENERATE


class Survey(NamedTuple):
    branch: Branch  # with the bifurcations among its points
    bifurcations: list[Bifurcation]
    jumps: list[float]  # values at which stability changes at a kink, with no bifurcation


class _Crossing(NamedTuple):
    """Eigenvalues that change sides between two points that bisection has brought together."""

    outer: bool  # whether they belong to the absent states
    unstable: Point  # the one of the two at which they grow
    eigenvalues: np.ndarray  # there
    gained: bool  # whether that is the later point


def survey(branch: Branch, number: int) -> Survey:
    """Find every change in the count of growing modes on the branch of this number."""
    if branch.upright:
        # A change along it is no change with the parameter, and has no side.
        return Survey(branch, [], [])
    points = branch.points[:1]
    bifurcations: list[Bifurcation] = []
    jumps: list[float] = []
    for a, b in pairwise(branch.points):
        while (
            a.unstable_counts != b.unstable_counts and np.isfinite([a.jacobian, b.jacobian]).all()
        ):
            before, after = _bracket(branch.tracer, a, b)
            largest = abs(np.concatenate([a.eigenvalues, b.eigenvalues])).max()
            calmer = min(before, after, key=lambda point: sum(point.unstable_counts))
            found: list[Bifurcation] = []
            for crossing in _crossings(before, after):
                if crossing.eigenvalues[0].real > _ON_AXIS * largest:
                    jumps.append(float(before.value))
                    continue
                plain = Bifurcation(
                    Kind.TRANSCRITICAL,
                    before,
                    branch.tracer.present,
                    number,
                    changes_stability=sum(calmer.unstable_counts) == 0,
                    invaders=np.zeros_like(branch.tracer.present),
                    rising=crossing.gained == (b.value > a.value),
                )
                turns = a.tangent[-1] * b.tangent[-1] < 0
                found += _identify(branch.tracer, plain, crossing, turns)
            if found:
                bifurcations += found
                points.append(calmer)
            a = after
        points.append(b)
    return Survey(replace(branch, points=points), bifurcations, jumps)


def _bracket(tracer: Tracer, a: Point, b: Point) -> tuple[Point, Point]:
    """Neighbouring points on either side of the first change in the count of growing modes."""
    low = 0.0
    high = 1.0
    before = a
    after = b
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        # Where two branches of one face cross, Newton's method fails, but the chord is close.
        on_chord = before.z + (after.z - before.z) / 2
        point = tracer.between(a, b, middle) or tracer.point(on_chord, a.tangent)
        if point.unstable_counts == a.unstable_counts:
            low = middle
            before = point
        else:
            high = middle
            after = point
    return before, after


def _crossings(before: Point, after: Point) -> Iterator[_Crossing]:
    sides = zip((False, True), before.unstable_counts, after.unstable_counts, strict=True)
    for outer, was, now in sides:
        if was != now:
            unstable = after if now > was else before
            values = unstable.outer if outer else unstable.inner
            yield _Crossing(outer, unstable, values[min(was, now) : max(was, now)], now > was)


def _identify(
    tracer: Tracer, plain: Bifurcation, crossing: _Crossing, turns: bool
) -> list[Bifurcation]:
    """Fill in the kind of a `plain` crossing. `turns` is whether the branch doubles back there."""
    if crossing.outer:
        groups = _invaders(crossing.unstable.jacobian, ~tracer.present, crossing.eigenvalues)
        return [replace(plain, invaders=invaders) for invaders in groups]
    frequency = abs(crossing.eigenvalues[0].imag)
    if len(crossing.eigenvalues) > 1 and frequency != 0:
        point = plain.point
        values = tracer.values_at(point.z)
        field = tracer.conditions.field
        lyapunov = lyapunov_coefficient(field, point.x, values, tracer.present, point.jacobian)
        return [replace(plain, kind=Kind.HOPF, period=2 * np.pi / frequency, lyapunov=lyapunov)]
    return [replace(plain, kind=Kind.FOLD) if turns else plain]


def _invaders(matrix: np.ndarray, absent: np.ndarray, critical: np.ndarray) -> list[np.ndarray]:
    """The absent states in each critical mode, unless that mode needs negative populations."""
    values, vectors = np.linalg.eig(matrix[np.ix_(absent, absent)])
    groups = []
    for mode in np.argsort(abs(values - critical[0]), kind="stable")[: len(critical)]:
        vector = vectors[:, mode].real
        vector = np.where(abs(vector) > _NOT_IN_MODE * abs(vector).max(), vector, 0)
        if values[mode].imag == 0 and ((vector >= 0).all() or (vector <= 0).all()):
            group = np.zeros_like(absent)
            group[absent] = vector != 0
            groups.append(group)
    return groups
