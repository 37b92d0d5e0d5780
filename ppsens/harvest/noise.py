"""The noise of a risk study, and how finely it must be stepped."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ppsens.engine.luck import Luck
from ppsens.engine.runs import run_from_start
from ppsens.engine.solver import Solver
from ppsens.harvest.management import Management, assessment_draws
from ppsens.harvest.policies import Policy, constant
from ppsens.harvest.trials import paths
from ppsens.harvest.worlds import Worlds, stream_keys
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

# The chance of a dip takes the path within a step to be straight. At a trough it may sag by this
# share of the step's noise, or by this much in the logarithm if that is more.
_SAG_IN_NOISE = 0.1
_LEAST_SAG = 5e-4
# Counts to try, many of which put the usual seasons' ends on the grid.
_FINER_STEPS = (2, 4, 6, 8, 10, 12, 20, 24, 40, 60, 120, 240, 360, 600, 1000, 2400)
# Where a step is looked into. No season repeats at the golden ratio.
_GOLDEN = (math.sqrt(5) - 1) / 2
_WITHIN_STEP = np.array([0, 1 - _GOLDEN, _GOLDEN])
_SAG_RUNS = 16
_MOST_SAG_STEPS = 20_000  # a long horizon is read only so far
_SEARCHED_ABOVE = 2.0  # a season bends the path more at the higher rates that a search tries


def noise_of(management: Management, mixing: np.ndarray, steps: int) -> Noise:
    """`mixing` is (states, sources)."""
    states, sources = mixing.shape
    rows = tuple(map(tuple, mixing.tolist()))
    draws = sources + len(management.populations.names)
    return Noise(rows, management.interval, steps, assessment_draws(states), draws)


def steps_needed(
    quiet: Management, space: Space, mixing: np.ndarray, policies: Sequence[Policy]
) -> int:
    """Steps of the noise in a year, from runs without it. Empty `policies` are the default."""
    solver = Solver(rtol=_PILOT_RTOL, max_step=quiet.system.solver.max_step)
    quiet = replace(quiet, system=quiet.system.with_solver(solver))
    unit = np.random.default_rng(0).random((_PILOT_RUNS, len(space.names)))
    worlds = Worlds(space.values(unit), Luck.from_keys(stream_keys(0, 0, _PILOT_RUNS)))
    variances = (mixing**2).sum(axis=1)
    steps = _steps_for_rates(quiet, worlds, variances)
    if not policies:  # one of them has a season of half a year
        steps += steps % 2
    seasonal = [policy for policy in policies if policy.rule == "seasonal"]
    tried = [constant(0), *policies, *(own.at(_SEARCHED_ABOVE * own.rate) for own in seasonal)]
    for count in [steps, *(finer for finer in _FINER_STEPS if finer > steps)]:
        steps = count
        if count > _FINER_STEPS[-1]:
            break
        if not any(_sags(quiet, policy, worlds[:_SAG_RUNS], variances, count) for policy in tried):
            break
    return steps


def _steps_for_rates(quiet: Management, worlds: Worlds, variances: np.ndarray) -> int:
    system = quiet.system
    inputs = {**worlds.inputs, quiet.stock.control: np.zeros(worlds.count)}
    shares = np.linspace(0, 1, _PILOT_TIMES)
    if not system.forcing.autonomous:  # even times might all fall in one season
        shares = np.sort(np.arange(_PILOT_TIMES) * _GOLDEN % 1)
    times = shares * quiet.end
    leg = run_from_start(system, inputs, worlds.count, quiet.end, times=times).leg
    rates = [
        _fastest_mode(leg.end.changed(y=y, t=t).jacobian(), variances > 0)
        for t, y in zip(times, leg.samples.swapaxes(0, 1), strict=True)
    ]
    fastest = np.quantile(rates, _TYPICAL)
    per_time = max(fastest / _STEP_IN_RATES, variances.max() / _STEP_IN_VARIANCE)
    return max(math.ceil(quiet.interval * per_time), _LEAST_STEPS)


def _sags(
    quiet: Management, policy: Policy, worlds: Worlds, variances: np.ndarray, steps: int
) -> bool:
    """Whether, in most runs, a noisy population's lowest trough bends too much within a step."""
    populations = quiet.populations
    spread = np.sqrt((populations.members * variances).max(axis=1) * quiet.interval / steps)
    watched = (spread > 0) & (populations.limits > 0)
    if not watched.any():
        return False
    quiet = replace(quiet, years=min(quiet.years, _MOST_SAG_STEPS // steps))
    count = quiet.years * steps
    moments = np.append((np.arange(count)[:, None] + _WITHIN_STEP).ravel(), count) / steps
    with np.errstate(all="ignore"):
        heights = np.log(populations.sizes(paths(quiet, policy, worlds, moments)))
        sags = np.array([_sag_at_lowest_trough(own) for own in heights[watched]])
    allowed = np.maximum(_SAG_IN_NOISE * spread[watched], _LEAST_SAG)
    return bool((np.median(sags, axis=1) > allowed).any())


def _sag_at_lowest_trough(heights: np.ndarray) -> np.ndarray:
    """(runs,), from (moments, runs). It is 0 for a run with no trough."""
    looks = len(_WITHIN_STEP)
    ends = heights[::looks]
    chords = ends[:-1, None] + _WITHIN_STEP[:, None] * np.diff(ends, axis=0)[:, None]
    sag = np.nan_to_num((chords - heights[:-1].reshape(chords.shape)).max(axis=1), posinf=0)
    middle = heights[1:-1]
    is_trough = (middle < heights[:-2]) & (middle <= heights[2:]) & np.isfinite(middle)
    lowest = 1 + np.where(is_trough, middle, np.inf).argmin(axis=0)
    # A trough at the end of one step bends the next as well.
    runs = np.arange(heights.shape[1])
    either = np.maximum(sag[lowest // looks, runs], sag[(lowest - 1) // looks, runs])
    return np.where(is_trough.any(axis=0), either, 0.0)


def _fastest_mode(jacobians: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    """(runs,): the largest |eigenvalue| among the modes that the noisy states take part in."""
    known = np.isfinite(jacobians).all(axis=(1, 2), keepdims=True)
    values, right = np.linalg.eig(np.where(known, jacobians, 0.0))
    left = np.linalg.pinv(right, rcond=0)
    participation = abs(right * left.swapaxes(1, 2))[:, noisy].sum(axis=1)
    return np.where(participation < _LEAST_PARTICIPATION, 0.0, abs(values)).max(axis=1)
