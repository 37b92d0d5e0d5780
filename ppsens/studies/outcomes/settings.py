"""The keys of study=outcomes."""

from dataclasses import dataclass
from typing import Any, Self

from ppsens.inputs import designs
from ppsens.simulation.problem import Problem
from ppsens.simulation.sampling import keeps_runs
from ppsens.simulation.simulator import ModelSimulator


@dataclass(frozen=True)
class Settings:
    runs: int
    keep_runs: bool
    simulator: ModelSimulator

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        simulator = ModelSimulator(problem, fate=True)
        problem.require_inputs()
        n = designs.power_of_two(section["n"])
        return cls(n, keeps_runs(section["keep_runs"], n), simulator)
