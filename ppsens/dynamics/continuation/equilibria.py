"""Every non-negative equilibrium, by Newton's method from many starts on every face."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.faces import Conditions, linearise
from ppsens.dynamics.field import Values, pick
from ppsens.engine import linalg
from ppsens.errors import refuse

MAX_POPULATIONS = 12  # the faces number 2 to this power
DECADES = 7  # either side of a state's typical size, for the widest starts
# A large search has fewer starts on each face, so that starts times populations stay near this.
_MOST_WORK = 400_000
_LEAST_STARTS = 8

# Newton's method. Steps are shares of each state.
_ITERATIONS = 80
_LARGEST_FACTOR = 4.0  # by which one iteration may change a population
_ESCAPED_DECADES = 40  # from its typical size: a population is leaving the face
_FINISHED_STEP = 1e-14  # round-off
_CONVERGED_STEP = 1e-6  # at a double root the steps get no shorter than about 1e-8
_LEAST_ROW = 1e-300  # keeps a row of zeros from being divided by zero
_SUSPECT_DETERMINANT = 1e-12  # a cheap test that spares most matrices the next one
_SINGULAR_CONDITION = 1e13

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


@dataclass(frozen=True)
class Equilibrium:
    x: np.ndarray  # (states,)
    present: np.ndarray
    case: int  # which of the sets of parameter values it belongs to
    continuum: bool = False  # it stands for a curve or surface of equilibria


class _Ends(NamedTuple):
    """Where Newton's method took each start."""

    x: np.ndarray  # (states, starts)
    converged: np.ndarray
    singular: np.ndarray  # whether the conditions' Jacobian is, there


def typical_sizes(conditions: Conditions, values: Values) -> np.ndarray:
    """(states,): the model's start, with the largest of its sizes in place of any zero."""
    first = {name: np.ravel(value)[0] for name, value in values.items()}
    start = abs(conditions.system.model.start(first, 1)[:, 0])
    return np.where(start > 0, start, start.max() or 1.0)


def find(conditions: Conditions, values: Values, starts: int, cases: int = 1) -> list[Equilibrium]:
    """From up to `starts` on each face. Arrays in `values` have an entry for each of `cases`."""
    population = conditions.system.population
    faces = _faces(population)
    affordable = _MOST_WORK // (len(faces) * cases * len(population))
    starts = min(max(affordable, _LEAST_STARTS), starts)
    typical = typical_sizes(conditions, values)
    random = np.random.default_rng(0)
    found: list[Equilibrium] = []
    with np.errstate(all="ignore"):
        for present in faces:
            case = np.repeat(np.arange(cases), starts if present.any() else 1)
            own_values = pick(values, case)
            x = _scatter(random, typical, population, present, len(case))
            ends = _newton(conditions, x, present, own_values, typical)
            solved = ends.converged & _at_rest(conditions, ends.x, present, own_values, typical)
            ends.x[~population[:, None] & (abs(ends.x) < _SIGNED_ZERO * typical[:, None])] = 0
            for which in np.unique(case[solved]).tolist():
                own = solved & (case == which)
                own[own] = ~_on_smaller_face(ends.x[:, own], present, which, typical, found)
                found += _distinct(ends.x[:, own], ends.singular[own], present, which, typical)
    return found


def _faces(population: np.ndarray) -> np.ndarray:
    """(faces, states): which states are present, the fewest first. A signed state always is."""
    if population.sum() > MAX_POPULATIONS:
        rule = f"equilibria are searched for in models of up to {MAX_POPULATIONS} populations"
        fix = "Use study=simulate for its long run."
        raise refuse("model", rule, got=int(population.sum()), fix=fix)
    choices = [(False, True) if may_be_absent else (True,) for may_be_absent in population]
    faces = np.array(list(itertools.product(*choices)))
    return faces[np.argsort(faces.sum(axis=1), kind="stable")]


def _scatter(
    random: np.random.Generator,
    typical: np.ndarray,
    population: np.ndarray,
    present: np.ndarray,
    count: int,
) -> np.ndarray:
    """(states, count) starts: many within a decade or two of the typical sizes, and a few far."""
    decades = random.uniform(0, 1, count) ** 2 * (DECADES - 1) + 1
    x = typical[:, None] * 10 ** (decades * random.uniform(-1, 1, (len(typical), count)))
    signs = random.choice([-1, 1], x.shape)
    return x * np.where(population[:, None], present[:, None], signs)


