"""study=fast: first-order and total indices by the extended Fourier amplitude test."""

import numpy as np

from ppsens.sensitivity import screening
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.fast.settings import Settings
from ppsens.studies.indices import tables as indices

_FEW_VALUES = 10


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    names = problem.space.names
    unit = screening.fast_design(len(names), settings.n, settings.repeats, problem.seed)
    sample, found = indices.evaluate(
        settings.simulator, problem.space.values(unit.reshape(-1, len(names))), context
    )

    def measure(y: np.ndarray, _: np.ndarray) -> indices.Measures:
        both = screening.fast(len(names), y)
        result = indices.Measures({"ST": both["ST"], "S1": both["S1"]})
        if len(np.unique(y)) < _FEW_VALUES:
            result.warnings.append(
                "it jumps between a few values, which spreads over frequencies that FAST "
                "misreads: S1 "
                "comes out too low and ST too high. Use study=sobol."
            )
        return result

    found.include(indices.tabulate("fast", names, sample, unit.shape[1], measure, ("ST", "S1")))
    found.methods.insert(
        0,
        f"The extended FAST (Saltelli et al. 1999) was run with SALib (Herman and Usher 2017) "
        f"{settings.repeats} times with random phases. Intervals come from those repeats, and "
        "leave "
        f"out the bias of counting only {screening.HARMONICS} harmonics.",
    )
    return found
