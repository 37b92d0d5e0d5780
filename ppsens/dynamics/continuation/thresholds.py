"""Where a bifurcation moves to when other parameters change, for many changes at once."""

from collections.abc import Mapping

import numpy as np

from ppsens.dynamics.continuation.bifurcations import Bifurcation, Kind
from ppsens.dynamics.continuation.faces import Conditions, linearise
from ppsens.dynamics.field import Values, pick
from ppsens.engine import linalg

# Strides are shares of the way from the nominal values to a target.
_FIRST_STRIDE = 0.25
_SHORTEST_STRIDE = 2.0**-9  # a bifurcation that cannot be followed in these has gone
_STRIDE_GROWTH = 1.5  # after a success; a failure halves the stride

# Newton's steps are shares of each variable's size.
_ITERATIONS = 6  # a guess that needs more is too far off, and a shorter stride is quicker
_DIFFERENCE = 1e-7  # near the root of the machine's precision, as suits forward differences
_CONVERGED = 1e-9
_LARGEST_CORRECTION = 0.25  # more may be a jump to another bifurcation
# A state's size never counts as less than this share of its nominal one, so it can pass through 0.
_LEAST_SHARE = 0.05
_LEAST_SIZE = 1e-12


def relocate(
    conditions: Conditions,
    bifurcation: Bifurcation,
    nominal: Values,
    targets: Mapping[str, np.ndarray],
    width: float,
) -> np.ndarray:
    """The parameter's critical value at each target; NaN where the bifurcation has gone.

    It is followed along the straight line from the nominal values, in strides that adapt. `width`
    is that of the parameter's range. Initial values among the targets set the conserved totals.
    """
    count = len(next(iter(targets.values())))
    at_targets = {**nominal, **targets, conditions.parameter: bifurcation.value}
    conditions = conditions.keeping(conditions.totals.also_at(at_targets, count))
    least = _LEAST_SHARE * abs(bifurcation.point.x) + _LEAST_SIZE
    least_sizes = np.append(np.where(bifurcation.present, least, 1.0), width)
    z = np.repeat(bifurcation.point.z[:, None], count, axis=1)
    velocity = np.zeros_like(z)
    reached = np.zeros(count)
    stride = np.full(count, _FIRST_STRIDE)
    active = np.arange(count)
    with np.errstate(all="ignore"):
        while active.size:
            goal = np.minimum(reached[active] + stride[active], 1)
            ahead = goal - reached[active]
            values = dict(nominal)
            for name, target in targets.items():
                values[name] = nominal[name] + goal * (target[active] - nominal[name])
            guess = z[:, active] + velocity[:, active] * ahead
            found, good = _newton(conditions, bifurcation, guess, values, least_sizes)
            moved = active[good]
            velocity[:, moved] = (found[:, good] - z[:, moved]) / ahead[good]
            z[:, moved] = found[:, good]
            reached[moved] = goal[good]
            stride[active] *= np.where(good, _STRIDE_GROWTH, 0.5)
            active = np.flatnonzero((reached < 1) & (stride >= _SHORTEST_STRIDE))
    value = z[-1]
    low, high = conditions.system.model.valid_range(conditions.parameter)
    feasible = (z[:-1][conditions.system.population] >= 0).all(axis=0)
    return np.where((reached == 1) & feasible & (value >= low) & (value <= high), value, np.nan)


def _residual(
    conditions: Conditions, bifurcation: Bifurcation, z: np.ndarray, values: Values
) -> np.ndarray:
    """The face's conditions, then a quantity that is zero at this kind of bifurcation."""
    x = z[:-1]
    values = {**values, conditions.parameter: z[-1]}
    block = bifurcation.invaders if bifurcation.invaders.any() else bifurcation.present
    jacobian = linearise(conditions.field, x, values).jacobian
    jacobian = conditions.totals.pin(jacobian, x, values).damped
    matrices = jacobian[np.ix_(block, block)].transpose(2, 0, 1)
    if bifurcation.kind == Kind.HOPF:
        eigenvalues = linalg.eigenvalues(matrices)
        damping = np.where(eigenvalues.imag > 0, eigenvalues.real, np.inf)
        test = damping[np.arange(len(damping)), np.argmin(abs(damping), axis=1)]
    else:
        test = np.linalg.det(matrices)
    return np.vstack([conditions(x, values).values[bifurcation.present], test])


def _newton(
    conditions: Conditions,
    bifurcation: Bifurcation,
    guess: np.ndarray,
    values: Values,
    least_sizes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The bifurcation near each guess, as (states + 1, guesses), and whether it was found."""
    z = guess.copy()
    free = np.flatnonzero(np.append(bifurcation.present, True))
    scale = abs(guess) + least_sizes[:, None]
    last_step = np.full(z.shape[1], np.inf)
    active = np.arange(z.shape[1])
    for _ in range(_ITERATIONS):
        here = z[:, active]
        own_values = pick(values, active)
        residual = _residual(conditions, bifurcation, here, own_values)
        columns = []
        for row in free:
            nudged = here.copy()
            nudged[row] += _DIFFERENCE * scale[row, active]
            change = _residual(conditions, bifurcation, nudged, own_values) - residual
            columns.append(change / _DIFFERENCE)
        step = -linalg.solve(np.transpose(columns, (2, 1, 0)), residual)
        z[np.ix_(free, active)] += step * scale[np.ix_(free, active)]
        last_step[active] = abs(step).max(axis=0)
        active = active[last_step[active] > _CONVERGED]
        if not active.size:
            break
    nearby = (abs(z - guess) <= _LARGEST_CORRECTION * scale).all(axis=0)
    return z, nearby & (last_step <= _CONVERGED)
