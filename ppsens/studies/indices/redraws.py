"""Designs for variance-based indices among the runs that study.given keeps.

Those runs' inputs are not independent, so rows cannot be crossed. Instead some inputs of a kept run
are drawn again, given the others, until the new run is kept too. Half the squared change in an
output then estimates the variance that those inputs leave open among such runs.
"""

from typing import NamedTuple

import numpy as np

from ppsens.inputs.space import Inputs, Space
from ppsens.studies.indices.compute import Runner, Sample

# Each round doubles the tries, up to a total of 4,095. What is still open then has no value.
_ROUNDS = 12
_MOST_RUNS_IN_ROUND = 2**18
_ROWS_AT_ONCE = 4096  # bounds the memory, as each row has its own system of equations
_LEAST_KEPT = 32
_PURPOSE = 2**33  # keeps this seed apart from those of the design's scrambles


class Redrawn(NamedTuple):
    sample: Sample  # in blocks: a kept run, and then one for each of its sets
    kept: np.ndarray  # marks the base rows that have a block


def redraw(
    runner: Runner,
    space: Space,
    correlation: np.ndarray,
    scores: np.ndarray,
    sets: np.ndarray,
    seed: int,
) -> Redrawn:
    """From base rows of normal `scores`, (rows, inputs), which have this `correlation`.

    `sets`, (rows, sets, inputs), marks the inputs to be drawn again.
    """
    restriction = runner.restriction
    assert restriction
    random = np.random.default_rng([seed, _PURPOSE])
    base = runner(_values(space, scores))
    kept = restriction.holds(base.y)
    restriction.require(int(kept.sum()), len(kept), _LEAST_KEPT)

    count = sets.shape[1]
    origins = np.repeat(scores[kept], count, axis=0)
    masks = sets[kept].reshape(origins.shape)
    y = np.full((len(base.y), len(origins)), np.nan)
    waiting = np.arange(len(origins))
    for number in range(_ROUNDS):
        tries = max(min(2**number, _MOST_RUNS_IN_ROUND // len(waiting)), 1)
        each = np.repeat(waiting, tries)
        tried = runner(_values(space, _given(correlation, origins[each], masks[each], random))).y
        holds = restriction.holds(tried).reshape(len(waiting), tries)
        done = holds.any(axis=1)
        y[:, waiting[done]] = tried[
            :, (tries * np.arange(len(waiting)) + holds.argmax(axis=1))[done]
        ]
        waiting = waiting[~done]
        if not waiting.size:
            break

    blocks = np.concatenate([base.y[:, kept, None], y.reshape(len(y), -1, count)], axis=2)
    noise = np.repeat(base.noise[:, kept], count + 1, axis=1)
    sample = Sample(base.outputs, blocks.reshape(len(y), -1), noise, base.source)
    return Redrawn(sample.among(restriction, kept), kept)


def _values(space: Space, scores: np.ndarray) -> Inputs:
    from scipy.special import ndtr

    return space.marginals(ndtr(scores))


def _given(
    correlation: np.ndarray, origins: np.ndarray, masks: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """(rows, inputs): the `origins`, with the marked scores drawn again given the others.

    A fresh draw of them all is moved by its regression on those that are to stay.
    """
    size = len(correlation)
    fresh = random.standard_normal(origins.shape) @ np.linalg.cholesky(correlation).T
    if (correlation != np.eye(size)).any():
        for start in range(0, len(fresh), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            stay = ~masks[rows]
            among = np.where(stay[:, :, None] & stay[:, None], correlation, np.eye(size))
            gaps = (origins[rows] - fresh[rows]) * stay
            fresh[rows] += np.linalg.solve(among, gaps[:, :, None])[:, :, 0] @ correlation
    return np.where(masks, fresh, origins)
