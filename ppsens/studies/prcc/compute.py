"""The partial rank correlations of one output, and what shows whether they can be trusted."""

from typing import NamedTuple

import numpy as np

from ppsens.errors import refuse
from ppsens.sensitivity import ranks
from ppsens.sensitivity.intervals import Estimate


class Correlations(NamedTuple):
    estimate: Estimate  # (inputs,)
    monotonicity: ranks.Monotonicity


def correlations(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Correlations:
    """From x, (inputs, runs), and y, (runs,)."""
    if ranks.collinear(x):
        rule = "one input is determined by the others, so PRCC cannot part them"
        raise refuse("study.inputs", rule, fix="Leave one of them out.")
    return Correlations(ranks.prcc(x, y, random), ranks.monotonicity(x, y))
