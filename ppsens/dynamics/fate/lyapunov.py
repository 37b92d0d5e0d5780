"""The largest Lyapunov exponent, from a twin that is pulled back beside its run after each block.

This is the method of Benettin, Galgani and Strelcyn (1976). It needs no derivatives, so it serves
schemes, events and noise alike. Distances are in levels.
"""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.course import BLOCKS
from ppsens.dynamics.fate.pending import Pending
from ppsens.engine.status import Status

# The twin starts this many tolerances away, so that the solver's error is not what parts them.
_GAP_IN_TOLERANCES = 100
_LEAST_GAP = 1e-7
_LEAST_DISTANCE = 1e-15  # round-off

_ALIGNING = 3  # blocks in which the twin turns towards the direction of fastest growth
# E-folds from the first few blocks to the latest few. On a cycle or a torus the gap swells and
# shrinks with the speed of the motion, but does not keep on doing either.
_COMPARED = 5
_CLEAR_CHANGE = 5.0


class Divergence(NamedTuple):
    """Masks of runs. In those that are in neither, the exponent cannot be told from 0."""

    chaotic: np.ndarray
    contracting: np.ndarray


def divergence(runs: Pending, block: np.ndarray, free: np.ndarray) -> Divergence:
    """The sign of the exponent of the `free` states, over up to BLOCKS of this length."""
    twins = Twins(runs, block, free)
    motion = Divergence(np.zeros(runs.count, bool), np.zeros(runs.count, bool))
    totals = [np.zeros(runs.count)]
    for _ in range(BLOCKS):
        totals.append(totals[-1] + twins.step())
        if len(totals) < 2 * _COMPARED:
            continue
        compared = max(_COMPARED, len(totals) // 4)
        early = np.array(totals[:compared])
        late = np.array(totals[-compared:])
        motion.chaotic[late.min(axis=0) - early.max(axis=0) > _CLEAR_CHANGE] = True
        motion.contracting[early.min(axis=0) - late.max(axis=0) > _CLEAR_CHANGE] = True
        twins.going &= ~motion.chaotic & ~motion.contracting
        if not twins.going.any():
            break
    return motion


def separations(runs: Pending, block: np.ndarray, free: np.ndarray, blocks: int) -> np.ndarray:
    """(blocks, runs), from `Twins.step`."""
    twins = Twins(runs, block, free)
    return np.array([twins.step() for _ in range(blocks)])


class Twins:
    """Runs, each with a twin that differs a little in the `free` states, (states, runs)."""

    def __init__(self, runs: Pending, block: np.ndarray, free: np.ndarray) -> None:
        solver = runs.system.solver
        self._gap = max(0 if solver.fixed else _GAP_IN_TOLERANCES * solver.rtol, _LEAST_GAP)
        self._block = block
        self._free = free
        self._pair = runs.take(np.tile(np.arange(runs.count), 2))
        # No simple direction will do, as it might be one that a symmetry preserves.
        first = np.sin(np.arange(1.0, runs.system.size + 1))[:, None] * free
        self._first_direction = first / np.linalg.norm(first, axis=0)
        self._put_beside(self._first_direction, np.zeros(runs.count))
        #: The runs that are still wanted.
        self.going = np.ones(runs.count, bool)
        for _ in range(_ALIGNING):
            self.step()

    def step(self) -> np.ndarray:
        """(runs,): the e-folds by which each twin draws away in a block. NaN once either fails."""
        start = self._pair.ensemble
        end = start.advance(start.t + np.tile(self._block * self.going, 2)).end
        self._pair = self._pair.at(end)
        own, twin = np.split(self._pair.levels, 2, axis=1)
        difference = np.where(self._free & np.isfinite(twin - own), twin - own, 0.0)
        distance = np.linalg.norm(difference, axis=0)
        apart = distance > _LEAST_DISTANCE
        direction = np.where(apart, difference / distance, self._first_direction)
        self._put_beside(direction, np.where(apart, self._gap / distance, 0.0))
        sound = (end.status == Status.OK).reshape(2, -1).all(axis=0)
        return np.where(sound, np.log(np.fmax(distance, _LEAST_DISTANCE) / self._gap), np.nan)

    def _put_beside(self, direction: np.ndarray, factor: np.ndarray) -> None:
        """`factor` scales the difference in what events remember, as that in the states is."""
        pair = self._pair
        own = np.split(pair.levels, 2, axis=1)[0]
        y = pair.from_levels(np.hstack([own, own + self._gap * direction]))
        memory = {}
        for name, values in pair.ensemble.memory.items():
            ours, theirs = np.split(values, 2)
            memory[name] = np.concatenate([ours, ours + factor * (theirs - ours)])
        self._pair = pair.at(pair.ensemble.changed(y=y, revive=False).remembering(memory))
