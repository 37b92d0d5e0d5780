"""Finding runs that have a rare outcome, and moving them to where it is likeliest.

The search only decides where to sample. A poor one costs runs, and biases nothing unless it misses
a whole way to the outcome. So there are two, which look in different ways.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ppsens.studies.outcomes.rare.event import Event

PARTICLES = 2048
# Scores this many times as large reach far into the tails, and the corners of bounded inputs.
_SCALES = np.array([1.0, 1.5, 2.0, 3.0])
_FIRST_RUNS = 2**15
_MOST_RUNS_AT_ONCE = 2**18

# Subset simulation (Au and Beck 2001): each level keeps the runs with the smallest populations.
_SHARE_KEPT = 0.1
_MOST_LEVELS = 10
_MOVES_PER_LEVEL = 6

_SHORTEST_STEP = 0.02  # for a narrow window in an input; the longest is a fresh draw


def find(event: Event, budget: int, random: np.random.Generator) -> np.ndarray:
    """Points that have the outcome. There are none if the budget ran out first."""
    size = len(event.problem.space.names)
    count = min(_FIRST_RUNS, budget)
    found = [_by_wider_tails(event, count, size, random), _by_falling_levels(event, size, random)]
    while not any(map(len, found)) and event.runs < budget:
        count = min(2 * count, _MOST_RUNS_AT_ONCE, budget - event.runs)
        found.append(_by_wider_tails(event, count, size, random))
    each = [resampled(points, PARTICLES // 2, random) for points in found if len(points)]
    return np.concatenate(each) if each else np.empty((0, size))


def resampled(points: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Each as often as the others, so that none is lost if there is room."""
    return points[np.resize(random.permutation(len(points)), count)]


def moved(
    points: np.ndarray,
    allowed: Callable[[np.ndarray], np.ndarray],
    moves: int,
    random: np.random.Generator,
) -> np.ndarray:
    """By Markov steps that keep the inputs' own distribution, within what is `allowed`.

    Each step is of a random length in a random few inputs, so some suit any shape of region.
    """
    count, size = points.shape
    for _ in range(moves):
        chance = float(size) ** -random.random((count, 1))
        length = _SHORTEST_STEP ** (random.random((count, 1)) ** 2)
        step = length * (random.random(points.shape) < chance)
        tried = np.sqrt(1 - step**2) * points + step * random.standard_normal(points.shape)
        points = np.where(allowed(tried)[:, None], tried, points)
    return points


def _by_wider_tails(event: Event, count: int, size: int, random: np.random.Generator) -> np.ndarray:
    points = np.resize(_SCALES, (count, 1)) * random.standard_normal((count, size))
    return points[event.test(points).yes]


def _by_falling_levels(event: Event, size: int, random: np.random.Generator) -> np.ndarray:
    """Reaches a narrow window within the ranges, if populations shrink on the way to it."""
    points = random.standard_normal((PARTICLES, size))
    levels = event.final_levels(points)
    usual = np.median(np.nan_to_num(levels), axis=1, keepdims=True)

    def height(levels: np.ndarray) -> np.ndarray:
        return np.nan_to_num(levels - usual, nan=np.inf).min(axis=0, initial=np.inf)

    def is_under(bar: float, tried: np.ndarray) -> np.ndarray:
        return height(event.final_levels(tried)) <= bar

    for _ in range(_MOST_LEVELS):
        heights = height(levels)
        bar = np.sort(heights)[int(_SHARE_KEPT * PARTICLES)]
        lowest = resampled(points[heights <= bar], PARTICLES, random)
        points = moved(lowest, partial(is_under, bar), _MOVES_PER_LEVEL, random)
        met = event.test(points).yes
        if met.mean() > _SHARE_KEPT:
            break
        levels = event.final_levels(points)
    return points[met]
