"""The keys of study=morris."""

from dataclasses import dataclass
from typing import Self

from ppsens.errors import refuse
from ppsens.keys import key, whole
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.studies.indices.restriction import Restriction
from ppsens.studies.indices.settings import given_key, prepare
from ppsens.unused import Unused


@dataclass(frozen=True)
class Keys(StudyKeys):
    n: int = key(512, whole(4, 100_000), "paths; each costs inputs + 1 runs")
    levels: int = key(8, whole(2, 1000), "of the grid, an even number")
    given: str | None = given_key()
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    n: int
    levels: int
    runs: int
    simulator: Simulator
    conditions: bool
    restriction: Restriction | None = None

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        problem.require_inputs(independent=True)
        problem.require_ordered("morris")
        if keys.levels % 2:
            fix = f"Use {keys.levels + 1}."
            raise refuse("study.levels", "must be even", got=keys.levels, fix=fix)
        factors = len(problem.space.groups)
        if factors == 1 and len(problem.space.names) > 1:
            raise refuse("uncertain", "one group leaves nothing to rank", fix="Split it.")
        runs = keys.n * (factors + 1)
        simulator, restriction = prepare(problem, runs, keys.given)
        return cls(
            keys.n, keys.levels, runs, simulator, keys.conditions and simulator.fate, restriction
        )

    def unused(self, problem: Problem) -> list[Unused]:
        return [*unused.by_sample(problem, self.simulator), *problem.unused()]
