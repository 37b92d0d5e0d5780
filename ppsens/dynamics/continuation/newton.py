"""Newton's method on one face, from starts that may be many decades from any equilibrium."""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.faces import Conditions
from ppsens.dynamics.field import Values, pick
from ppsens.engine import linalg

# Steps are shares of each state.
_ITERATIONS = 80
_LARGEST_FACTOR = 4.0  # by which one iteration may change a population
_ESCAPED_DECADES = 40  # from its typical size: a population is leaving the face
_FINISHED_STEP = 1e-14  # round-off
_CONVERGED_STEP = 1e-6  # at a double root the steps get no shorter than about 1e-8
_LEAST_ROW = 1e-300  # keeps a row of zeros from being divided by zero
_SUSPECT_DETERMINANT = 1e-12  # a cheap test that spares most matrices the next one
_SINGULAR_CONDITION = 1e13


class Ends(NamedTuple):
    """Where Newton's method took each start."""

    x: np.ndarray  # (states, starts)
    converged: np.ndarray
    singular: np.ndarray  # whether the conditions' Jacobian is, there
    failed: np.ndarray  # whether it stopped where a rate or a derivative has no finite value


def newton(
    conditions: Conditions,
    starts: np.ndarray,
    present: np.ndarray,
    values: Values,
    typical: np.ndarray,
) -> Ends:
    x = starts.copy()
    count = x.shape[1]
    rows = np.flatnonzero(present)
    population = conditions.system.population[rows, None]
    usual = typical[rows, None]
    last_step = np.zeros(count)
    singular = np.zeros(count, bool)
    failed = np.zeros(count, bool)
    active = np.arange(count if rows.size else 0)
    for _ in range(_ITERATIONS):
        if not active.size:
            break
        residuals = conditions(x[:, active], pick(values, active))
        here = x[np.ix_(rows, active)]
        scale = np.where(population, here, abs(here) + usual)
        matrix = residuals.slopes[np.ix_(rows, rows)] * scale
        residual = residuals.values[rows]
        finite = np.isfinite(matrix).all(axis=(0, 1)) & np.isfinite(residual).all(axis=0)
        failed[active] = ~finite
        step, singular[active] = _step(matrix, residual)
        last_step[active] = abs(step).max(axis=0)
        moved = here + scale * _shortened(step, by_component=active % 2 == 0)
        x[np.ix_(rows, active)] = moved
        inside = (abs(np.log10(abs(moved) / usual)) < _ESCAPED_DECADES) | ~population
        active = active[(last_step[active] > _FINISHED_STEP) & inside.all(axis=0) & finite]
    return Ends(x, (last_step < _CONVERGED_STEP) & ~failed, singular, failed)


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
