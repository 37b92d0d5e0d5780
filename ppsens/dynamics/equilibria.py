"""Every non-negative equilibrium, by Newton's method from many starts on every face."""

import itertools
from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.faces import Conditions, linearise
from ppsens.dynamics.field import Values, pick
from ppsens.engine import linalg
from ppsens.errors import refuse

MAX_POPULATIONS = 12  # the faces number 2 to this power
_ITERATIONS = 80
_LARGEST_FACTOR = 4.0  # by which one iteration may change a population
_DECADES = 7.0  # either side of a state's typical size, for the widest starts
_SAME = 1e-5
_ROUND_OFF = 1e-10  # of the typical size: a population that is zero but for rounding
_CONTINUUM_POINTS = 4


@dataclass
class Equilibrium:
    x: np.ndarray
    present: np.ndarray
    case: int  # which of the sets of parameter values it belongs to
    continuum: bool = False  # it stands for a curve or surface of equilibria


def typical_sizes(conditions: Conditions, values: Values) -> np.ndarray:
    first = {name: np.ravel(value)[0] for name, value in values.items()}
    start = abs(conditions.system.model.start(first, 1)[:, 0])
    return np.where(start > 0, start, start.max() or 1.0)


def find(
    conditions: Conditions, values: Values, cases: int = 1, effort: int = 600
) -> list[Equilibrium]:
    """Arrays in `values` have an entry for each case. `effort` is the starts on a face."""
    population = conditions.system.population
    if population.sum() > MAX_POPULATIONS:
        rule = f"equilibria are searched for in models of up to {MAX_POPULATIONS} populations"
        raise refuse(
            "model", rule, got=int(population.sum()), fix="Use study=simulate for its long run."
        )
    faces = np.array(
        list(itertools.product(*[(False, True) if p else (True,) for p in population]))
    )
    faces = faces[np.argsort(faces.sum(axis=1), kind="stable")]
    effort = int(np.clip(400_000 // (len(faces) * cases * len(population)), 8, effort))
    typical, random = typical_sizes(conditions, values), np.random.default_rng(0)
    found: list[Equilibrium] = []
    with np.errstate(all="ignore"):
        for present in faces:
            starts = effort if present.any() else 1
            case = np.repeat(np.arange(cases), starts)
            spread = random.uniform(0, 1, len(case)) ** 2 * (_DECADES - 1) + 1
            x = typical[:, None] * 10 ** (spread * random.uniform(-1, 1, (len(present), len(case))))
            x *= np.where(population[:, None], present[:, None], random.choice([-1, 1], x.shape))
            x, solved, singular = _newton(conditions, x, present, pick(values, case), typical)
            for which in np.unique(case[solved]):
                own = solved & (case == which)
                found += _distinct(x[:, own], singular[own], present, int(which), typical, found)
    return found


def _newton(
    conditions: Conditions, x: np.ndarray, present: np.ndarray, values: Values, typical: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each start ends, whether that is an equilibrium, and whether it is a singular one."""
    rows, count = np.flatnonzero(present), x.shape[1]
    population = conditions.system.population[rows, None]
    last_step, singular = np.zeros(count), np.zeros(count, bool)
    active = np.arange(count if len(rows) else 0)
    for _ in range(_ITERATIONS):
        if not active.size:
            break
        here, own = x[:, active], pick(values, active)
        residual, slopes = conditions(here, own)
        scale = np.where(population, here[rows], abs(here[rows]) + typical[rows, None])
        matrix = slopes[np.ix_(rows, rows)] * scale
        size = np.maximum(abs(matrix).max(axis=1), 1e-300)
        step, singular[active] = _step(matrix / size[:, None], residual[rows] / size)
        last_step[active] = abs(step).max(axis=0)
        # Cutting each component and cutting the whole step fail on different problems.
        limited = np.clip(step, 1 / _LARGEST_FACTOR - 1, _LARGEST_FACTOR - 1)
        share = np.where(step != 0, limited / step, 1).min(axis=0)
        x[np.ix_(rows, active)] += scale * np.where(active % 2 == 0, limited, share * step)
        inside = (
            abs(np.log10(abs(x[np.ix_(rows, active)]) / typical[rows, None])) < 40
        ) | ~population
        active = active[(last_step[active] > 1e-14) & inside.all(axis=0)]
    residual, _ = conditions(x, values)
    floor = 1e-20 * typical[:, None] * ~conditions.system.population[:, None]
    balanced = abs(residual) <= 1e-11 * conditions.sizes(x, values) + floor
    f, _ = linearise(conditions.field, x, values)
    at_rest = np.where(present[:, None], balanced, abs(f) < 1e-30).all(axis=0)
    x[~conditions.system.population] = np.where(abs(x) < 1e-14 * typical[:, None], 0, x)[
        ~conditions.system.population
    ]
    return x, at_rest & (last_step < 1e-6), singular


def _step(matrix: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's step; where the matrix is singular, the shortest one that does most good."""
    stack = matrix.transpose(2, 0, 1)
    finite = np.isfinite(stack).all(axis=(1, 2))
    step = -linalg.solve(stack, residual)
    singular = np.zeros(len(stack), bool)
    suspect = np.flatnonzero(finite & ~(abs(np.linalg.det(stack)) > 1e-12))
    if suspect.size:
        singular[suspect] = np.linalg.cond(stack[suspect]) > 1e13
        inverse = np.linalg.pinv(stack[singular], 1e-13)
        step[:, singular] = -np.einsum("rij,jr->ir", inverse, residual[:, singular])
    return step, singular


def _distinct(
    x: np.ndarray,
    singular: np.ndarray,
    present: np.ndarray,
    case: int,
    typical: np.ndarray,
    known: list[Equilibrium],
) -> list[Equilibrium]:
    def near(a: np.ndarray, b: np.ndarray, floor: float) -> np.ndarray:
        return (abs(a - b[:, None]) <= _SAME * abs(b[:, None]) + floor * typical[:, None]).all(
            axis=0
        )

    # Exactly on a transcritical point, rounding leaves a copy just off the smaller face.
    left = np.ones(len(singular), bool)
    for other in known:
        if other.case == case and not (other.present & ~present).any():
            left &= ~near(x, other.x, _ROUND_OFF)
    distinct = []
    while left.any():
        i = int(np.argmax(left))
        distinct.append(i)
        left &= ~near(x, x[:, i], 1e-30)
    flat = [i for i in distinct if singular[i]]
    if len(flat) < _CONTINUUM_POINTS:
        return [
            Equilibrium(x[:, i], present, case)
            for i in sorted(distinct, key=lambda i: tuple(x[:, i]))
        ]
    middle = min(flat, key=lambda i: abs(np.log(abs(x[present, i]) / typical[present])).sum())
    isolated = [Equilibrium(x[:, i], present, case) for i in distinct if not singular[i]]
    return [*isolated, Equilibrium(x[:, middle], present, case, continuum=True)]


def spectrum(matrix: np.ndarray) -> np.ndarray:
    """Eigenvalues, the leading one first, with real parts that are only round-off set to 0."""
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan, complex)
    values = np.linalg.eigvals(matrix).astype(complex)
    noise = 1e-11 * abs(values) + 1e-13 * abs(values).max(initial=0)
    values.real[abs(values.real) <= noise] = 0
    return values[np.lexsort((-values.imag, -values.real))]


def classify(values: np.ndarray) -> str:
    if np.isnan(values).any():
        return "singular"
    spirals = (values.imag != 0).any()
    if (values.real == 0).any():
        return (
            "centre" if (values.real == 0).all() and (values.imag != 0).all() else "non-hyperbolic"
        )
    if values.real[0] * values.real[-1] < 0:
        return "saddle focus" if spirals else "saddle"
    return f"{'stable' if values.real[0] < 0 else 'unstable'} {'focus' if spirals else 'node'}"
