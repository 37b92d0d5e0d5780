"""Checking that the noise's step is short enough, against the same runs at a much shorter one.

No rule of thumb covers a short season, a neutral cycle, and noise that cancels within a role. So a
sample of runs is made twice, on the same paths of the noise, and what risks are read from is
compared: each population's lowest points, its size at given times, and the catch.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ppsens.engine.luck import Luck
from ppsens.engine.observers import Limits
from ppsens.engine.parallel import Workers
from ppsens.engine.solver import Solver
from ppsens.engine.status import Status
from ppsens.harvest.management import Management
from ppsens.harvest.policies import Policy
from ppsens.harvest.trials import WINDOW_CATCH, review
from ppsens.harvest.worlds import Worlds

#: Counts of steps to go through. They put the ends of many usual seasons on the grid.
FINER_STEPS = (4, 10, 24, 50, 120, 300, 1000)

_REFINEMENT = 8
_LEAST_SEASONAL_STEPS = 120  # of the reference, or a short season could hide from both
_REFERENCE_RTOL = 1e-6
CHECKED_RUNS = 256
_LEAST_RUNS = 64
_MOST_WORK = 2e7  # steps of the reference, beyond which fewer runs are made
_MOST_KNOTS = 4096  # at which the two paths of the noise meet
_PERIODS = 16  # into which the horizon is cut
_LOWEST_PERIODS = 4  # of each run, whose lowest points are compared
# A shift of this share of the spread between runs changes a risk of 5% by half a point.
_TOLERATED_SHIFT = 0.05
_LEAST_SHIFT = 2e-4  # in the logarithm: no limit is known so well
_LEAST_SHIFT_AT_A_TIME = 2e-3  # on a cycle this is mostly phase, which matters less
_LEAST_SHIFT_IN_CATCH = 1e-3  # of its mean
_STANDARD_ERRORS = 2.0
_MORE_STANDARD_ERRORS = 4.0  # there are many of these checks to be unlucky in
_QUARTILES_PER_SD = 1.35
_CLIPPED_TO = (0.05, 0.95)  # quantiles


def with_steps(management: Management, steps: int) -> Management:
    assert management.noise
    return replace(management, noise=replace(management.noise, steps=steps))


def is_resolved(
    management: Management, policies: Sequence[Policy], worlds: Worlds, workers: Workers
) -> bool:
    """Whether a much shorter step and a tighter tolerance would leave the risks as they are."""
    work = functools.partial(_check, management, worlds[:CHECKED_RUNS])
    answers = list(workers.map(work, policies, keep=False, returns=_Answer))
    return all(answer.resolved for answer in answers)


@dataclass(frozen=True)
class _Answer:
    resolved: bool


def _check(management: Management, worlds: Worlds, policy: Policy) -> _Answer:
    noise = management.noise
    assert noise
    solver = management.system.solver
    tight = Solver(rtol=min(solver.rtol, _REFERENCE_RTOL), max_step=solver.max_step)
    if solver.fixed:  # a scheme's own error is the user's choice, and only its noise is checked
        tight = replace(tight, rtol=_REFERENCE_RTOL)
        management = replace(management, system=management.system.with_solver(tight))
    factor = _REFINEMENT
    if not management.system_under(policy).forcing.autonomous:
        factor = max(factor, math.ceil(_LEAST_SEASONAL_STEPS / noise.steps))
    reference = with_steps(management, factor * noise.steps)
    reference = replace(reference, system=reference.system.with_solver(tight))

    steps = management.years * noise.steps
    worlds = worlds[: max(int(_MOST_WORK / (factor * steps)), _LEAST_RUNS)]
    ends = np.unique(np.linspace(0, steps, min(steps, _MOST_KNOTS) + 1).round().astype(np.int64))
    normals = np.random.default_rng(0).normal(
        size=(worlds.count, len(ends) - 1, len(noise.mixing[0]))
    )
    knots = normals * np.sqrt(np.diff(ends) * noise.dt)[:, None]

    def seen(under: Management, knot_ends: np.ndarray) -> _Seen:
        same_noise = replace(worlds, luck=Luck(worlds.luck.keys, knots, knot_ends))
        return _observe(under, policy, same_noise)

    with np.errstate(all="ignore"):
        rough = seen(management, ends[1:])
        exact = seen(reference, factor * ends[1:])
        return _Answer(
            all(map(_same_troughs, rough.lowest, exact.lowest))
            and all(map(_same_sizes, rough.last, exact.last))
            and _same_catches(rough.catch, exact.catch)
        )


class _Seen(NamedTuple):
    """NaN once a run has failed."""

    lowest: np.ndarray  # (populations, periods, runs), as logarithms
    last: np.ndarray  # the same, at the end of each period
    catch: np.ndarray  # (runs,), in the window of the yield


def _observe(management: Management, policy: Policy, worlds: Worlds) -> _Seen:
    populations = management.populations
    limits = Limits(populations.members, np.ones(len(populations.names)), lowest=True)
    runs = management.start(policy, worlds, review(management, policy.at(0)))
    lowest = []
    last = []
    for year in np.unique(np.linspace(0, management.years, _PERIODS + 1).round())[1:]:
        leg = runs.advance(year * management.interval, limits=limits)
        runs = leg.end
        blank = np.where(runs.status == Status.OK, 0.0, np.nan)
        lowest.append(leg.lowest + blank)
        last.append(np.log(populations.sizes(runs.states)) + blank)
    return _Seen(np.stack(lowest, 1), np.stack(last, 1), runs.memory[WINDOW_CATCH] + blank)


def _same_catches(rough: np.ndarray, exact: np.ndarray) -> bool:
    """On average, and in the worse half of the runs, where too much spread would show."""
    finished = np.isfinite(rough + exact)
    least = _LEAST_SHIFT_IN_CATCH * abs(exact[finished]).sum() / max(finished.sum(), 1)
    shifts = rough - exact
    in_worse_half = shifts.copy()
    in_worse_half[np.argsort(rough + exact)[finished.sum() // 2 :]] = np.nan
    return all(
        _is_negligible(own, exact, least, _MORE_STANDARD_ERRORS) for own in (shifts, in_worse_half)
    )


def _same_troughs(rough: np.ndarray, exact: np.ndarray) -> bool:
    """Of one population, as (periods, runs)."""
    order = np.argsort(rough + exact, axis=0)[:_LOWEST_PERIODS]
    shifts = np.take_along_axis(rough - exact, order, axis=0).mean(axis=0)
    return _is_negligible(shifts, exact.min(axis=0), _LEAST_SHIFT, _STANDARD_ERRORS)


def _same_sizes(rough: np.ndarray, exact: np.ndarray) -> bool:
    return all(
        _is_negligible(ours - theirs, theirs, _LEAST_SHIFT_AT_A_TIME, _MORE_STANDARD_ERRORS)
        for ours, theirs in zip(rough, exact, strict=True)
    )


def _is_negligible(shifts: np.ndarray, values: np.ndarray, least: float, errors: float) -> bool:
    """Whether the mean shift is small beside the spread of the runs' values, or only chance."""
    known = np.isfinite(shifts) & np.isfinite(values)
    if known.sum() < _LEAST_RUNS // 2:  # the population is gone, or has no noise of its own
        return True
    # A few runs part ways altogether at a threshold, and would drown the rest.
    shifts = np.clip(shifts[known], *np.quantile(shifts[known], _CLIPPED_TO))
    spread = np.ptp(np.quantile(values[np.isfinite(values)], [0.25, 0.75])) / _QUARTILES_PER_SD
    chance = errors * shifts.std() / math.sqrt(len(shifts))
    return bool(abs(shifts.mean()) <= max(_TOLERATED_SHIFT * spread, least, chance))
