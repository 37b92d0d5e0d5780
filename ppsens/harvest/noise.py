"""The noise of a risk study, and how finely it must be stepped."""

import math

import numpy as np

from ppsens.engine.runs import run_from_start
from ppsens.engine.solver import Solver
from ppsens.engine.system import System
from ppsens.harvest.management import assessment_draws
from ppsens.inputs.space import Space
from ppsens.model.terms import Noise

# A step of the noise spans at most this much of the fastest rate, and of the noise's variance.
_STEP_IN_RATES = 0.4
_STEP_IN_VARIANCE = 0.025
_LEAST_STEPS = 2
# The rates are read in so many unharvested runs at so many times, and the extremes are left out.
_PILOT_RUNS = 64
_PILOT_TIMES = 9
_TYPICAL = 0.9
# A mode in which the noisy states take less part than this only follows them, however fast it is.
_LEAST_PARTICIPATION = 1e-3


def noise_of(mixing: np.ndarray, interval: float, steps: int, populations: int) -> Noise | None:
    """`mixing` is (states, sources)."""
    states, sources = mixing.shape
    if not sources:
        return None
    rows = tuple(map(tuple, mixing.tolist()))
    return Noise(rows, interval, steps, assessment_draws(states), sources + populations)


def steps_needed(
    system: System, space: Space, control: str, mixing: np.ndarray, interval: float, end: float
) -> int:
    """Steps of the noise in a year, from how fast unharvested runs move."""
    system = system.with_solver(Solver(max_step=system.solver.max_step))
    unit = np.random.default_rng(0).random((_PILOT_RUNS, len(space.names)))
    inputs = {**space.values(unit), control: np.zeros(_PILOT_RUNS)}
    times = np.linspace(0, end, _PILOT_TIMES)
    leg = run_from_start(system, inputs, _PILOT_RUNS, end, times=times).leg
    variances = (mixing**2).sum(axis=1)
    rates = [
        _fastest_mode(leg.end.changed(y=y, t=t).jacobian(), variances > 0)
        for t, y in zip(times, leg.samples.swapaxes(0, 1), strict=True)
    ]
    per_time = max(
        np.quantile(rates, _TYPICAL) / _STEP_IN_RATES, variances.max() / _STEP_IN_VARIANCE
    )
    return max(math.ceil(interval * per_time), _LEAST_STEPS)


def _fastest_mode(jacobians: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    """(runs,): the largest |eigenvalue| among the modes that the noisy states take part in."""
    known = np.isfinite(jacobians).all(axis=(1, 2), keepdims=True)
    values, right = np.linalg.eig(np.where(known, jacobians, 0.0))
    left = np.linalg.pinv(right, rcond=0)
    participation = abs(right * left.swapaxes(1, 2))[:, noisy].sum(axis=1)
    return np.where(participation < _LEAST_PARTICIPATION, 0.0, abs(values)).max(axis=1)
