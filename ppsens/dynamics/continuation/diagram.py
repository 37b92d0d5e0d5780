"""All branches of equilibria in one parameter, and the bifurcations on them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation import equilibria, seeds
from ppsens.dynamics.continuation.bifurcations import Bifurcation, Survey, survey
from ppsens.dynamics.continuation.branches import Branch, trace
from ppsens.dynamics.continuation.equilibria import Effort, Search
from ppsens.dynamics.continuation.faces import Conditions, linearise
from ppsens.dynamics.continuation.totals import Totals
from ppsens.dynamics.continuation.tracer import Point, Tracer
from ppsens.dynamics.field import Values

# On each face at each value: a branch has many chances to be met.
_EVEN_STARTS = 120
_SPECIAL_STARTS = 60
_LEAST_POINTS = 3  # a shorter branch is an equilibrium that exists at one value only

# In units of Tracer.scale.
_SWITCH_STEP = 1e-4  # from a transcritical point onto the other branch
_JUST_PAST = 1e-4  # a bifurcation, or the end of a branch
_OUT_OF_REACH = 1e-6  # a branch is not followed nearer than this to the edge of its face


class Place(NamedTuple):
    """A point between two of a branch's own."""

    branch: Branch
    position: int  # of the earlier of the two
    point: Point

    @property
    def present(self) -> np.ndarray:
        return self.branch.tracer.present


class Emptying(NamedTuple):
    """Where a stable equilibrium reaches zero in states whose losses go on, as under a quota."""

    value: float
    states: np.ndarray  # marks them
    above: bool  # whether they are empty above that value


@dataclass
class Diagram:
    branches: list[Branch] = field(default_factory=list)
    bifurcations: list[Bifurcation] = field(default_factory=list)  # in order of the parameter
    jumps: list[float] = field(default_factory=list)  # where stability changes at a kink
    emptyings: list[Emptying] = field(default_factory=list)
    continuum: bool = False  # some equilibria are not isolated, and were not followed
    totals: Totals | None = None  # that are conserved over the whole range
    exhaustible: list[str] = field(default_factory=list)  # states that can be held at zero
    efforts: list[Effort] = field(default_factory=list)  # of the search on each face
    searched: int = 0  # values of the parameter

    @property
    def lines(self) -> list[float]:
        """The values inside the range at which alone there is a line of equilibria."""
        upright = [branch for branch in self.branches if branch.upright]
        return [
            branch.points[0].value
            for branch in upright
            if branch.tracer.low < branch.points[0].value < branch.tracer.high
        ]

    def beside(self, bifurcation: Bifurcation, side: int) -> list[Place]:
        """Every equilibrium just above (side 1) or below (-1) a bifurcation."""
        tracer = self.branches[bifurcation.branch].tracer
        step = _JUST_PAST * tracer.scale(bifurcation.point.z)[-1]
        others = np.array([tracer.low, tracer.high, *(other.value for other in self.bifurcations)])
        room = side * (others - bifurcation.value)
        value = bifurcation.value + side * (room[room > _JUST_PAST * step] / 2).min(initial=step)
        places = []
        for branch in self.branches:
            beyond = np.array([point.value > value for point in branch.points])
            for position in np.flatnonzero(np.diff(beyond)).tolist():
                a, b = branch.points[position : position + 2]
                z = a.z + (value - a.value) / (b.value - a.value) * (b.z - a.z)
                point = branch.tracer.at_same_value(z) or branch.tracer.point(z, a.tangent)
                places.append(Place(branch, position, point))
        return places


class _Seed(NamedTuple):
    present: np.ndarray
    z: np.ndarray


class _Atlas:
    """The branches that have been followed so far."""

    def __init__(
        self, conditions: Conditions, values: Values, span: tuple[float, float], known: list[_Seed]
    ) -> None:
        """The equilibria in `known` give each face its typical sizes."""
        self.surveys: list[Survey] = []
        self._conditions = conditions
        self._values = values
        self._span = span
        self._known = known
        self._fallback = equilibria.typical_sizes(conditions, values)

    def tracer_on(self, present: np.ndarray) -> Tracer:
        sizes = [abs(seed.z[:-1]) for seed in self._known if (seed.present == present).all()]
        typical = np.median(sizes, axis=0) if sizes else self._fallback
        typical = np.where(typical > 0, typical, self._fallback)
        return Tracer(self._conditions, self._values, present, self._span, typical, self._fallback)

    def covers(self, present: np.ndarray, z: np.ndarray) -> bool:
        return any(known.branch.covers(present, z) for known in self.surveys)

    def add_seed(self, seed: _Seed) -> None:
        if self.covers(*seed):
            return
        tracer = self.tracer_on(seed.present)
        at_edge = (seed.z < _OUT_OF_REACH * tracer.scale(seed.z))[tracer.populations].any()
        if (at_edge or tracer.is_far(seed.z)) and self._ends_near(seed):
            return
        self.add_branch(tracer, tracer.at_same_value(seed.z))

    def add_branch(self, tracer: Tracer, start: Point | None) -> None:
        """Follow the branch through `start`. Of two versions of one branch, the fuller is kept."""
        if start is None or self.covers(tracer.present, start.z):
            return
        branch = trace(tracer, start)
        if len(branch.points) < _LEAST_POINTS and not tracer.exists_nearby(start):
            return
        for number, known in enumerate(self.surveys):
            if _overlap(known.branch, branch):
                found = survey(branch, number)
                if len(found.bifurcations) > len(known.bifurcations):
                    self.surveys[number] = found
                return
        self.surveys.append(survey(branch, len(self.surveys)))

    def _ends_near(self, seed: _Seed) -> bool:
        """Whether a branch of the seed's face was given up at about its value of the parameter."""
        for known in self.surveys:
            tracer = known.branch.tracer
            ends = np.array([known.branch.points[0].value, known.branch.points[-1].value])
            near = abs(ends - seed.z[-1]).min() < _JUST_PAST * tracer.scale(seed.z)[-1]
            if near and (tracer.present == seed.present).all():
                return True
        return False


