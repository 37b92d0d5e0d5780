"""Every non-negative equilibrium, by Newton's method from many starts on every face."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation import seeds
from ppsens.dynamics.continuation.faces import Conditions, linearise
from ppsens.dynamics.continuation.newton import Ends, newton
from ppsens.dynamics.continuation.totals import pools
from ppsens.dynamics.field import Values, pick
from ppsens.errors import refuse

MAX_POPULATIONS = 12  # the faces number 2 to this power
# A large search has fewer starts on each face, so that starts times populations stay near this.
_MOST_WORK = 400_000
_LEAST_STARTS = 8
_GONE = 1e-20  # of its typical size: a run that ends so low says nothing of where a state rests

# When a rate is as good as zero.
_BALANCED = 1e-11  # as a share of the terms that cancel in it
_SIGNED_AT_REST = 1e-20  # of the typical size, since at a signed zero every term may vanish
_NO_INFLOW = 1e-30  # to an absent population

# When two states are the same.
_SAME = 1e-5  # as a share of one of them
# As shares of the typical size:
_SIGNED_ZERO = 1e-14  # a signed state that is zero but for rounding
_OFF_FACE = 1e-10  # a population that is
_ANY_SIZE = 1e-30  # within a face, however small populations are, they are told apart

_CONTINUUM_POINTS = 4  # this many distinct singular equilibria are no coincidence
_NUDGE = 1e-6  # of the typical size, from the end of a continuum into it


@dataclass(frozen=True)
class Equilibrium:
    x: np.ndarray  # (states,)
    present: np.ndarray
    case: int  # which of the sets of parameter values it belongs to
    emptied: np.ndarray  # marks states at zero whose losses go on, as under a quota
    continuum: bool = False  # it stands for a curve or surface of equilibria


class Effort(NamedTuple):
    """How the starts on one face fared."""

    present: np.ndarray
    starts: int
    solved: int  # reached a state of rest
    failed: int  # met a rate or a derivative with no finite value

    @property
    def fruitless(self) -> int:
        """How many found nothing, as all do on a face that has no equilibrium."""
        return self.starts - self.solved - self.failed

    def plus(self, other: "Effort") -> "Effort":
        return Effort(
            self.present,
            self.starts + other.starts,
            self.solved + other.solved,
            self.failed + other.failed,
        )


@dataclass(frozen=True)
class Search:
    found: list[Equilibrium]
    emptied: list[Equilibrium]  # states of rest only because a population cannot go below zero
    efforts: list[Effort]


def typical_sizes(conditions: Conditions, values: Values) -> np.ndarray:
    """(states,): the model's start, with the largest of its sizes in place of any zero."""
    first = {name: np.ravel(value)[0] for name, value in values.items()}
    start = abs(conditions.system.model.start(first, 1)[:, 0])
    return np.where(start > 0, start, start.max() or 1.0)


@np.errstate(all="ignore")
def find(conditions: Conditions, values: Values, starts: int, cases: int = 1) -> Search:
    """From up to `starts` on each face. Arrays in `values` have an entry for each of `cases`."""
    population = conditions.system.population
    faces = _faces(population)
    affordable = _MOST_WORK // (len(faces) * cases * len(population))
    starts = min(max(affordable, _LEAST_STARTS), starts)
    typical = typical_sizes(conditions, values)
    likely = seeds.likely(conditions.system, values, cases, typical)
    random = np.random.default_rng(0)
    resting: list[Equilibrium] = []
    efforts = []
    for present in faces:
        each = starts if present.any() else 1
        case = np.repeat(np.arange(cases), each)
        own_values = pick(values, case)
        x = _starts(random, likely, typical, population, present, each)
        ends = newton(conditions, x, present, own_values, typical)
        solved, emptied = _at_rest(conditions, ends.x, present, own_values, typical)
        solved &= ends.converged
        if present.any():
            efforts.append(Effort(present, len(case), int(solved.sum()), int(ends.failed.sum())))
        ends.x[~population[:, None] & (abs(ends.x) < _SIGNED_ZERO * typical[:, None])] = 0
        for which in np.unique(case[solved]).tolist():
            own = solved & (case == which)
            own[own] = ~_on_smaller_face(ends.x[:, own], present, which, typical, resting)
            resting += [
                Equilibrium(ends.x[:, i], present, which, emptied[:, i], continuum)
                for i, continuum in _distinct(ends, own, present, typical)
            ]
    found = [point for point in resting if not point.emptied.any()]
    if conditions.totals:
        found = _without_ends_of_continua(conditions, found, values, typical)
    return Search(found, [point for point in resting if point.emptied.any()], efforts)


def _faces(population: np.ndarray) -> np.ndarray:
    """(faces, states): which states are present, the fewest first. A signed state always is."""
    if population.sum() > MAX_POPULATIONS:
        rule = f"equilibria are searched for in models of up to {MAX_POPULATIONS} populations"
        fix = "Use study=simulate for its long run."
        raise refuse("model", rule, got=int(population.sum()), fix=fix)
    choices = [(False, True) if may_be_absent else (True,) for may_be_absent in population]
    faces = np.array(list(itertools.product(*choices)))
    return faces[np.argsort(faces.sum(axis=1), kind="stable")]


