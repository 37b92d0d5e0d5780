"""Runs watched block by block, which shows whether their motion has settled and how surely."""

from dataclasses import dataclass, replace

import numpy as np

from ppsens.dynamics.fate.levels import BURIED, resolution
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord
from ppsens.engine.observers import Statistics
from ppsens.engine.status import Status

BLOCKS = 32
#: The blocks that are measured. Those before let a community settle without its rare members.
MEASURED = slice(12, BLOCKS)
#: By which a mean must differ from 0. Errors come from few blocks, and a run is looked at often.
STANDARD_ERRORS = 4.5
ROUND_OFF = 1e-11  # of a level, in a block

# In levels. A rare group is this far below its peak, which leaves it room to grow in a block.
_RARE = 150.0
_DEEPEST = 100.0 + _RARE  # for states that are not held as logarithms, and would underflow
LEAST_DROP = 20.0
_COLLAPSED = 40.0
_MORE_ROOM = 3.0
_LARGEST_CHANGE = 1e6  # stands for the fall of a population that has ended

# Von Neumann's ratio is 2 for independent values, about 0.3 for a random walk and near 0 for a
# trend. At this value a block is about as long as a disturbance lasts.
_LEAST_VON_NEUMANN = 1.2
_FLAT_UNDER_NOISE = 1e-10  # on the noise's grid a solver's error repeats, and is no motion
# A transient is over if it moves this little in the last quarter, and by this share of the third.
_LAST_MOVEMENT = 1e-3
_DYING_AWAY = 0.1
_SLOWING = 0.5
_SAME_RANGE = 1e-3  # of its width
_WHOLE_LOOP = 0.9  # of the swing: a block that sees this much of it is not short
_LEAST_SWELLING = 1e-4  # of a swing, in a quarter

# A population is fading if it falls twentyfold while measured, to 1/20,000 of its peak.
_FADING_FALL = 3.0
_FADING_DEPTH = 10.0
_CHANCE_SHARE = 0.2  # of a state's movement, if its own shocks are to account for it