def _overlap(a: Branch, b: Branch) -> bool:
    """Whether one runs along the other. They may cross at a point, but not at two by chance."""

    def runs_along(one: Branch, other: Branch) -> bool:
        count = len(one.points)
        tried = (one.points[count // 3], one.points[2 * count // 3])
        return all(other.covers(one.tracer.present, point.z) for point in tried)

    return runs_along(a, b) or runs_along(b, a)


@np.errstate(all="ignore")
def diagram(conditions: Conditions, values: Values, low: float, high: float) -> Diagram:
    """For the conditions' parameter from `low` to `high`, with the others at `values`."""
    name = conditions.parameter
    even = seeds.even_values(low, high)
    special = seeds.special_values(low, high, float(values[name]))
    totals = Totals.across(conditions.system, {**values, name: even}, len(even))
    conditions = conditions.keeping(totals)
    broad = equilibria.find(conditions, {**values, name: even}, _EVEN_STARTS, len(even))
    narrow = equilibria.find(conditions, {**values, name: special}, _SPECIAL_STARTS, len(special))
    usual = _seeds(broad, even)
    # Equilibria are often extreme at the ends of the range, so those furthest in come first.
    extra = sorted(_seeds(narrow, special), key=lambda s: -min(s.z[-1] - low, high - s.z[-1]))

    atlas = _Atlas(conditions, values, (low, high), _typical_seeds(usual, extra))
    for seed in usual:
        atlas.add_seed(seed)
    _follow_invasions(atlas, 0)
    followed = len(atlas.surveys)
    for seed in extra:
        atlas.add_seed(seed)
    _follow_invasions(atlas, followed)

    branches = [known.branch for known in atlas.surveys]
    bifurcations = [point for known in atlas.surveys for point in known.bifurcations]
    held = [point.emptied for point in (*broad.emptied, *narrow.emptied)]
    return Diagram(
        branches,
        sorted(bifurcations, key=lambda bifurcation: bifurcation.value),
        jumps=[value for known in atlas.surveys for value in known.jumps],
        emptyings=[emptying for branch in branches for emptying in _emptyings(branch)],
        # At a special value, such as a rate of 0, a continuum is no surprise.
        continuum=any(point.continuum for point in broad.found),
        totals=totals,
        exhaustible=[x for row, x in enumerate(conditions.states) if any(m[row] for m in held)],
        efforts=[a.plus(b) for a, b in zip(broad.efforts, narrow.efforts, strict=True)],
        searched=len(even) + len(special),
    )


def _seeds(search: Search, grid: np.ndarray) -> list[_Seed]:
    isolated = [point for point in search.found if not point.continuum]
    return [_Seed(point.present, np.append(point.x, grid[point.case])) for point in isolated]


def _typical_seeds(usual: list[_Seed], extra: list[_Seed]) -> list[_Seed]:
    """The `usual` ones, and for a face that has none the `extra` ones at its first value."""
    typical = list(usual)
    for seed in extra:
        own = [other for other in typical if (other.present == seed.present).all()]
        if all(other.z[-1] == seed.z[-1] for other in own):
            typical.append(seed)
    return typical


def _follow_invasions(atlas: _Atlas, first: int) -> None:
    """A branch too short to meet a seed still starts at a transcritical point."""
    number = first
    # The list grows as it is read, so the points on new branches are followed too.
    while number < len(atlas.surveys):
        for bifurcation in atlas.surveys[number].bifurcations:
            if bifurcation.invaders.any():
                tracer = atlas.tracer_on(bifurcation.present | bifurcation.invaders)
                atlas.add_branch(tracer, _after_invasion(tracer, bifurcation))
        number += 1


def _after_invasion(tracer: Tracer, bifurcation: Bifurcation) -> Point | None:
    """A point of the other branch through a transcritical point, with the invaders just present."""
    point = bifurcation.point
    null_vector = np.linalg.svd(point.jacobian).Vh[-1]
    if null_vector[bifurcation.invaders].sum() < 0:
        null_vector = -null_vector
    direction = np.append(np.where(tracer.present, null_vector, 0.0), 0)
    direction /= np.linalg.norm(direction / tracer.scale(point.z))
    start = tracer.correct(point.z + _SWITCH_STEP * direction, direction)
    if start is None or not tracer.low < start.value < tracer.high:
        return None
    return start if (start.x[bifurcation.invaders] > 0).all() else None


def _emptyings(branch: Branch) -> list[Emptying]:
    tracer = branch.tracer
    found = []
    ends = ((branch.first_exit, branch.points[0].reversed()), (branch.last_exit, branch.points[-1]))
    for edge, last in ends:
        if edge is None or not last.stable:
            continue
        zero = tracer.populations & (edge == 0)
        past = np.where(zero, 0.0, edge + _JUST_PAST * last.tangent)
        rates = linearise(tracer.conditions.field, past[:-1, None], tracer.values_at(past)).rates
        drained = zero[:-1] & equilibria.is_drained(tracer.conditions, rates)[:, 0]
        if drained.any() and tracer.low < past[-1] < tracer.high:
            found.append(Emptying(float(edge[-1]), drained, bool(last.tangent[-1] > 0)))
    return found
