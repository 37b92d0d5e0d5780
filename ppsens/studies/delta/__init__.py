"""study=delta: how far fixing an input moves the output's density."""

import numpy as np

from ppsens.sensitivity import given_data
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.indices import sampled
from ppsens.studies.indices.settings import Settings
from ppsens.studies.indices.tables import Measures


def _measure(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Measures:
    return sampled.over_floor(*given_data.delta(x, y, random))


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = sampled.run(problem, settings, context, _measure, ("delta",))
    found.methods += [
        "Delta (Borgonovo 2007) was estimated from the output's normal scores as in Plischke et "
        "al. "
        "(2013). Smoothing makes a large delta somewhat too small, which the interval leaves out.",
        sampled.FLOOR_METHOD,
    ]
    return found
