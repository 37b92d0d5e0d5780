"""Shapley effects, from a design of scrambled Sobol' sequences."""

import numpy as np

from ppsens.inputs import designs
from ppsens.inputs.space import normal_scores
from ppsens.sensitivity import shapley
from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation.problem import Context, Problem
from ppsens.studies.indices.compute import Analysis, measure_each, simulate
from ppsens.studies.shapley.settings import Settings

_ROWS_AT_ONCE = 256  # bounds the memory, as each row needs its own Cholesky factor


def analyse(problem: Problem, settings: Settings, context: Context) -> Analysis[Estimate]:
    from scipy.special import ndtr

    space = problem.space
    size = len(space.names)
    groups = list(space.groups.values())
    pieces = designs.pieces(settings.n)
    batch = np.concatenate([np.full(piece.rows, piece.batch) for piece in pieces])

    # A column for each input, and one for each group, which puts the groups in a random order.
    matrices = [designs.base_matrices(size + len(groups), piece, problem.seed) for piece in pieces]
    a, b = np.concatenate(matrices, axis=1)
    order = np.argsort(a[:, size:], axis=1)
    first = normal_scores(a[:, :size])
    second = normal_scores(b[:, :size])

    scores = np.empty((settings.n, len(groups) + 1, size))
    for start in range(0, settings.n, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        scores[rows] = shapley.design(
            settings.correlation, groups, first[rows], second[rows], order[rows]
        )
    inputs = space.marginals(ndtr(scores.reshape(-1, size)))
    sample = simulate(settings.simulator, inputs, context)

    def measure(y: np.ndarray, whole: np.ndarray) -> Estimate:
        return shapley.effects(y, order[whole], batch[whole])

    return measure_each(sample, list(space.groups), len(groups) + 1, measure)
