"""The keys of study=shapley."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.inputs.space import Space, normal_scores
from ppsens.keys import key
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.studies.indices.settings import SAMPLE_SIZE, prepare
from ppsens.unused import Unused

_SINGULAR = 1e-9  # with an eigenvalue below this, some inputs leave another no freedom


@dataclass(frozen=True)
class Keys(StudyKeys):
    n: int | None = key(32768, SAMPLE_SIZE, "base rows, a power of 2; each costs inputs + 1 runs")
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    n: int
    runs: int
    correlation: np.ndarray  # (inputs, inputs), of their normal scores
    simulator: Simulator
    conditions: bool

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        problem.require_inputs()
        n = designs.power_of_two(keys.n)
        runs = n * (len(problem.space.groups) + 1)
        simulator = prepare(problem, runs)
        return cls(
            n, runs, _correlation(problem.space), simulator, keys.conditions and simulator.fate
        )

    def unused(self, problem: Problem) -> list[Unused]:
        return [*unused.by_sample(problem, self.simulator), *problem.unused()]


def _correlation(space: Space) -> np.ndarray:
    if space.draws is not None:
        return _correlation_of_draws(space.draws)
    if space.correlation is not None:
        return space.correlation
    return np.eye(len(space.names))


def _correlation_of_draws(draws: np.ndarray) -> np.ndarray:
    """Of the Gaussian copula that fits draws, (draws, inputs). A constant is tied to nothing."""
    from scipy.stats import rankdata

    scores = normal_scores(rankdata(draws, axis=0) / (len(draws) + 1))
    varies = np.ptp(scores, axis=0) > 0
    matrix = np.eye(len(varies))
    matrix[np.ix_(varies, varies)] = np.corrcoef(scores[:, varies].T)
    if np.linalg.eigvalsh(matrix)[0] < _SINGULAR:
        fix = "Leave it out, or use more draws."
        raise refuse("draws", "one column is determined by the others", fix=fix)
    return matrix
