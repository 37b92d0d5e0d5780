"""The extended FAST, repeated with random phases."""

from typing import NamedTuple

import numpy as np

from ppsens.sensitivity import hidden, screening
from ppsens.simulation.problem import Context, Problem
from ppsens.studies.fast.settings import Settings
from ppsens.studies.indices.compute import Analysis, Runner, measure_each

_FEW_VALUES = 10  # an output with fewer moves in steps, whose harmonics fade slowly


class Spectrum(NamedTuple):
    shares: screening.Shares
    jumps: bool  # whether the output takes only a few values


def analyse(problem: Problem, settings: Settings, context: Context) -> Analysis[Spectrum]:
    names = problem.space.names
    repeats = screening.fast_design(len(names), settings.n, settings.repeats, problem.seed)
    inputs = problem.space.values(repeats.reshape(-1, len(names)))
    sample = Runner(settings.simulator, names, context)(inputs)

    def measure(y: np.ndarray, whole: np.ndarray) -> Spectrum:
        return Spectrum(screening.fast(len(names), y), jumps=len(np.unique(y)) < _FEW_VALUES)

    def first_curves(y: np.ndarray) -> np.ndarray:
        return y[:, : settings.n].ravel()

    def hiding(y: np.ndarray, whole: np.ndarray) -> np.ndarray:
        x = repeats[whole, : settings.n].reshape(-1, len(names))
        return hidden.in_sample(x.T, first_curves(y))

    block = repeats.shape[1]
    return measure_each(sample, names, block, measure, settings.n, first_curves, hiding)
