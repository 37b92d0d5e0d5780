"""study=shapley: shares of variance that add up to 1, and hold for correlated inputs."""

import numpy as np

from ppsens.inputs import designs
from ppsens.inputs.space import normal_scores
from ppsens.sensitivity import shapley
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.indices import tables as indices
from ppsens.studies.shapley.settings import Settings

_ROWS_AT_ONCE = 256  # each needs its own Cholesky factor


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    from scipy.special import ndtr

    space, pieces = problem.space, designs.pieces(settings.n)
    size, groups = len(space.names), list(space.groups.values())
    matrices = [designs.base_matrices(size + len(groups), piece, problem.seed) for piece in pieces]
    a, b = (np.concatenate(parts) for parts in zip(*matrices, strict=True))
    order = np.argsort(a[:, size:], axis=1)
    batch = np.concatenate(
        [np.full(piece.rows, piece.scramble % designs.SCRAMBLES) for piece in pieces]
    )
    first, second = normal_scores(a[:, :size]), normal_scores(b[:, :size])
    blocks = [slice(i, i + _ROWS_AT_ONCE) for i in range(0, settings.n, _ROWS_AT_ONCE)]
    scores = np.concatenate(
        [
            shapley.design(settings.correlation, groups, first[i], second[i], order[i])
            for i in blocks
        ]
    )
    sample, found = indices.evaluate(
        settings.simulator, space.marginals(ndtr(scores.reshape(-1, size))), context
    )

    def measure(y: np.ndarray, whole: np.ndarray) -> indices.Measures:
        effects = shapley.effects(y, order[whole], batch[whole])
        return indices.Measures(
            {"shapley": effects}, ["below 0 is sampling noise" * bool(v < 0) for v in effects.value]
        )

    found.include(
        indices.tabulate(
            "shapley", list(space.groups), sample, len(groups) + 1, measure, ("shapley",)
        )
    )
    found.methods.insert(
        0,
        f"Shapley effects (Owen 2014; Song et al. 2016) were estimated from {settings.n:,} random "
        "orders "
        "of the inputs, with jackknife intervals over independently scrambled Sobol' sequences.",
    )
    if space.draws is not None:
        found.warnings.append(
            "The draws were replaced by their marginals and a Gaussian copula, which cannot hold "
            "curved "
            "or separate clusters of draws. If they have such a shape, use study=delta."
        )
    return found
