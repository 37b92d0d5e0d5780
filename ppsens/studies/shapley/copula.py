"""The Gaussian copula that stands in for joint draws, and whether it can."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppsens.inputs.space import Inputs, Space, normal_scores
from ppsens.sensitivity.regional import separation
from ppsens.sensitivity.tails import Tail

SINGULAR = 1e-9  # with an eigenvalue below this, some inputs leave another no freedom
MOST_CHECKED = 8192  # draws

# A misfit counts if it is beyond chance, and large enough to move a share by some hundredths.
_STANDARD_ERRORS = 3.0
_LEAST_CHANGE_OF_VARIANCE = 0.1  # in its logarithm
_LEAST_DISTANCE = 0.03  # Kolmogorov-Smirnov


class Misfit(NamedTuple):
    """Of an output under the copula, beside that over the draws themselves."""

    variance_ratio: float
    distance: float


def correlation(draws: np.ndarray) -> np.ndarray:
    """Of the copula that fits draws, (draws, inputs). A constant is tied to nothing."""
    from scipy.stats import rankdata

    scores = normal_scores(rankdata(draws, axis=0) / (len(draws) + 1))
    varies = np.ptp(scores, axis=0) > 0
    matrix = np.eye(len(varies))
    matrix[np.ix_(varies, varies)] = np.corrcoef(scores[:, varies].T)
    return matrix


def some_draws(space: Space) -> Inputs:
    assert space.draws is not None
    stride = -(-len(space.draws) // MOST_CHECKED)
    return dict(zip(space.names, space.draws[::stride].T.copy(), strict=True))


def resampled(space: Space, random: np.random.Generator) -> tuple[Space, np.ndarray]:
    """Other draws, as many as the real ones are worth, and the correlation of their copula."""
    assert space.draws is not None
    draws = space.draws[random.integers(len(space.draws), size=round(space.independent_draws))]
    matrix = correlation(draws)
    # A few draws, some of them copies, may lie in a plane.
    return replace(space, draws=draws), (1 - SINGULAR) * matrix + SINGULAR * np.eye(len(matrix))


def misfit(actual: np.ndarray, modelled: np.ndarray, draws: float) -> Misfit | None:
    """From an output's values over the draws, which are worth so many, and under the copula."""
    actual = actual[np.isfinite(actual)]
    modelled = modelled[np.isfinite(modelled)]
    if not (actual.size and np.ptp(actual)):
        return Misfit(np.inf, 1.0)
    unit = abs(modelled).max()
    ratio = float((modelled / unit).var() / (actual / unit).var())
    dependence = max(len(actual) / draws, 1)
    # A variance's relative error is the root of one over the runs that carry it. Under the copula
    # an outlier may be the very misfit, so it is not let widen the test.
    carriers = Tail.about_mean(actual).effective
    error = np.sqrt((dependence + len(actual) / len(modelled)) / carriers)
    apart = separation(actual, modelled, 1 / dependence)
    if abs(np.log(ratio)) > max(_STANDARD_ERRORS * error, _LEAST_CHANGE_OF_VARIANCE):
        return Misfit(ratio, apart.distance)
    if apart.low > _LEAST_DISTANCE:
        return Misfit(ratio, apart.distance)
    return None
