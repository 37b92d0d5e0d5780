"""study=pawn: how far fixing an input moves the output's distribution function."""

import numpy as np

from ppsens.sensitivity import given_data
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.indices import sampled
from ppsens.studies.indices.settings import Settings
from ppsens.studies.indices.tables import Measures


def _measure(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Measures:
    return sampled.over_floor(*given_data.pawn(x, y, random))


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = sampled.run(problem, settings, context, _measure, ("median", "mean", "maximum"))
    found.methods += [
        "PAWN indices (Pianosi and Wagener 2018) use ten slices of each input.",
        sampled.FLOOR_METHOD,
    ]
    return found
