"""The keys of study=morris."""

from dataclasses import dataclass
from typing import Any, Self

from ppsens import checks
from ppsens.errors import refuse
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator
from ppsens.studies.indices.settings import prepare


@dataclass(frozen=True)
class Settings:
    n: int
    levels: int
    runs: int
    simulator: Simulator

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        problem.require_inputs(independent=True)
        n = checks.integer(section["n"], "study.n", 4, 100_000)
        levels = checks.integer(section["levels"], "study.levels", 2, 1000)
        if levels % 2:
            raise refuse("study.levels", "must be even", got=levels, fix=f"Use {levels + 1}.")
        if len(problem.space.groups) == 1 < len(problem.space.names):
            raise refuse("uncertain", "one group leaves nothing to rank", fix="Split it.")
        runs = n * (len(problem.space.groups) + 1)
        return cls(n, levels, runs, prepare(problem, runs))
