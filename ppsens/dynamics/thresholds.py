"""Where a bifurcation moves to when other parameters change, for many changes at once."""

import numpy as np

from ppsens.dynamics.bifurcations import Bifurcation
from ppsens.dynamics.faces import Conditions, linearise
from ppsens.dynamics.field import Values, pick
from ppsens.engine import linalg

_NEWTON_STEPS = 6
_DIFFERENCE = 1e-7
_SHORTEST_STRIDE = 2.0**-9
_LARGEST_CORRECTION = 0.25  # relative; more may be a jump to another bifurcation


def relocate(
    conditions: Conditions,
    point: Bifurcation,
    nominal: Values,
    targets: dict[str, np.ndarray],
    width: float,
) -> np.ndarray:
    """The parameter's critical value at each target; NaN where the bifurcation has gone.

    It is followed along the straight line from the nominal values, in strides that adapt.
    """
    count = len(next(iter(targets.values())))
    z = np.repeat(point.point.z[:, None], count, axis=1)
    floor = np.append(np.where(point.present, 0.05 * abs(point.point.z[:-1]) + 1e-12, 1.0), width)
    reached, stride, velocity = np.zeros(count), np.full(count, 0.25), np.zeros_like(z)
    with np.errstate(all="ignore"):
        while (active := np.flatnonzero((reached < 1) & (stride >= _SHORTEST_STRIDE))).size:
            goal = np.minimum(reached[active] + stride[active], 1)
            moved = {k: nominal[k] + goal * (v[active] - nominal[k]) for k, v in targets.items()}
            guess = z[:, active] + velocity[:, active] * (goal - reached[active])
            found, good = _newton(conditions, point, guess, {**nominal, **moved}, floor)
            done = active[good]
            velocity[:, done] = ((found - z[:, active]) / (goal - reached[active]))[:, good]
            z[:, done], reached[done] = found[:, good], goal[good]
            stride[active] *= np.where(good, 1.5, 0.5)
    low, high = conditions.system.model.valid_range(str(conditions.parameter))
    feasible = (
        (z[:-1][conditions.system.population] >= 0).all(axis=0) & (z[-1] >= low) & (z[-1] <= high)
    )
    return np.where((reached == 1) & feasible, z[-1], np.nan)


def _residual(
    conditions: Conditions, point: Bifurcation, z: np.ndarray, values: Values
) -> np.ndarray:
    """The face's conditions, then the real part of the critical eigenvalue."""
    values = {**values, str(conditions.parameter): z[-1]}
    residual, _ = conditions(z[:-1], values)
    block = point.invaders if point.invaders.any() else point.present
    matrix = linearise(conditions.field, z[:-1], values)[1][np.ix_(block, block)].transpose(2, 0, 1)
    if point.kind == "hopf":
        spectrum = linalg.eigenvalues(matrix)
        real = np.where(spectrum.imag > 0, spectrum.real, np.inf)
        test = real[np.arange(len(real)), np.argmin(abs(real), axis=1)]
    else:
        test = np.linalg.det(matrix)
    return np.vstack([residual[point.present], test])


def _newton(
    conditions: Conditions, point: Bifurcation, guess: np.ndarray, values: Values, floor: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    z, free = guess.copy(), np.flatnonzero(np.append(point.present, True))
    scale = abs(guess) + floor[:, None]
    size, active = np.full(z.shape[1], np.inf), np.arange(z.shape[1])
    for _ in range(_NEWTON_STEPS):
        here, own = z[:, active], pick(values, active)
        residual = _residual(conditions, point, here, own)
        columns = []
        for row in free:
            nudged = here.copy()
            nudged[row] += _DIFFERENCE * scale[row, active]
            columns.append((_residual(conditions, point, nudged, own) - residual) / _DIFFERENCE)
        step = -linalg.solve(np.transpose(columns, (2, 1, 0)), residual)
        z[np.ix_(free, active)] += step * scale[np.ix_(free, active)]
        size[active] = abs(step).max(axis=0)
        if not (active := active[size[active] > 1e-9]).size:
            break
    return z, (size <= 1e-9) & (abs(z - guess) <= _LARGEST_CORRECTION * scale).all(axis=0)