def _starts(
    random: np.random.Generator,
    likely: np.ndarray,
    typical: np.ndarray,
    population: np.ndarray,
    present: np.ndarray,
    each: int,
) -> np.ndarray:
    """(states, cases * each). A case's first ones are its `likely` ones, as far as they can be."""
    size, cases, _ = likely.shape
    x = seeds.scatter(random, typical, population, present, cases * each).reshape(size, cases, each)
    usable = np.isfinite(likely) & present[:, None, None]
    usable &= (likely > _GONE * typical[:, None, None]) | ~population[:, None, None]
    np.copyto(x[:, :, : likely.shape[2]], likely[:, :, :each], where=usable[:, :, :each])
    return x.reshape(size, -1)


def is_drained(conditions: Conditions, rates: np.ndarray) -> np.ndarray:
    """Which states would go below zero, if they have these rates at zero. Both are (states, n)."""
    return pools(conditions.system)[:, None] & (rates <= -_NO_INFLOW)


def _at_rest(
    conditions: Conditions, x: np.ndarray, present: np.ndarray, values: Values, typical: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whether the present states' rates balance, and nothing flows into the absent ones.

    The second array, (states, points), marks absent states whose losses go on.
    """
    floor = np.where(conditions.system.population, 0.0, _SIGNED_AT_REST * typical)
    allowed = _BALANCED * conditions.term_sizes(x, values) + floor[:, None]
    balanced = abs(conditions(x, values).values) <= allowed
    rates = linearise(conditions.field, x, values).rates
    emptied = is_drained(conditions, rates) & ~present[:, None]
    stays_absent = (abs(rates) < _NO_INFLOW) | emptied
    resting = balanced[present].all(axis=0) & stays_absent[~present].all(axis=0)
    if conditions.totals:
        resting &= conditions.totals.level(values, x.shape[1]).holds(x)
    return resting, emptied


def is_equilibrium(
    conditions: Conditions, x: np.ndarray, present: np.ndarray, values: Values
) -> bool:
    """For one x that meets the conditions of its face, whether it does what they leave out."""
    rates = linearise(conditions.field, x[:, None], values).rates[~present]
    on_totals = not conditions.totals or conditions.totals.level(values, 1).holds(x[:, None])[0]
    return bool(on_totals and not (abs(rates) >= _NO_INFLOW).any())


def _without_ends_of_continua(
    conditions: Conditions, found: list[Equilibrium], values: Values, typical: np.ndarray
) -> list[Equilibrium]:
    """At a fixed total, a continuum ends at points that seem isolated within their own faces."""

    def is_end(point: Equilibrium, line: Equilibrium) -> bool:
        added = line.present & ~point.present
        if point.case != line.case or (point.present & ~line.present).any() or not added.any():
            return False
        own_values = pick(values, np.array([point.case]))
        nudged = point.x + _NUDGE * typical * added
        ends = newton(conditions, nudged[:, None], line.present, own_values, typical)
        beside = _coincide(ends.x, point.x, np.sqrt(_NUDGE) * typical)[0]
        off_face = (ends.x[added, 0] > _OFF_FACE * typical[added]).all()
        return bool(ends.converged[0] and ends.singular[0] and beside and off_face)

    lines = [point for point in found if point.continuum]
    return [p for p in found if p.continuum or not any(is_end(p, line) for line in lines)]


def _coincide(x: np.ndarray, point: np.ndarray, floor: np.ndarray) -> np.ndarray:
    allowed = _SAME * abs(point) + floor
    return (abs(x - point[:, None]) <= allowed[:, None]).all(axis=0)


def _on_smaller_face(
    x: np.ndarray, present: np.ndarray, case: int, typical: np.ndarray, known: Iterable[Equilibrium]
) -> np.ndarray:
    """Exactly on a transcritical point, rounding leaves a copy just off the smaller face."""
    copies = np.zeros(x.shape[1], bool)
    for other in known:
        smaller = not ((other.present & ~present) | other.emptied).any()
        if other.case == case and smaller:
            copies |= _coincide(x, other.x, _OFF_FACE * typical)
    return copies


def _distinct(
    ends: Ends, wanted: np.ndarray, present: np.ndarray, typical: np.ndarray
) -> list[tuple[int, bool]]:
    """The position of one of each `wanted` solution, and whether it stands for a continuum.

    Of a continuum it is the one nearest the typical sizes.
    """
    x = ends.x
    left = np.flatnonzero(wanted)
    distinct = []
    while left.size:
        distinct.append(int(left[0]))
        left = left[~_coincide(x[:, left], x[:, left[0]], _ANY_SIZE * typical)]
    flat = [i for i in distinct if ends.singular[i]]
    if len(flat) < _CONTINUUM_POINTS:
        return [(i, False) for i in sorted(distinct, key=lambda i: tuple(x[:, i]))]
    middle = min(flat, key=lambda i: abs(np.log(abs(x[present, i]) / typical[present])).sum())
    return [*((i, False) for i in distinct if not ends.singular[i]), (middle, True)]
