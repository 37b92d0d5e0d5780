"""study=fast: first-order and total indices by the extended Fourier amplitude test."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ppsens import checks
from ppsens.notices import notify
from ppsens.sensitivity import screening
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.simulation.simulator import Simulator
from ppsens.studies.indices import tables as indices

_FEW_VALUES = 10


@dataclass(frozen=True)
class Settings:
    n: int
    repeats: int
    runs: int
    simulator: Simulator

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        problem.require_inputs(independent=True)
        indices.refuse_groups(problem)
        asked, inputs = checks.integer(section["n"], "study.n", 1, 2**22), len(problem.space.names)
        n = max(asked, screening.least_fast_rows(inputs))
        if n != asked:
            notify(f"study.n={asked} was raised to {n}, so that no two inputs share a frequency.")
        repeats = checks.integer(section["repeats"], "study.repeats", 2, 1000)
        return cls(n, repeats, n * repeats * inputs, indices.prepare(problem, n * repeats * inputs))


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
