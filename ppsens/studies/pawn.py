"""study=pawn: how far fixing an input moves the output's distribution function."""

import numpy as np

from ppsens.sensitivity import given_data
from ppsens.studies.common import sampled
from ppsens.studies.common.indices import Measures
from ppsens.studies.common.problem import Context, Findings, Problem

Settings = sampled.Settings


def _measure(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Measures:
    return sampled.over_floor(*given_data.pawn(x, y, random))


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = sampled.run(problem, settings, context, _measure, ("median", "mean", "maximum"))
    found.methods += [
        "PAWN indices (Pianosi and Wagener 2018) use ten slices of each input.",
        sampled.FLOOR_METHOD,
    ]
    return found