@dataclass(frozen=True)
class Course(RunRecord):
    """The arrays of levels are (states, blocks, runs)."""

    runs: Pending  # at its end
    block: np.ndarray  # (runs,): the length of each
    opening: np.ndarray
    closing: np.ndarray
    low: np.ndarray
    high: np.ndarray
    shocks: np.ndarray  # how much of each block's change was the noise's own doing
    ratchets: np.ndarray  # (ratchets, blocks, runs): their values at the end of each

    @property
    def finished(self) -> np.ndarray:
        return self.runs.ensemble.status == Status.OK

    @property
    def depth(self) -> np.ndarray:
        """(states, runs): how far each ends below its peak."""
        return self.runs.peak - self.closing[:, -1]

    @property
    def ended(self) -> np.ndarray:
        """(states, runs): the populations that are zero throughout the last block."""
        return self.high[:, -1] == -np.inf

    @property
    def buried(self) -> np.ndarray:
        """(states, runs): those that are too small to read throughout the last block."""
        return ~self.runs.system.logarithmic[:, None] & (self.high[:, -1] < BURIED)

    @property
    def growth(self) -> np.ndarray:
        """Each block's change of level, without the shocks. Those have mean 0, and only blur it."""
        return limited(self.closing - self.opening - self.shocks)

    def steady(self, blocks: slice = MEASURED, slack: float = 0.0) -> np.ndarray:
        """(states, runs): whether each keeps to one range, with no trend, over these blocks.

        The ends of the range may creep by the share `slack` of its width.
        """
        system = self.runs.system
        flat = self._flat
        low = self.low[:, blocks]
        high = self.high[:, blocks]
        creep = flat + slack * (high - low).min(axis=1)
        steady = _trendless(low, creep) & _trendless(high, creep)
        # At one phase of the forcing a trend shows, however wide the swing.
        if self.runs.forced:
            steady &= _trendless(self.closing[:, blocks], flat)
        if not system.terms.random:
            steady |= _same_range(low, high)
        return steady & ~(self.rising & self.shocks.any(axis=1))

    @property
    def rising(self) -> np.ndarray:
        """(states, runs): those that grow by more than chance, apart from their own shocks."""
        return _is_positive(self.growth[:, MEASURED])

    @property
    def drifting(self) -> np.ndarray:
        """(states, runs): those with no shocks that keep going one way, by however little.

        A small share of a state can be a large change: 1% of a temperature in kelvin is 3 degrees.
        """
        growth = self.growth[:, MEASURED]
        return (_is_positive(growth) | _is_positive(-growth)) & ~self.shocks.any(axis=1)

    @property
    def rules_settled(self) -> np.ndarray:
        """(runs,): whether nothing that events remember has a trend, as a capped quota may."""
        sizes = abs(self.ratchets).max(axis=1, keepdims=True)
        shares = np.where(sizes > 0, self.ratchets / sizes, 0.0)[:, MEASURED]
        return np.logical_and.reduce(_trendless(shares, self._flat))

    @property
    def _flat(self) -> float:
        """A change that is no motion at all."""
        system = self.runs.system
        return _FLAT_UNDER_NOISE if system.terms.random else resolution(system.solver)

    @property
    def swelling(self) -> np.ndarray:
        """(states, runs): those whose swings widen, or narrow, from each quarter to the next.

        Blocks that are shorter than a loop look unrelated, and would hide that from `steady`.
        """
        highs = [quarter.max(axis=1) for quarter in np.split(self.high, 4, axis=1)]
        lows = [quarter.min(axis=1) for quarter in np.split(self.low, 4, axis=1)]
        spans = np.array(highs) - lows
        changes = np.diff(spans, axis=0)
        least = _LEAST_SWELLING * spans[-1] + resolution(self.runs.system.solver)
        short = np.median(self.high - self.low, axis=1) < _WHOLE_LOOP * spans.min(axis=0)
        return short & ((changes > least).all(axis=0) | (changes < -least).all(axis=0))

    @property
    def slowing(self) -> np.ndarray:
        """(states, runs): those that move at most half as far in each quarter as in the last."""
        quarters = np.array_split(abs(self.growth[:, MEASURED]), 4, axis=1)
        moved = np.array([quarter.sum(axis=1) for quarter in quarters])
        return np.logical_and.reduce(moved[1:] <= _SLOWING * moved[:-1])

    @property
    def fading(self) -> np.ndarray:
        """(states, runs): the populations that are too rare to matter, and getting rarer."""
        high = self.high[:, MEASURED]
        falling = high[:, 0] - high[:, -1] > _FADING_FALL
        deep = self.runs.peak - high[:, -1] > _FADING_DEPTH
        population = self.runs.system.population[:, None]
        return population & ((falling & deep) | self.buried | self.ended)

    @property
    def adrift(self) -> np.ndarray:
        """(states, runs): those whose movement is no more than their own shocks would explain.

        One that is on its way up from rarity is not, however slowly: it has yet to make its mark.
        """
        chance = np.sqrt((self.shocks[:, MEASURED] ** 2).sum(axis=1))
        return (chance > _CHANCE_SHARE * np.ptp(self.closing[:, MEASURED], axis=1)) & ~self.rising


def limited(change: np.ndarray) -> np.ndarray:
    """A population that has ended, or ends, falls by a large number and not by NaN or infinity."""
    return np.clip(np.nan_to_num(change, nan=-np.inf), -_LARGEST_CHANGE, _LARGEST_CHANGE)


