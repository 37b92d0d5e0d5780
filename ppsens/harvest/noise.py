"""The noise of a risk study, and a first choice of its step. resolution.py checks that."""

import math

import numpy as np

from ppsens.engine.runs import run_from_start
from ppsens.engine.solver import Solver
from ppsens.harvest.management import Management, assessment_draws
from ppsens.inputs.space import Space
from ppsens.model.terms import Noise

# A step of the noise spans at most this much of the fastest rate, and of the noise's variance.
_STEP_IN_RATES = 0.4
_STEP_IN_VARIANCE = 0.025
_LEAST_STEPS = 2
# The rates are read in so many unharvested runs at so many times, and the extremes are left out.
_PILOT_RUNS = 64
_PILOT_TIMES = 9
_PILOT_RTOL = 1e-6
_TYPICAL = 0.9
# A mode in which the noisy states take less part than this only follows them, however fast it is.
_LEAST_PARTICIPATION = 1e-3

_GOLDEN = (math.sqrt(5) - 1) / 2  # no season repeats at this ratio


def noise_of(management: Management, mixing: np.ndarray, steps: int) -> Noise:
    """`mixing` is (states, sources)."""
    states, sources = mixing.shape
    rows = tuple(map(tuple, mixing.tolist()))
    draws = sources + len(management.populations.names)
    return Noise(rows, management.interval, steps, assessment_draws(states), draws)


def steps_for_rates(quiet: Management, space: Space, mixing: np.ndarray) -> int:
    """A first choice of steps in a year, from how fast unharvested runs move without noise."""
    solver = Solver(rtol=_PILOT_RTOL, max_step=quiet.system.solver.max_step)
    system = quiet.system.with_solver(solver)
    unit = np.random.default_rng(0).random((_PILOT_RUNS, len(space.names)))
    inputs = {**space.values(unit), quiet.stock.control: np.zeros(_PILOT_RUNS)}
    variances = (mixing**2).sum(axis=1)
    shares = np.linspace(0, 1, _PILOT_TIMES)
    if not system.forcing.autonomous:  # even times might all fall in one season
        shares = np.sort(np.arange(_PILOT_TIMES) * _GOLDEN % 1)
    times = shares * quiet.end
    leg = run_from_start(system, inputs, _PILOT_RUNS, quiet.end, times=times).leg
    rates = [
        _fastest_mode(leg.end.changed(y=y, t=t).jacobian(), variances > 0)
        for t, y in zip(times, leg.samples.swapaxes(0, 1), strict=True)
    ]
    fastest = np.quantile(rates, _TYPICAL)
    per_time = max(fastest / _STEP_IN_RATES, variances.max() / _STEP_IN_VARIANCE)
    return max(math.ceil(quiet.interval * per_time), _LEAST_STEPS)


def _fastest_mode(jacobians: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    """(runs,): the largest |eigenvalue| among the modes that the noisy states take part in."""
    known = np.isfinite(jacobians).all(axis=(1, 2), keepdims=True)
    values, right = np.linalg.eig(np.where(known, jacobians, 0.0))
    left = np.linalg.pinv(right, rcond=0)
    participation = abs(right * left.swapaxes(1, 2))[:, noisy].sum(axis=1)
    return np.where(participation < _LEAST_PARTICIPATION, 0.0, abs(values)).max(axis=1)
