"""How low a population falls before it recovers.

Equations let a population come back from any size above zero. A trough is measured against the
lesser of the highest sizes before and after it, so neither a tiny start nor a huge one makes one.
States that feed each other are added up: eggs may vanish each year while the adults do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate import Fate, Regime, is_bounded
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import Samples
from ppsens.engine.ranges import TINY
from ppsens.engine.status import Status
from ppsens.engine.system import System
from ppsens.model.groups import Group

#: The log10 of a trough that is called deep: of a million at the peak, less than one is left.
DEEP = -6.0
DEEP_IN_WORDS = "a millionth"

# The way to the attractor is seen at times that grow in proportion, as its own pace slows.
_DECADES_OF_TIME = 7
_SAMPLES_PER_DECADE = 64
_SAMPLES_ON_ATTRACTOR = 768
_LEAST_DIP = 0.01  # in log10; a smaller one may be the error of a loose tolerance
_MOST_BUDGETS = 10
_PERIODS = 3  # so that the middle trough has a whole period on each side
_SHARE_IF_IRREGULAR = 0.5  # of the time that the fate took to show


@dataclass(frozen=True)
class Troughs:
    """The log10 of a trough over its peak, (groups, runs). 0 is no trough at all.

    NaN where a group does not persist, or the run could not be followed.
    """

    deepest: np.ndarray
    lasting: np.ndarray  # on the attractor, where it comes again and again
    unfinished: np.ndarray  # (runs,): something persists, but the solver gave up on the way

    @property
    def deep(self) -> np.ndarray:
        return self.deepest < DEEP

    def worst(self, run: int) -> int | None:
        """The group with the deepest trough in one run, if any persists."""
        depths = self.deepest[:, run]
        return None if np.isnan(depths).all() else int(np.nanargmin(depths))


def troughs_to_fate(start: Ensemble, fate: Fate, groups: Sequence[Group]) -> Troughs:
    """Of the runs that begin at `start` and have this fate."""
    persists = members_of(start.system, groups) @ fate.persists & is_bounded(fate.outcome)
    lengths = [0.0, _PERIODS * fate.period]
    regimes = [fate.regime == Regime.STEADY, fate.regime == Regime.CYCLE]
    watched = np.select(regimes, lengths, _SHARE_IF_IRREGULAR * fate.time)
    return troughs_of(start, fate.time, watched, groups, persists)


def troughs_of(
    start: Ensemble,
    settled: np.ndarray,
    watched: np.ndarray,
    groups: Sequence[Group],
    persists: np.ndarray,
) -> Troughs:
    """Follow runs from time 0 until they have `settled`, and then for the time `watched`.

    Both are (runs,). `persists` is (groups, runs).
    """
    system = start.system
    wanted = np.logical_or.reduce(persists)
    deepest = np.full(persists.shape, np.nan)
    lasting = deepest.copy()
    unfinished = np.zeros(start.count, bool)
    if not wanted.any():
        return Troughs(deepest, lasting, unfinished)

    start = start.take(wanted)
    settled = _on_grid(system, settled[wanted])
    # These runs have been this way before, so the solver's own limit should not cut them short.
    budget = _MOST_BUDGETS * system.solver.max_steps + settled / system.terms.shortest_tick
    if system.solver.dt:
        budget += settled / system.solver.dt
    way = start.advance(settled, samples=Samples(_times_until(system, settled)), budget=budget)
    spacing = _on_grid(system, watched[wanted] / _SAMPLES_ON_ATTRACTOR)
    steps = np.arange(1.0, _SAMPLES_ON_ATTRACTOR + 1)
    moving = spacing > 0
    later = np.full((system.size, len(steps), start.count), np.nan)
    finished = way.end.status == Status.OK
    if moving.any():
        arrived = way.end.take(moving)
        samples = Samples(steps, settled[moving], spacing[moving])
        leg = arrived.advance(
            settled[moving] + steps[-1] * spacing[moving], samples=samples, budget=budget[moving]
        )
        later[:, :, moving] = leg.samples
        finished[moving] &= leg.end.status == Status.OK

    on_way = np.concatenate([start.y[:, None], way.samples, way.end.y[:, None]], axis=1)
    for row, members in enumerate(members_of(system, groups)):
        first = _log_sizes(system, on_way, members)
        last = _log_sizes(system, later[:, :, moving], members)
        # The last size on the way stands for a run at rest.
        whole = np.concatenate([first, np.full((len(steps), start.count), np.nan)])
        whole[len(first) :, moving] = last
        again = np.zeros(start.count)
        again[moving] = _deepest_dip(last)
        deepest[row, wanted] = _deepest_dip(whole)
        lasting[row, wanted] = again
    unfinished[wanted] = ~finished
    # A deep trough that was seen stands, even if the run went no further.
    known = persists & (~unfinished | (deepest < DEEP))
    return Troughs(np.where(known, deepest, np.nan), np.where(known, lasting, np.nan), unfinished)


def members_of(system: System, groups: Sequence[Group]) -> np.ndarray:
    """A mask of (groups, states)."""
    states = system.model.states
    return np.array([np.isin(states, group) for group in groups], bool).reshape(-1, len(states))


def _on_grid(system: System, times: np.ndarray) -> np.ndarray:
    """Rounded up to whole steps of a fixed scheme or of the noise, which must not be cut."""
    step = system.terms.noise.dt if system.terms.noise else system.solver.dt
    return np.ceil(np.round(times / step, 6)) * step if step else times


def _times_until(system: System, ends: np.ndarray) -> np.ndarray:
    """From long before the first of `ends`, to the last."""
    first = np.floor(_SAMPLES_PER_DECADE * (np.log10(ends.min()) - _DECADES_OF_TIME))
    last = np.ceil(_SAMPLES_PER_DECADE * np.log10(ends.max()))
    return np.unique(_on_grid(system, 10 ** (np.arange(first, last) / _SAMPLES_PER_DECADE)))


def _log_sizes(system: System, y: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The log10 of a group's total, (times, runs), from solver variables (states, times, runs)."""
    logarithms = [
        y[row] if system.logarithmic[row] else np.log(np.maximum(y[row], TINY))
        for row in np.flatnonzero(members)
    ]
    with np.errstate(invalid="ignore"):
        return np.logaddexp.reduce(logarithms) / np.log(10)


def _deepest_dip(sizes: np.ndarray) -> np.ndarray:
    """From logarithms, (times, runs), which are NaN at times that a run did not reach."""
    before = np.fmax.accumulate(sizes)
    after = np.fmax.accumulate(sizes[::-1])[::-1]
    with np.errstate(invalid="ignore"):
        dips = np.fmin.reduce(sizes - np.minimum(before, after), initial=0.0)
    return np.where(dips < -_LEAST_DIP, dips, 0.0)
