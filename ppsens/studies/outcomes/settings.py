"""The keys of study=outcomes."""

from dataclasses import dataclass
from typing import Self

from ppsens.inputs import designs
from ppsens.keys import key
from ppsens.simulation.problem import Problem
from ppsens.simulation.sampling import keeps_runs
from ppsens.simulation.simulator import ModelSimulator
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.studies.indices.settings import SAMPLE_SIZE, keep_runs_key
from ppsens.unused import Unused


@dataclass(frozen=True)
class Keys(StudyKeys):
    n: int | None = key(32768, SAMPLE_SIZE, "runs, a power of 2")
    keep_runs: object = keep_runs_key()
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    runs: int
    keep_runs: bool
    simulator: ModelSimulator
    conditions: bool

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        simulator = ModelSimulator(problem, fate=True)
        problem.require_inputs()
        n = designs.power_of_two(keys.n)
        return cls(n, keeps_runs(keys.keep_runs, n), simulator, keys.conditions)

    def unused(self, problem: Problem) -> list[Unused]:
        return [
            unused.groups(problem),
            *unused.by_sample(problem, self.simulator),
            *problem.unused(),
        ]
