"""The levels of an orbit diagram: each state's peaks, or its values once a period of the forcing.

Runs are on their attractors. For each there is an array of values for every state, in the model's
own variables.
"""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.levels import to_levels
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import Samples, Section, Statistics

Peaks = list[np.ndarray]

MOST_PEAKS = 128  # of one state, which fills a band of chaos in a figure
_SAMPLES = 4096  # in one stretch; a peak between samples is then found by the solver
_SAMPLES_PER_LOOP = 24
_PERIODS = 2.5  # of a cycle, so that every peak is once seen with the troughs on both its sides
_MOST_STRETCHES = 6  # of irregular motion, in which one state may peak far less often than another
_RUNS_AT_ONCE = 64
_PILOT_STEPS = 20_000
_BUDGET = 1e7  # steps: the fate is known, so the solver's own limit should not cut this short

# In levels.
_LEAST_RISE = 1e-6  # less is the solver's error on a plateau
_SAME_PEAK = 1e-5
_SAME_PEAK_OF_SCHEME = 2e-3  # its steps fall on a smooth cycle a little differently each time


class Pace(NamedTuple):
    """(runs,): the mean time of one loop, in the states that go round fastest and slowest."""

    fastest: np.ndarray
    slowest: np.ndarray


def pace(runs: Ensemble, mean: np.ndarray, longest: np.ndarray) -> Pace:
    """From how often each state rises through its mean, (states, runs), in at most this time."""
    size = runs.system.size
    copies = runs.take(np.tile(np.arange(runs.count), size))
    section = Section(
        np.repeat(np.arange(size), runs.count), runs.system.to_solver(mean).ravel(), 1
    )
    leg = copies.advance(copies.t + np.tile(longest, size), section=section, budget=_PILOT_STEPS)
    elapsed = (leg.end.t - copies.t).reshape(size, -1)
    crossed = leg.crossed.reshape(size, -1)
    loops = np.where(crossed > 1, elapsed / np.maximum(crossed, 1), np.nan)
    return Pace(np.fmin(np.fmin.reduce(loops), elapsed[0]), np.fmax(np.fmax.reduce(loops), 0))


def once_a_period(runs: Ensemble, forcing: np.ndarray, period: np.ndarray) -> list[Peaks]:
    """From the runs' own times, for the `period` of a cycle. It is NaN for irregular motion."""
    turns = np.where(np.isnan(period), MOST_PEAKS, np.round(period / forcing))
    turns = np.minimum(turns, MOST_PEAKS).astype(int)
    samples = Samples(np.arange(1.0, MOST_PEAKS + 1), runs.t, forcing)
    leg = runs.advance(runs.t + (turns + 1) * forcing, samples=samples, budget=_BUDGET)
    x = runs.system.to_natural(leg.samples)
    return [
        [np.unique(row[np.isfinite(row)]) for row in x[:, : turns[run], run]]
        for run in range(runs.count)
    ]


def maxima(runs: Ensemble, loop: np.ndarray, period: np.ndarray) -> list[Peaks]:
    """Over the `period` of a cycle, or where that is NaN, over many of the fastest `loop`."""
    spacing = np.where(np.isnan(period), loop / _SAMPLES_PER_LOOP, _PERIODS * period / _SAMPLES)
    if dt := runs.system.solver.dt:
        spacing = np.maximum(np.round(spacing / dt), 1) * dt
    found: list[Peaks] = []
    for first in range(0, runs.count, _RUNS_AT_ONCE):
        some = np.arange(first, min(first + _RUNS_AT_ONCE, runs.count))
        found += _maxima(runs.take(some), spacing[some], np.isfinite(period[some]))
    return found


def _maxima(runs: Ensemble, spacing: np.ndarray, cycling: np.ndarray) -> list[Peaks]:
    system = runs.system
    found: list[Peaks] = [[np.empty(0)] * system.size for _ in range(runs.count)]
    going = np.arange(runs.count)
    last = runs.states
    for _ in range(_MOST_STRETCHES):
        stretch = _stretch(runs, spacing[going])
        counts = np.zeros((len(going), system.size), int)
        for position, run in enumerate(going):
            for row in range(system.size):
                fresh = stretch.heights[(stretch.runs == position) & (stretch.rows == row)]
                found[run][row] = np.append(found[run][row], fresh)[:MOST_PEAKS]
                counts[position, row] = len(found[run][row])
        wanting = ~cycling[going] & ((counts > 0) & (counts < MOST_PEAKS)).any(axis=1)
        if not wanting.any():
            break
        runs = stretch.end.take(wanting)
        going = going[wanting]
    same = _SAME_PEAK_OF_SCHEME if system.solver.fixed else _SAME_PEAK
    return [
        [_distinct(heights, x, same) for heights, x in zip(peaks, last[:, run], strict=True)]
        for run, peaks in enumerate(found)
    ]


class _Stretch(NamedTuple):
    """Arrays have an entry for each peak."""

    end: Ensemble
    runs: np.ndarray
    rows: np.ndarray
    heights: np.ndarray


def _stretch(runs: Ensemble, spacing: np.ndarray) -> _Stretch:
    from scipy.signal import find_peaks

    system = runs.system
    samples = Samples(np.arange(float(_SAMPLES)), runs.t, spacing)
    leg = runs.advance(runs.t + _SAMPLES * spacing, samples=samples, budget=_BUDGET)
    levels = to_levels(system, leg.samples, np.nanmax(abs(leg.samples), axis=1))
    places = [
        (run, row, sample)
        for run, row in np.ndindex(runs.count, system.size)
        if np.isfinite(levels[row, :, run]).all()
        for sample in find_peaks(levels[row, :, run], prominence=_LEAST_RISE)[0][:MOST_PEAKS]
    ]
    which, rows, at = np.reshape(places, (-1, 3)).astype(int).T
    if not places:
        return _Stretch(leg.end, which, rows, np.empty(0))
    opens = runs.t[which] + (at - 1) * spacing[which]
    closes = opens + 2 * spacing[which]
    around = runs.take(which).changed(y=leg.samples[:, at - 1, which], t=opens)
    high = around.advance(closes, statistics=Statistics(opens, closes, extrema=True)).high
    return _Stretch(leg.end, which, rows, system.to_natural(high)[rows, np.arange(len(rows))])


def _distinct(heights: np.ndarray, resting: float, same: float) -> np.ndarray:
    """In order, one of each. A state without peaks is at rest."""
    if not heights.size:
        return np.array([resting])
    kept = [heights.min()]
    for height in np.sort(heights):
        if height - kept[-1] > same * abs(height):
            kept.append(height)
    return np.array(kept)
