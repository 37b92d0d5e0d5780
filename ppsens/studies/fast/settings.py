"""The keys of study=fast."""

from dataclasses import dataclass
from typing import Any, Self

from ppsens import checks
from ppsens.notices import notify
from ppsens.sensitivity import screening
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator
from ppsens.studies.indices.settings import prepare, refuse_groups


@dataclass(frozen=True)
class Settings:
    n: int
    repeats: int
    runs: int
    simulator: Simulator

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        problem.require_inputs(independent=True)
        refuse_groups(problem)
        asked, inputs = checks.integer(section["n"], "study.n", 1, 2**22), len(problem.space.names)
        n = max(asked, screening.least_fast_rows(inputs))
        if n != asked:
            notify(f"study.n={asked} was raised to {n}, so that no two inputs share a frequency.")
        repeats = checks.integer(section["repeats"], "study.repeats", 2, 1000)
        return cls(n, repeats, n * repeats * inputs, prepare(problem, n * repeats * inputs))
