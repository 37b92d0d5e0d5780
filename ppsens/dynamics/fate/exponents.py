"""The largest Lyapunov exponent of what each run settles on, as a number to report."""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate import growth
from ppsens.dynamics.fate.course import watch
from ppsens.dynamics.fate.lyapunov import separations
from ppsens.dynamics.fate.outcomes import Fate, Regime, is_bounded
from ppsens.dynamics.fate.pending import Pending
from ppsens.engine.runs import Runs

_BATCHES = 16  # of blocks, whose means give the standard error
_BLOCKS_IN_BATCH = 4
_BLOCKS_IN_IRREGULAR_BATCH = 32
_PILOT_BLOCKS = 12
_FIRST_BLOCKS_IN_HISTORY = 64  # the first length tried, against the time that fate took
_LARGEST_GROWTH = 7.0  # e-folds in a block; with more the twin is too far off, or lost in round-off
_SHORTENING = 3.0
_MOST_SHORTENINGS = 12


class Exponents(NamedTuple):
    """Per unit time, as (runs,). NaN where the fate is unknown or unbounded, or nothing is left."""

    value: np.ndarray
    error: np.ndarray  # its standard error; 0 where it is exact


@np.errstate(all="ignore")
def exponents(simulated: Runs, fate: Fate) -> Exponents:
    system = simulated.system
    runs = Pending.after(simulated.leg, 0, system)
    runs = runs.at(runs.ensemble.changed(y=fate.state, t=fate.time))
    value = -fate.return_rate
    if not (system.solver.fixed or runs.structure.driven):
        value[fate.regime == Regime.CYCLE] = 0.0  # of a shift along the cycle
    error = np.where(np.isnan(value), np.nan, 0.0)
    for run in np.flatnonzero(is_bounded(fate.outcome) & np.isnan(value)):
        lost = (system.population & ~fate.persists[:, run])[:, None]
        regular = fate.regime[run] in (Regime.STEADY, Regime.CYCLE)
        blocks = _BLOCKS_IN_BATCH if regular else _BLOCKS_IN_IRREGULAR_BATCH
        value[run], error[run] = _measure(runs.take(np.array([run])), lost, blocks)
    return Exponents(value, error)


def _measure(run: Pending, lost: np.ndarray, blocks_in_batch: int) -> tuple[float, float]:
    """Of one run: the larger of its survivors' exponent and the growth rate of what it lost."""
    block = _block(run, ~lost)
    candidates = []
    if not lost.all():
        rates = separations(run, block, ~lost, _BATCHES * blocks_in_batch) / block
        means = rates.reshape(_BATCHES, -1).mean(axis=1)
        candidates.append((means.mean(), means.std(ddof=1) / np.sqrt(_BATCHES)))
    dying = lost & (run.levels > -np.inf)
    if dying.any():
        block = run.rounded_up(block)
        course = watch(run, block, rare=dying)
        if course.finished[0] and not course.ended[dying].all():
            rates = growth.group_growth(course, dying) / block
            candidates.append((rates.mean(), rates.std(ddof=1) / np.sqrt(len(rates))))
    return max(candidates, default=(np.nan, np.nan))


def _block(run: Pending, free: np.ndarray) -> np.ndarray:
    """A length over which the twin's distance changes by a moderate factor."""
    block = run.rounded_up(run.ensemble.t / _FIRST_BLOCKS_IN_HISTORY)
    if not free.any():
        return run.rounded_up(run.first_length / _FIRST_BLOCKS_IN_HISTORY)
    dt = run.system.solver.dt
    for _ in range(_MOST_SHORTENINGS):
        if abs(separations(run, block, free, _PILOT_BLOCKS)).max() <= _LARGEST_GROWTH:
            break
        block = block / _SHORTENING
        if dt:
            block = np.ceil(block / dt) * dt
        if block > run.period:
            block = np.floor(block / run.period) * run.period
    return block
