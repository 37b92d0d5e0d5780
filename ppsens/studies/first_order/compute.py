"""The first-order indices of each output of a sample."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppsens.inputs import repeats
from ppsens.sensitivity.first_order import first_order
from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation.problem import Context, Problem
from ppsens.studies.indices import sampled
from ppsens.studies.indices.compute import Analysis
from ppsens.studies.indices.settings import Settings

_TIED = 4.5  # standard errors of a rank correlation, beyond which two inputs are not independent


class Shares(NamedTuple):
    estimate: Estimate  # (inputs,)
    dependent: bool  # whether some inputs are clearly correlated in the sample


def analyse(problem: Problem, settings: Settings, context: Context) -> Analysis[Shares]:
    analysis = sampled.analyse(problem, settings, context, _shares, by_ranks=False)
    return replace(analysis, inflation=1.0)  # the estimator weighs copies itself


def _shares(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Shares:
    from scipy.stats import rankdata

    # A copy would be its own nearest neighbour in every input.
    rows, copies = repeats.distinct(np.vstack([x, y]))
    if len(repeats.distinct(x)[0]) == len(y):
        rows = np.arange(len(y))
        copies = np.ones(len(y), int)
    with np.errstate(all="ignore"):
        ties = np.atleast_2d(np.corrcoef(rankdata(x[:, rows], axis=1)))
    dependent = (abs(np.triu(ties, 1)) > _TIED / np.sqrt(len(rows))).any()
    return Shares(first_order(x[:, rows], y[rows], copies, random), bool(dependent))
