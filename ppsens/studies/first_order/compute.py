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

_CROSSED = 1.5  # distinct rows for each value of an input; replicates have 1


class Shares(NamedTuple):
    estimate: Estimate  # (inputs,)
    crossed: bool  # whether rows are put together from the same few values, in different ways


def analyse(problem: Problem, settings: Settings, context: Context) -> Analysis[Shares]:
    analysis = sampled.analyse(problem, settings, context, _shares, by_ranks=False)
    return replace(analysis, inflation=1.0)  # the estimator weighs copies itself


def _shares(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Shares:
    shared = repeats.shared(x)
    most_values = max(len(np.unique(own)) for own in x)
    crossed = any(shared) and np.unique(x, axis=1).shape[1] > _CROSSED * most_values
    return Shares(first_order(x, y, shared, random), crossed)
