"""Checking that a falling population is dying out, and not on its way into a trough.

The run is copied with that population made far rarer. What the copy then does is its growth rate
when rare, averaged over the attractor of the others. It counts as lost only if that is negative,
and like the fall that was seen, and if it is already scarce.
"""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.course import made_rare
from ppsens.dynamics.fate.levels import BURIED
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.window import Summary, Window
from ppsens.engine.status import Status

# The rate when rare, as a multiple of the rate seen. Outside these, rarity is changing the rate.
SLOWEST = 0.5
FASTEST = 2.0

# In levels.
#: Below its peak: about a thousandth. A commoner population may be sinking to a level of its own.
SCARCE = 7.0
_DROP = 20.0  # below the lowest so far: a factor of 2e-9, too rare to affect the others
_TOGETHER = 1e-3  # a change of a ratio, over a whole stretch, that leads nowhere
_PARTED = 35.0  # a ratio of 1e15, which no difference of units accounts for
_CLEAR_FALL = 3.0  # of a peak from one window to the next: twentyfold

_LEAST_BUDGET = 10_000  # steps, so that a run which has nearly used its own can still be checked


class Decline(NamedTuple):
    """A rule's claim that some populations are dying out."""

    falling: np.ndarray  # (states, runs)
    rate: np.ndarray  # (states, runs): the change of level per unit time that was seen
    duration: np.ndarray  # (runs,): long enough to average over the others' attractor
    fastest: float = FASTEST


class _Probe(NamedTuple):
    rate: np.ndarray  # (states, runs): the mean change of every level per unit time
    sound: np.ndarray  # (runs,): whether it finished, under rules that had stopped changing


def falling_since(runs: Pending, now: Window, before: Summary) -> np.ndarray:
    """(states, runs): the populations whose peak and level have both clearly dropped."""
    dropped = (before.high - now.high > _CLEAR_FALL) & (now.drift < -_CLEAR_FALL)
    return runs.system.population[:, None] & (dropped | now.buried)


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
    alike = (ratio >= SLOWEST) & (ratio <= decline.fastest)
    # There are no two rates to compare once a population has ended, or is too small to read.
    incomparable = _unreadable(runs, now.last)[:, some]
    scarce = (runs.peak - now.last > SCARCE)[:, some]
    dying = (probe.rate < 0) & scarce & (alike | incomparable)
    passed = probe.sound & (dying | ~falling).all(axis=0)
    fall = decline.rate[:, some] * duration
    passed &= ratios_settled(runs.take(some), falling & ~incomparable, fall, np.zeros_like(fall))
    if closure is not None:
        passed &= ~(abs(probe.rate) * duration > closure[:, some]).any(axis=0)
    confirmed = candidates.copy()
    confirmed[some] = passed
    return confirmed


def ratios_settled(
    runs: Pending,
    falling: np.ndarray,
    change: np.ndarray,
    margin: np.ndarray,
    tried_lower: np.ndarray | float = 0.0,
) -> np.ndarray:
    """(runs,): whether no ratio of `falling` populations is on its way to turning their decline.

    Under ratio dependence prey may fall steadily while predators outnumber them, and recover once
    the predators have fallen further. So each pair must be falling together, or have parted for
    good. The arrays are (states, runs): a recent `change` of level, its `margin`, and by how many
    levels a state was `tried_lower` and found to fall there too.
    """
    settled = np.ones(runs.count, bool)
    levels = runs.levels
    lowest = levels - tried_lower
    for a, b in np.argwhere(runs.structure.rivals):
        overtaking = change[b] - change[a] > _TOGETHER + margin[a] + margin[b]
        parted = levels[b] - lowest[a] > _PARTED
        settled &= ~(falling[a] & falling[b] & overtaking & ~parted)
    return settled


def _unreadable(runs: Pending, levels: np.ndarray) -> np.ndarray:
    return (levels == -np.inf) | ((levels < BURIED) & ~runs.system.logarithmic[:, None])


def _make_rare(runs: Pending, rare: np.ndarray, lowest: np.ndarray, duration: np.ndarray) -> _Probe:
    """Simulate copies of the runs, with the `rare` states far below their `lowest` levels."""
    above = np.where(rare & np.isfinite(lowest), runs.levels - lowest, 0.0)
    copies = made_rare(runs, rare, _DROP + above.max(axis=0))
    start = copies.ensemble
    end = start.advance(start.t + duration, budget=np.maximum(runs.budget, _LEAST_BUDGET)).end
    levels = runs.to_levels(end.y)
    rate = np.where(rare & _unreadable(runs, levels), -np.inf, (levels - copies.levels) / duration)
    # A harvest that is being cut back a little each year may yet let a population recover.
    sound = end.status == Status.OK
    for name in runs.structure.ratchets:
        sound &= np.isclose(end.memory[name], start.memory[name], atol=0)
    return _Probe(rate, sound)
