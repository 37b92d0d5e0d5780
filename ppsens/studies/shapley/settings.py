"""The keys of study=shapley."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.inputs.space import Space
from ppsens.keys import key
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.studies.indices.restriction import Restriction
from ppsens.studies.indices.settings import SAMPLE_SIZE, given_key, prepare
from ppsens.studies.shapley import copula
from ppsens.unused import Unused


@dataclass(frozen=True)
class Keys(StudyKeys):
    n: int | None = key(32768, SAMPLE_SIZE, "base rows, a power of 2; each costs inputs + 1 runs")
    given: str | None = given_key()
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    n: int
    runs: int
    correlation: np.ndarray  # (inputs, inputs), of their normal scores
    simulator: Simulator
    conditions: bool
    restriction: Restriction | None = None

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        problem.require_inputs()
        n = designs.power_of_two(keys.n)
        runs = n * (len(problem.space.groups) + 1)
        if (draws := problem.space.draws) is not None:
            if keys.given is not None:
                rule = "Shapley effects among some runs need distributions, and not draws"
                raise refuse("study.given", rule, fix="Use study=first_order.")
            runs = 2 * runs + min(len(draws), copula.MOST_CHECKED)
        simulator, restriction = prepare(problem, runs, keys.given)
        conditions = keys.conditions and simulator.fate
        return cls(n, runs, _correlation(problem.space), simulator, conditions, restriction)

    def unused(self, problem: Problem) -> list[Unused]:
        return [*unused.by_sample(problem, self.simulator), *problem.unused()]


def _correlation(space: Space) -> np.ndarray:
    if space.draws is not None:
        return _correlation_of_draws(space.draws)
    if space.correlation is not None:
        return space.correlation
    return np.eye(len(space.names))


def _correlation_of_draws(draws: np.ndarray) -> np.ndarray:
    matrix = copula.correlation(draws)
    if np.linalg.eigvalsh(matrix)[0] < copula.SINGULAR:
        fix = "Leave it out, or use more draws."
        raise refuse("draws", "one column is determined by the others", fix=fix)
    return matrix
