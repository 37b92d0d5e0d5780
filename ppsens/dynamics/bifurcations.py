"""All branches of equilibria in one parameter, and the bifurcations on them."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ppsens.dynamics import equilibria
from ppsens.dynamics.continuation import Branch, Point, Tracer
from ppsens.dynamics.faces import Conditions
from ppsens.dynamics.field import Values
from ppsens.dynamics.hopf import lyapunov_coefficient

_SEED_VALUES = 41
_SEED_EFFORT = 120
_BISECTIONS = 34
_ON_AXIS = 1e-5  # an eigenvalue's real part, as a share of the spectrum's change over the step
_SWITCH_STEP = 1e-4


@dataclass
class Bifurcation:
    kind: str  # hopf, fold or transcritical
    point: Point
    present: np.ndarray
    branch: int
    changes_stability: bool
    invaders: np.ndarray  # the states whose growth when rare changes sign
    rising: bool  # whether the critical eigenvalue rises with the parameter
    period: float = np.nan
    lyapunov: float = np.nan


@dataclass
class Diagram:
    branches: list[Branch] = field(default_factory=list)
    bifurcations: list[Bifurcation] = field(default_factory=list)
    jumps: list[float] = field(default_factory=list)  # where stability changes at a kink
    continuum: bool = False  # some equilibria are not isolated, and were not followed


def diagram(conditions: Conditions, values: Values, span: tuple[float, float]) -> Diagram:
    name, result = str(conditions.parameter), Diagram()
    # Off round numbers, where a threshold is likeliest to lie exactly.
    grid = span[0] + (span[1] - span[0]) * (np.arange(_SEED_VALUES) + 0.4817) / _SEED_VALUES
    found = equilibria.find(conditions, {**values, name: grid}, len(grid), _SEED_EFFORT)
    result.continuum = any(seed.continuum for seed in found)
    found = [seed for seed in found if not seed.continuum]
    fallback = equilibria.typical_sizes(conditions, values)

    def tracer_on(present: np.ndarray) -> Tracer:
        own = [abs(seed.x) for seed in found if (seed.present == present).all()]
        typical = np.median(own, axis=0) if own else fallback
        return Tracer(conditions, values, present, span, np.where(typical > 0, typical, fallback))

    def add(tracer: Tracer, start: Point | None) -> None:
        if start is not None and not any(
            _covers(b, tracer.present, start.z) for b in result.branches
        ):
            result.branches.append(tracer.trace(start))
            _detect(result)

    with np.errstate(all="ignore"):
        for seed in found:
            z = np.append(seed.x, grid[seed.case])
            if not any(_covers(branch, seed.present, z) for branch in result.branches):
                tracer = tracer_on(seed.present)
                add(tracer, tracer.fixed(z))
        # A branch too short to meet a seed still starts at a transcritical point.
        for point in result.bifurcations:
            if point.invaders.any():
                tracer = tracer_on(point.present | point.invaders)
                direction = np.append(_null_vector(point.point.matrix, point.invaders), 0)
                direction /= np.linalg.norm(direction / tracer.scale(point.point.z))
                start = tracer.correct(point.point.z + _SWITCH_STEP * direction, direction)
                if (
                    start
                    and span[0] < start.z[-1] < span[1]
                    and (start.z[:-1][point.invaders] > 0).all()
                ):
                    add(tracer, start)
    result.bifurcations.sort(key=lambda found: found.point.z[-1])
    return result


def _covers(branch: Branch, present: np.ndarray, z: np.ndarray) -> bool:
    """Whether an equilibrium lies on the branch."""
    tracer = branch.tracer
    if (tracer.present != present).any() or len(branch.points) < 2:
        return False
    scale = tracer.scale(z)
    path = (np.array([point.z for point in branch.points]) - z) / scale
    chords = np.diff(path, axis=0)
    shares = np.clip(-(path[:-1] * chords).sum(axis=1) / (chords**2).sum(axis=1), 0, 1)
    gaps = np.nan_to_num(np.linalg.norm(path[:-1] + shares[:, None] * chords, axis=1), nan=np.inf)
    i = int(np.argmin(gaps))
    if not 1e-7 < gaps[i] < 1e-2:
        return bool(gaps[i] <= 1e-7)
    exact = tracer.between(branch.points[i], branch.points[i + 1], shares[i])
    return exact is None or bool(np.linalg.norm((exact.z - z) / scale) < 1e-6 + 0.2 * gaps[i])


def _null_vector(matrix: np.ndarray, positive: np.ndarray) -> np.ndarray:
    vector = np.linalg.svd(matrix)[2][-1]
    return vector * np.sign(vector[positive].sum() or 1)


def _detect(result: Diagram) -> None:
    """Find the bifurcations on the latest branch, and make them points of it."""
    branch = result.branches[-1]
    points = branch.points[:1]
    for a, b in pairwise(branch.points):
        while a.unstable_counts != b.unstable_counts and np.isfinite([a.matrix, b.matrix]).all():
            before, after = _bracket(branch.tracer, a, b)
            if found := _identify(result, before, after, a, b):
                result.bifurcations += found
                points.append(min(before, after, key=lambda point: sum(point.unstable_counts)))
            a = after
        points.append(b)
    branch.points = points


def _bracket(tracer: Tracer, a: Point, b: Point) -> tuple[Point, Point]:
    """Neighbouring points on either side of the first change in the count of unstable modes."""
    low, high, before, after = 0.0, 1.0, a, b
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        # Where two branches of one face cross, Newton's method fails, but the chord is close.
        chord = before.z + (after.z - before.z) / 2
        point = tracer.between(a, b, middle) or tracer.point(chord, a.tangent)
        if point.unstable_counts == a.unstable_counts:
            low, before = middle, point
        else:
            high, after = middle, point
    return before, after


def _identify(
    result: Diagram, before: Point, after: Point, a: Point, b: Point
) -> list[Bifurcation]:
    tracer, found = result.branches[-1].tracer, []
    for side, (was, now) in enumerate(
        zip(before.unstable_counts, after.unstable_counts, strict=True)
    ):
        if was == now:
            continue
        unstable = after if now > was else before
        values = (unstable.inner, unstable.outer)[side]
        critical = values[min(was, now)]
        if (
            critical.real
            > _ON_AXIS * abs(np.concatenate([p.inner for p in (a, b)] + [a.outer, b.outer])).max()
        ):
            result.jumps.append(float(before.z[-1]))
            continue
        exchanges = 0 in (sum(before.unstable_counts), sum(after.unstable_counts))
        nobody = np.zeros_like(tracer.present)
        point = Bifurcation(
            "transcritical", before, tracer.present, len(result.branches) - 1,
            exchanges, nobody, (now > was) == (b.z[-1] > a.z[-1]),
        )  # fmt: skip
        if side == 1:
            found += [
                Bifurcation(**{**vars(point), "invaders": invaders})
                for invaders in _invaders(
                    unstable.matrix, ~tracer.present, values[min(was, now) : max(was, now)]
                )
            ]
            continue
        if abs(now - was) >= 2 and critical.imag != 0:
            point.kind, point.period = "hopf", 2 * np.pi / abs(critical.imag)
            point.lyapunov = lyapunov_coefficient(
                tracer.conditions.field,
                before.z[:-1],
                tracer.at(before.z),
                tracer.present,
                before.matrix,
            )
        elif a.tangent[-1] * b.tangent[-1] < 0:
            point.kind = "fold"
        found.append(point)
    return found


def _invaders(matrix: np.ndarray, absent: np.ndarray, critical: np.ndarray) -> list[np.ndarray]:
    """The absent states in each critical mode, unless it needs negative ones."""
    values, vectors = np.linalg.eig(matrix[np.ix_(absent, absent)])
    found = []
    for i in np.argsort(abs(values - critical[0]), kind="stable")[: len(critical)]:
        vector = vectors[:, i].real
        vector = np.where(abs(vector) > 1e-9 * abs(vector).max(), vector, 0)
        if values[i].imag == 0 and ((vector >= 0).all() or (vector <= 0).all()):
            found.append(np.zeros_like(absent))
            found[-1][absent] = vector != 0
    return found
