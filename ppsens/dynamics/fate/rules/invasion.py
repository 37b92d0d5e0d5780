"""Checking that a falling population is dying out, and not on its way into a trough.

The run is copied with that population made far rarer. What the copy then does is its growth rate
when rare, averaged over the attractor of the others. It counts as lost only if that is negative,
and like the fall that was seen.
"""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.levels import BURIED
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.window import Window
from ppsens.engine.ranges import LOG_FLOOR
from ppsens.engine.status import Status

# The rate when rare, as a multiple of the rate seen. Outside these, rarity is changing the rate.
_SLOWEST = 0.5
_FASTEST = 2.0

# In levels.
_DROP = 20.0  # below the lowest so far: a factor of 2e-9, too rare to affect the others
_CLEAR_OF_UNDERFLOW = -100.0  # where a buried state that is not held as a logarithm is put
_LOWEST_HOVER = LOG_FLOOR - 30  # how far under the floor a population fed from there may sit

_LEAST_BUDGET = 10_000  # steps, so that a run which has nearly used its own can still be checked


class Decline(NamedTuple):
    """A rule's claim that some populations are dying out."""

    falling: np.ndarray  # (states, runs)
    rate: np.ndarray  # (states, runs): the change of level per unit time that was seen
    duration: np.ndarray  # (runs,): long enough to average over the others' attractor
    fastest: float = _FASTEST


class _Probe(NamedTuple):
    rate: np.ndarray  # (states, runs): the mean change of every level per unit time
    finished: np.ndarray  # (runs,)


def confirm(
    runs: Pending,
    now: Window,
    candidates: np.ndarray,
    decline: Decline,
    closure: np.ndarray | None = None,
) -> np.ndarray:
    """Those of the `candidates` in which every falling state, if there is one, is dying out.

    With `closure`, (states, runs), every level must also end within that of where it began.
    """
    some = (candidates & decline.falling.any(axis=0)).nonzero()[0]
    if not some.size:
        return candidates
    falling = decline.falling[:, some]
    duration = decline.duration[some]
    probe = _make_rare(runs.take(some), falling, now.low[:, some], duration)
    ratio = probe.rate / decline.rate[:, some]
    alike = (ratio >= _SLOWEST) & (ratio <= decline.fastest)
    # There are no two rates to compare once a population has ended, or is below the floor.
    incomparable = (probe.rate == -np.inf) | now.buried[:, some]
    dying = (probe.rate < 0) & (alike | incomparable)
    passed = probe.finished & (dying | ~falling).all(axis=0)
    if closure is not None:
        passed &= ~(abs(probe.rate) * duration > closure[:, some]).any(axis=0)
    confirmed = candidates.copy()
    confirmed[some] = passed
    return confirmed


def _make_rare(runs: Pending, rare: np.ndarray, lowest: np.ndarray, duration: np.ndarray) -> _Probe:
    """Simulate copies of the runs, with the `rare` states far below their `lowest` levels."""
    levels = runs.to_levels(runs.ensemble.y)
    visible = rare & (levels > BURIED)
    # One drop for all keeps their ratios, which matter in stage-structured models.
    drop = _DROP + np.where(visible, levels - np.maximum(lowest, BURIED), 0).max(axis=0)
    start = np.where(visible, levels - drop, levels)
    start[rare & ~visible & ~runs.system.logarithmic[:, None]] = _CLEAR_OF_UNDERFLOW

    copies = runs.ensemble.changed(y=runs.from_levels(start))
    budget = np.maximum(runs.budget, _LEAST_BUDGET)
    copies = copies.advance(copies.t + duration, budget=budget).end
    end = runs.to_levels(copies.y)
    # A population that is slaved to a buried one hovers at the floor, which is no recovery.
    hovering = (start > _LOWEST_HOVER) & (start < BURIED) & (end < BURIED)
    rate = np.where(hovering, -np.inf, (end - start) / duration)
    return _Probe(rate, copies.status == Status.OK)
