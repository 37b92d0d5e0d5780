"""Elementary effects along random paths through a grid of the inputs' quantiles."""

import numpy as np

from ppsens.sensitivity import screening
from ppsens.sensitivity.screening import Effects
from ppsens.simulation.problem import Context, Problem
from ppsens.studies.indices.compute import Analysis, measure_each, simulate
from ppsens.studies.morris.settings import Settings


def analyse(problem: Problem, settings: Settings, context: Context) -> Analysis[Effects]:
    space = problem.space
    levels = settings.levels
    paths = screening.morris_design(space.groups, settings.n, levels, problem.seed)
    # The grid includes quantiles 0 and 1, so an unbounded input takes the middles of equal slices.
    bounded = np.array([np.isfinite(law.support).all() for law in space.distributions])
    quantiles = np.where(bounded, np.clip(paths, 0, 1), (paths * (levels - 1) + 0.5) / levels)
    inputs = space.values(quantiles.reshape(-1, len(space.names)))
    sample = simulate(settings.simulator, inputs, context)

    def measure(y: np.ndarray, whole: np.ndarray) -> Effects:
        return screening.morris(space.groups, paths[whole], y, levels, problem.seed)

    return measure_each(sample, list(space.groups), paths.shape[1], measure)
