"""Elementary effects along random paths through a grid of the inputs' quantiles."""

import numpy as np

from ppsens.inputs.space import Space
from ppsens.sensitivity import screening
from ppsens.sensitivity.screening import Effects
from ppsens.simulation.problem import Context, Problem
from ppsens.studies.indices.compute import Analysis, Runner, Sample, measure_each
from ppsens.studies.indices.restriction import Restriction
from ppsens.studies.morris.settings import Settings

# The ends of any other distribution may lie as far out as one likes, and tell nothing of it.
_FLAT = ("uniform", "loguniform")
_LEAST_KEPT = 8  # paths


def analyse(problem: Problem, settings: Settings, context: Context) -> Analysis[Effects]:
    space = problem.space
    paths = screening.morris_design(space.groups, settings.n, settings.levels, problem.seed)
    inputs = space.values(_quantiles(space, paths, settings.levels).reshape(-1, len(space.names)))
    sample = Runner(settings.simulator, space.names, context, settings.restriction)(inputs)
    counted = np.ones(paths.shape[:2], bool)
    if settings.restriction:
        counted = settings.restriction.holds(sample.y).reshape(counted.shape)
        sample = _restricted(sample, settings.restriction, counted)
        paths = paths[counted.any(axis=1)]
        counted = counted[counted.any(axis=1)]

    def measure(y: np.ndarray, whole: np.ndarray) -> Effects:
        own = np.where(counted[whole], y, np.nan)
        return screening.morris(space.groups, paths[whole], own)

    return measure_each(sample, list(space.groups), paths.shape[1], measure, settings.n, None)


def _quantiles(space: Space, paths: np.ndarray, levels: int) -> np.ndarray:
    """The grid runs from 0 to 1. Most distributions take the middles of equal slices instead."""
    flat = np.array([law.kind in _FLAT for law in space.distributions])
    return np.where(flat, np.clip(paths, 0, 1), (paths * (levels - 1) + 0.5) / levels)


def _restricted(sample: Sample, restriction: Restriction, counted: np.ndarray) -> Sample:
    """The paths that have a `counted` run, (paths, runs), which then stands in for their others."""
    used = counted.any(axis=1)
    restriction.require(int(counted.sum()), counted.size, _LEAST_KEPT * counted.shape[1])
    positions = np.arange(counted.size).reshape(counted.shape)
    stand_ins = np.take_along_axis(positions, counted.argmax(axis=1, keepdims=True), axis=1)
    runs = np.where(counted, positions, stand_ins)[used].ravel()
    return sample.take(runs).among(restriction, counted.ravel())
