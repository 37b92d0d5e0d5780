"""A stretch of simulation beyond time.end, and what the rules need to know of it.

States are given as levels, (states, runs). Everything else is (runs,).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ppsens.dynamics.fate.levels import BURIED
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord
from ppsens.engine.ensemble import Leg
from ppsens.engine.observers import Samples, Section, Statistics

#: In first windows. Time cannot resolve ordinary steps much further on.
HORIZON = 1e8

# Most runs are decided in their first few windows, so those record less.
RETURNS = 65  # enough to see a cycle of 32 loops repeat
_EARLY_RETURNS = 9
_FIRST_WITH_ALL_RETURNS = 2  # counting windows from 0
_FIRST_WITH_EXTREMA = 3

# Each window is twice as long as the last, or four times if the last took fewer steps than this.
_CHEAP_STEPS = 100
_ENOUGH_LOOPS = 256  # from here on only surveys grow
# The next window takes about twice the steps of this one, so this is the last that can be afforded.
STEPS_FOR_ANOTHER = 2.5

_LEAST_SECTION_SPAN = 1e-6  # a state that moves less may cross its middle by round-off alone
_SWING_WEIGHT = 0.05  # small, so that swing only breaks ties in overlap


@dataclass(frozen=True)
class Summary(RunRecord):
    """As much of a window as the next one is planned from and compared with."""

    opened: np.ndarray
    duration: np.ndarray
    steps: np.ndarray
    loops: np.ndarray  # crossings of the section, or periods of the forcing
    low: np.ndarray
    high: np.ndarray
    span: np.ndarray  # high less low; 0 for an absent population
    drift: np.ndarray  # the last level less the first; 0 for an absent population
    overlap: np.ndarray  # the share of its range that a state has in common with the window before

    @property
    def middle(self) -> np.ndarray:
        return 0.5 * (self.low + self.high)

    def rescaled(self, factor: np.ndarray) -> Summary:
        return replace(
            self,
            low=self.low * factor,
            high=self.high * factor,
            span=self.span * factor,
            drift=self.drift * factor,
        )


@dataclass(frozen=True)
class Returns(RunRecord):
    """Where a run was at the end of its last few loops: the latest first, padded with NaN."""

    times: np.ndarray  # (returns, runs)
    levels: np.ndarray  # (states, returns, runs)
    timed: np.ndarray  # (runs,): whether loops end by the clock, and not on a section


@dataclass(frozen=True)
class Window(Summary):
    closed: np.ndarray
    last: np.ndarray  # the levels at its close
    absent: np.ndarray  # populations that were zero throughout
    buried: np.ndarray  # those that were not zero, but too small to read
    at_horizon: np.ndarray  # whether to judge on this evidence, as little more can be had
    returns: Returns

    def summary(self) -> Summary:
        return Summary(*(getattr(self, name) for name in Summary.__dataclass_fields__))


@dataclass(frozen=True)
class Stretch:
    """The result of simulating one more window."""

    runs: Pending  # at its close
    now: Window
    before: Summary | None  # the window before, in the same levels as this one


def simulate_window(runs: Pending, before: Summary | None, number: int) -> Stretch:
    """Take the runs through their window of this number, counting from 0."""
    kept = RETURNS if number >= _FIRST_WITH_ALL_RETURNS else _EARLY_RETURNS
    opened = runs.ensemble.t
    stop = opened + _length(runs, before, kept)
    samples = _once_a_period(runs, stop, kept) if runs.forced else None
    section = _section(runs, before, kept) if before and not samples else None
    leg = runs.ensemble.advance(
        stop,
        statistics=Statistics(opened, stop, extrema=number >= _FIRST_WITH_EXTREMA),
        samples=samples,
        section=section,
        budget=runs.budget,
    )
    population = runs.system.population[:, None]
    sizes = runs.sizes
    if not population.all():
        # A signed state that goes further than ever changes the meaning of its earlier levels.
        furthest = np.fmax(abs(leg.low), abs(leg.high))
        sizes = np.where(population, sizes, np.fmax(sizes, furthest))
        if before:
            before = before.rescaled(runs.sizes / sizes)
    moved = replace(runs, ensemble=leg.end, budget=runs.budget - leg.steps, sizes=sizes)
    moved = replace(moved, peak=np.fmax(runs.peak, moved.to_levels(leg.high)))
    timed = np.full(runs.count, runs.forced)

    if samples:
        loops = np.round((leg.end.t - opened) / runs.period)
        times = leg.end.t - samples.times[:, None] * runs.period
        returns = Returns(times, moved.to_levels(leg.samples[:, ::-1]), timed)
    elif section:
        loops = leg.crossed
        returns = Returns(leg.crossing_times, moved.to_levels(leg.crossing_states), timed)
    else:
        loops = np.zeros(runs.count)
        levels = np.empty((runs.system.size, 0, runs.count))
        returns = Returns(np.empty((0, runs.count)), levels, timed)
    return Stretch(moved, _describe(runs, moved, leg, before, loops, returns), before)


def _length(runs: Pending, before: Summary | None, kept: int) -> np.ndarray:
    """Of the next window: whole periods of any forcing, or else whole steps of a fixed scheme."""
    length = runs.first_length
    if before:
        growth = np.where(before.steps < _CHEAP_STEPS, 4, 2)
        length = before.duration * np.where(before.loops < _ENOUGH_LOOPS, growth, 1)
    if runs.forced:
        return np.maximum(np.ceil(length / runs.period), kept - 1) * runs.period
    return runs.rounded_up(length)


def _once_a_period(runs: Pending, stop: np.ndarray, kept: int) -> Samples:
    origin = np.maximum(stop - (kept - 1) * runs.period, runs.ensemble.t)
    return Samples(np.arange(float(kept)), origin, runs.period)


def _section(runs: Pending, before: Summary, kept: int) -> Section:
    """Cut through the middle of the state that is most clearly going round, and not drifting."""
    swing = np.minimum(before.span - abs(before.drift), 1)
    score = before.overlap + _SWING_WEIGHT * swing
    usable = (before.span > _LEAST_SECTION_SPAN) & ~np.isnan(score)
    state = np.where(usable, score, -np.inf).argmax(axis=0)
    level = runs.from_levels(before.middle)[state, np.arange(runs.count)]
    return Section(state, level, kept)


def _describe(
    start: Pending,
    end: Pending,
    leg: Leg,
    before: Summary | None,
    loops: np.ndarray,
    returns: Returns,
) -> Window:
    low = end.to_levels(leg.low)
    high = end.to_levels(leg.high)
    last = end.to_levels(end.ensemble.y)
    absent = high == -np.inf
    span = high - low
    span[absent] = 0
    drift = last - end.to_levels(start.ensemble.y)
    drift[absent] = 0
    if before:
        shared = np.minimum(high, before.high) - np.maximum(low, before.low)
        overlap = shared / np.maximum(span, before.span)
    else:
        overlap = np.ones_like(span)
    at_horizon = end.reach >= HORIZON
    if end.structure.forcing.aperiodic:
        at_horizon |= end.budget < STEPS_FOR_ANOTHER * leg.steps
    return Window(
        duration=end.ensemble.t - start.ensemble.t,
        steps=leg.steps,
        loops=loops,
        low=low,
        high=high,
        span=span,
        drift=drift,
        overlap=overlap,
        opened=start.ensemble.t,
        closed=end.ensemble.t,
        last=last,
        absent=absent,
        buried=(high < BURIED) & ~absent & ~end.system.logarithmic[:, None],
        at_horizon=at_horizon,
        returns=returns,
    )
