"""The first-order indices of each output of a sample."""

from dataclasses import replace

import numpy as np

from ppsens.inputs import repeats
from ppsens.sensitivity.first_order import first_order
from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation.problem import Context, Problem
from ppsens.studies.indices import sampled
from ppsens.studies.indices.compute import Analysis
from ppsens.studies.indices.settings import Settings


def analyse(problem: Problem, settings: Settings, context: Context) -> Analysis[Estimate]:
    analysis = sampled.analyse(problem, settings, context, _shares, by_ranks=False)
    return replace(analysis, inflation=1.0)  # the estimator weighs copies itself


def _shares(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Estimate:
    return first_order(x, y, repeats.shared(x), random)
