"""Who persists, read from a long record of highs and lows and from nothing else.

There are no equilibria, Jacobians or invasion rates here. A run goes on, in windows that double,
until every state has either stopped changing its range or is plainly on its way to zero. Sizes and
rates are taken to be of order 1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.zoo.reference.kernel import PEAKS_KEPT, Equations, Harvesting, advance

_FIRST_WINDOW = 480.0  # its quarters are whole numbers of every season and interval

# All of these are in e-folds.
_AT_REST = 1e-6  # a range that the solver's own jitter can fill
_SAME = 3e-5  # between extremes: the error of interpolating them
_NEARLY_THERE = 3e-3  # the last change of extremes that are converging
_RARE = -10.0  # too few to matter, if the fall is also even
_VERY_RARE = -40.0  # the same, for a fall that chaos makes uneven
_WANDERING_HIGHS = 0.1  # between the highs of long windows, under chaos; a fall as 1/t gives 0.69
_EVEN = 0.1  # the share by which the falls of an exponential decline may differ
_DEEPENING = 1.3  # troughs that deepen by this factor may be on their way to a heteroclinic cycle

# As shares of the range of an oscillation.
_REPEATS = 2e-4
_NEVER_REPEATS = 2e-2
_MOST_PEAKS_IN_A_CYCLE = 8  # ppsens may call a much longer cycle irregular
_LEAST_LAGS = 32  # at which peaks must fail to repeat
_LEAST_IRREGULAR_RANGE = 0.05  # e-folds


@dataclass(frozen=True)
class Effort:
    """How hard to look."""

    tolerance: float  # of a step, in logarithms
    soonest: float  # the time before which nothing is concluded
    wandering: float  # the same for a run that neither rests nor repeats
    latest: float
    most_steps: int


#: Enough for a guess, to find a boundary with.
GLANCE = Effort(1e-6, 900, math.inf, 3800, 100_000)
USUAL = Effort(5e-8, 1900, 30_000, 900_000, 2_000_000)
#: For runs on which ppsens differs.
UTMOST = Effort(1e-9, 30_000, 400_000, 3_000_000, 20_000_000)


@dataclass(frozen=True)
class Answer:
    persists: tuple[bool, ...]  # by state; only a guess unless `sure`
    sure: bool
    regime: str | None = None  # steady, cycle or irregular, where that is plain
    time: float = 0.0  # up to which the run was followed


@dataclass(frozen=True)
class _Window:
    end: float
    high: np.ndarray  # (4, states): logarithms, in each quarter
    low: np.ndarray
    peaks: np.ndarray  # (4, states, PEAKS_KEPT)


@np.errstate(invalid="ignore")
def follow(
    web: Equations, policy: Harvesting, start: np.ndarray, ratios: np.ndarray, effort: Effort
) -> Answer:
    """`ratios` is (pairs, 2): the states that act on each other through their ratio."""
    record: list[_Window] = []
    answer = Answer((True,) * len(start), False)
    for window in _windows(web, policy, np.log(start), effort):
        record.append(window)
        if window.end < effort.soonest:
            continue
        lost = _lost(window, ratios)
        kept = _settled(window)
        if window.end >= effort.wandering:
            kept |= _wandering(record)
        if not (lost | kept).all():
            answer = Answer(tuple((~lost & ~_fading(record)).tolist()), False, None, window.end)
            continue
        regime = _regime(window, ~lost, window.end >= effort.wandering)
        return Answer(tuple((~lost).tolist()), True, regime, window.end)
    return answer


def _windows(
    web: Equations, policy: Harvesting, logs: np.ndarray, effort: Effort
) -> Iterator[_Window]:
    steps_left = effort.most_steps
    begin = 0.0
    while begin < effort.latest:
        end = max(2 * begin, _FIRST_WINDOW)
        quarter = (end - begin) / 4
        highs = []
        lows = []
        all_peaks = []
        for number in range(4):
            t = begin + number * quarter
            steps, high, low, peaks = advance(
                web, policy, logs, t, t + quarter, effort.tolerance, steps_left
            )
            steps_left -= steps
            if not steps_left:
                return
            highs.append(high)
            lows.append(low)
            all_peaks.append(peaks)
        yield _Window(end, np.array(highs), np.array(lows), np.array(all_peaks))
        begin = end


def _falls_evenly(window: _Window) -> np.ndarray:
    falls = -np.diff(window.high, axis=0)
    return np.ptp(falls, axis=0) < _EVEN * falls.min(axis=0)


def _lost(window: _Window, ratios: np.ndarray) -> np.ndarray:
    last = window.high[-1]
    falls = -np.diff(window.high, axis=0)
    lasting = (falls > 0).all(axis=0) & (falls[-1] > falls[0] / 2)
    lost = (_falls_evenly(window) & (last < _RARE)) | (lasting & (last < _VERY_RARE))
    for pair in ratios:
        # However rare both are, the rates will change when one catches up with the other.
        gap = abs(np.diff(window.high[:, pair]))
        if gap[-1] < gap[0] - 1:
            lost[pair] = False
    return lost | (last == -np.inf)


def _settled(window: _Window) -> np.ndarray:
    """The states whose highs and lows both stay the same, or are closing in on a limit."""
    changes = abs(np.diff([window.high, window.low], axis=1))
    first, second, third = changes.swapaxes(0, 1)
    closing = (second < first / 2) & (third < second / 2) & (third < _NEARLY_THERE)
    return (closing | (changes < _SAME).all(axis=1)).all(axis=0)


def _wandering(record: list[_Window]) -> np.ndarray:
    """The states that keep coming back to the same highs, from troughs that get no deeper."""
    highs = np.array([window.high.max(axis=0) for window in record[-3:]])
    depths = highs - [window.low.min(axis=0) for window in record[-3:]]
    same_highs = np.ptp(highs, axis=0) < _WANDERING_HIGHS
    no_deeper = depths[-1] < _DEEPENING * depths[:-1].max(axis=0)
    last = record[-1]
    # A slow slide passes both of those tests, but never goes back up.
    returns = last.high[-1] > last.low[0]
    sliding = (np.diff(last.high, axis=0) < 0).all(axis=0) & (np.diff(last.low, axis=0) < 0).all(0)
    return same_highs & no_deeper & returns & ~sliding


def _fading(record: list[_Window]) -> np.ndarray:
    """A guess at who will be lost. On the boundary a population halves as the time doubles."""
    fall = record[-2].high[-1] - record[-1].high[-1]
    return (fall > math.log(2)) | (_falls_evenly(record[-1]) & (fall > _NEARLY_THERE))


def _regime(window: _Window, alive: np.ndarray, long_enough: bool) -> str | None:
    if not alive.any():
        return None
    ranges = (window.high - window.low)[:, alive]
    if ranges[-1].max() < _AT_REST:
        return "steady"
    widest = ranges[-1].argmax()
    size = ranges[-1, widest]
    peaks = window.peaks[:, alive][:, widest]
    same_size = np.ptp(ranges[:, widest]) < _REPEATS * size
    # On a thin torus the widest state's peaks all but repeat, and only the others show it.
    latest = zip(window.peaks[-1, alive], ranges[-1], strict=True)
    repeats = [
        (_misses(own)[:_MOST_PEAKS_IN_A_CYCLE] < _REPEATS * span).any() or span < _AT_REST
        for own, span in latest
    ]
    if same_size and all(repeats):
        return "cycle"
    misses = _misses(peaks.ravel())
    well_seen = long_enough and len(misses) >= _LEAST_LAGS and size > _LEAST_IRREGULAR_RANGE
    return "irregular" if well_seen and misses.min() > _NEVER_REPEATS * size else None


def _misses(peaks: np.ndarray) -> np.ndarray:
    """How far the last peaks are from repeating, at each lag from 1."""
    peaks = peaks[np.isfinite(peaks)][-PEAKS_KEPT:]
    return np.array([abs(peaks[k:] - peaks[:-k]).max() for k in range(1, len(peaks) // 2 + 1)])