def _newton(
    conditions: Conditions,
    starts: np.ndarray,
    present: np.ndarray,
    values: Values,
    typical: np.ndarray,
) -> _Ends:
    x = starts.copy()
    count = x.shape[1]
    rows = np.flatnonzero(present)
    population = conditions.system.population[rows, None]
    usual = typical[rows, None]
    last_step = np.zeros(count)
    singular = np.zeros(count, bool)
    active = np.arange(count if rows.size else 0)
    for _ in range(_ITERATIONS):
        if not active.size:
            break
        residuals = conditions(x[:, active], pick(values, active))
        here = x[np.ix_(rows, active)]
        scale = np.where(population, here, abs(here) + usual)
        matrix = residuals.slopes[np.ix_(rows, rows)] * scale
        step, singular[active] = _step(matrix, residuals.values[rows])
        last_step[active] = abs(step).max(axis=0)
        moved = here + scale * _shortened(step, by_component=active % 2 == 0)
        x[np.ix_(rows, active)] = moved
        inside = (abs(np.log10(abs(moved) / usual)) < _ESCAPED_DECADES) | ~population
        active = active[(last_step[active] > _FINISHED_STEP) & inside.all(axis=0)]
    return _Ends(x, last_step < _CONVERGED_STEP, singular)


def _step(matrix: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's step, and where the matrix is singular. There it is the shortest that does most."""
    row_size = np.maximum(abs(matrix).max(axis=1), _LEAST_ROW)
    stack = (matrix / row_size[:, None]).transpose(2, 0, 1)
    residual = residual / row_size
    step = -linalg.solve(stack, residual)
    finite = np.isfinite(stack).all(axis=(1, 2))
    suspect = finite & ~(abs(np.linalg.det(stack)) > _SUSPECT_DETERMINANT)
    singular = np.zeros(len(stack), bool)
    if suspect.any():
        singular[suspect] = np.linalg.cond(stack[suspect]) > _SINGULAR_CONDITION
        inverse = np.linalg.pinv(stack[singular], 1 / _SINGULAR_CONDITION)
        step[:, singular] = -np.einsum("rij,jr->ir", inverse, residual[:, singular])
    return step, singular


def _shortened(step: np.ndarray, by_component: np.ndarray) -> np.ndarray:
    """Cutting each component and cutting the whole step fail on different problems, so do both."""
    clipped = np.clip(step, 1 / _LARGEST_FACTOR - 1, _LARGEST_FACTOR - 1)
    share = np.where(step != 0, clipped / step, 1).min(axis=0)
    return np.where(by_component, clipped, share * step)


def _at_rest(
    conditions: Conditions, x: np.ndarray, present: np.ndarray, values: Values, typical: np.ndarray
) -> np.ndarray:
    """Whether the present states' rates balance, and nothing flows into the absent ones."""
    floor = np.where(conditions.system.population, 0.0, _SIGNED_AT_REST * typical)
    allowed = _BALANCED * conditions.term_sizes(x, values) + floor[:, None]
    balanced = abs(conditions(x, values).values) <= allowed
    stays_absent = abs(linearise(conditions.field, x, values).rates) < _NO_INFLOW
    return balanced[present].all(axis=0) & stays_absent[~present].all(axis=0)


def _coincide(x: np.ndarray, point: np.ndarray, floor: np.ndarray) -> np.ndarray:
    allowed = _SAME * abs(point) + floor
    return (abs(x - point[:, None]) <= allowed[:, None]).all(axis=0)


def _on_smaller_face(
    x: np.ndarray, present: np.ndarray, case: int, typical: np.ndarray, known: Iterable[Equilibrium]
) -> np.ndarray:
    """Exactly on a transcritical point, rounding leaves a copy just off the smaller face."""
    copies = np.zeros(x.shape[1], bool)
    for other in known:
        if other.case == case and not (other.present & ~present).any():
            copies |= _coincide(x, other.x, _OFF_FACE * typical)
    return copies


def _distinct(
    x: np.ndarray, singular: np.ndarray, present: np.ndarray, case: int, typical: np.ndarray
) -> list[Equilibrium]:
    """One of each of the solutions on a face. Of a continuum, the one nearest the typical sizes."""
    left = np.ones(len(singular), bool)
    distinct = []
    while left.any():
        first = int(np.argmax(left))
        distinct.append(first)
        left &= ~_coincide(x, x[:, first], _ANY_SIZE * typical)
    flat = [i for i in distinct if singular[i]]
    if len(flat) < _CONTINUUM_POINTS:
        distinct.sort(key=lambda i: tuple(x[:, i]))
        return [Equilibrium(x[:, i], present, case) for i in distinct]
    middle = min(flat, key=lambda i: abs(np.log(abs(x[present, i]) / typical[present])).sum())
    isolated = [Equilibrium(x[:, i], present, case) for i in distinct if not singular[i]]
    return [*isolated, Equilibrium(x[:, middle], present, case, continuum=True)]