def watch(
    runs: Pending,
    block: np.ndarray,
    rare: np.ndarray | None = None,
    vital: np.ndarray | None = None,
) -> Course:
    """Take the runs through BLOCKS of this length. The masks are (states, runs).

    The `rare` states are kept so. A run is left unfinished once a `vital` state has collapsed.
    """
    start = runs.ensemble.t
    opening, closing, low, high, shocks = np.zeros((5, runs.system.size, BLOCKS, runs.count))
    names = runs.structure.ratchets
    ratchets = np.zeros((len(names), BLOCKS, runs.count))
    drop = np.full(runs.count, LEAST_DROP)
    for number in range(BLOCKS):
        if rare is not None:
            runs = made_rare(runs, rare, drop)
        before = runs.ensemble
        stop = start + (number + 1) * block
        budget = runs.budget
        if vital is not None:
            budget = np.where(
                (vital & (runs.peak - runs.levels > _COLLAPSED)).any(axis=0), 0, budget
            )
        leg = before.advance(stop, statistics=Statistics(before.t, stop), budget=budget)
        opening[:, number] = runs.levels
        closing[:, number] = runs.to_levels(leg.end.y)
        low[:, number] = runs.to_levels(leg.low)
        high[:, number] = runs.to_levels(leg.high)
        shocks[:, number] = leg.end.shocks - before.shocks
        for row, name in enumerate(names):
            ratchets[row, number] = leg.end.memory[name]
        peak = np.fmax(runs.peak, high[:, number])
        runs = replace(runs, ensemble=leg.end, budget=runs.budget - leg.steps, peak=peak)
        if not (leg.end.status == Status.OK).any():
            break
        if rare is not None:
            # A group that became common within the block needs more room than it had.
            common = (rare & (peak - high[:, number] < _RARE / 2)).any(axis=0)
            gain = np.where(rare, limited(closing[:, number] - opening[:, number]), 0).max(axis=0)
            drop = np.where(common, _MORE_ROOM, 1.0) * gain
    return Course(runs, block, opening, closing, low, high, shocks, ratchets)


def made_rare(runs: Pending, rare: np.ndarray, least_drop: np.ndarray) -> Pending:
    """The runs with the `rare` states far below their peaks, and lower by at least `least_drop`.

    One drop for all keeps their ratios, which matter among stages and to ratio dependence.
    """
    levels = runs.levels
    present = rare & (levels > -np.inf)
    height = np.where(present, levels - runs.peak, -np.inf).max(axis=0)
    drop = np.maximum(height + _RARE, least_drop)
    plain = (present & ~runs.system.logarithmic[:, None]).any(axis=0)
    drop = np.where(plain, np.minimum(drop, height + _DEEPEST), drop)
    y = np.where(present, runs.from_levels(levels - drop), runs.ensemble.y)
    return runs.at(runs.ensemble.changed(y=y, revive=False))


def _is_positive(growth: np.ndarray) -> np.ndarray:
    """Of (states, blocks, runs): whether its mean is, beyond chance and round-off."""
    error = growth.std(axis=1, ddof=1) / np.sqrt(growth.shape[1])
    return growth.mean(axis=1) > STANDARD_ERRORS * error + ROUND_OFF


def _same_range(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Of (states, blocks, runs): whether both halves reach the same extremes, and swing between.

    Blocks that are nearly in step with a cycle see it pass slowly by, and take that for a trend.
    """
    lows = [half.min(axis=1) for half in np.split(low, 2, axis=1)]
    highs = [half.max(axis=1) for half in np.split(high, 2, axis=1)]
    shift = np.maximum(abs(lows[1] - lows[0]), abs(highs[1] - highs[0]))
    return shift < _SAME_RANGE * (highs[1] - lows[1])


def _trendless(series: np.ndarray, flat: float | np.ndarray) -> np.ndarray:
    """Of (states, blocks, runs): whether it only fluctuates, or has come to rest."""
    successive = (np.diff(series, axis=1) ** 2).mean(axis=1)
    fluctuates = successive >= _LEAST_VON_NEUMANN * series.var(axis=1, ddof=1)
    quarter = series.shape[1] // 4
    last = np.ptp(series[:, -quarter - 1 :], axis=1)
    earlier = np.ptp(series[:, -2 * quarter - 1 : -quarter], axis=1)
    dies_away = (last <= _LAST_MOVEMENT) & (last <= _DYING_AWAY * earlier)
    return fluctuates | dies_away | (np.maximum(last, earlier) <= flat)
