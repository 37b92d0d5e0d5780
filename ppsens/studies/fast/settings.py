"""The keys of study=fast."""

from dataclasses import dataclass
from typing import Self

from ppsens.errors import refuse
from ppsens.keys import TEXT, key, optional, whole
from ppsens.notices import notify
from ppsens.sensitivity import screening
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.studies.indices.settings import prepare, refuse_groups
from ppsens.unused import Unused


@dataclass(frozen=True)
class Keys(StudyKeys):
    n: int = key(2048, whole(1, 2**22), "runs for each input in each repeat")
    repeats: int = key(8, whole(2, 1000), "with random phases; they give the intervals")
    given: str | None = key(None, optional(TEXT), "is refused; study=sobol takes it")
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    n: int
    repeats: int
    runs: int
    simulator: Simulator
    conditions: bool

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        if keys.given is not None:
            rule = "FAST needs every run along its curves"
            raise refuse("study.given", rule, fix="Use study=sobol, which gives the same indices.")
        problem.require_inputs(independent=True)
        refuse_groups(problem)
        inputs = len(problem.space.names)
        n = max(keys.n, screening.least_fast_rows(inputs))
        if n != keys.n:
            notify(f"study.n={keys.n} was raised to {n}, so that no two inputs share a frequency.")
        runs = n * keys.repeats * inputs
        simulator, _ = prepare(problem, runs)
        return cls(n, keys.repeats, runs, simulator, keys.conditions and simulator.fate)

    def unused(self, problem: Problem) -> list[Unused]:
        return [*unused.by_sample(problem, self.simulator), *problem.unused()]
