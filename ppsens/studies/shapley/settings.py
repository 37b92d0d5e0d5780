"""The keys of study=shapley."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.inputs.space import Space, normal_scores
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator
from ppsens.studies.indices.settings import prepare


@dataclass(frozen=True)
class Settings:
    n: int
    runs: int
    correlation: np.ndarray
    simulator: Simulator

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        problem.require_inputs()
        n = designs.power_of_two(section["n"])
        runs = n * (len(problem.space.groups) + 1)
        return cls(n, runs, _correlation(problem.space), prepare(problem, runs))


def _correlation(space: Space) -> np.ndarray:
    if space.draws is None:
        return np.eye(len(space.names)) if space.correlation is None else space.correlation
    from scipy.stats import rankdata

    scores = normal_scores(rankdata(space.draws, axis=0) / (len(space.draws) + 1))
    varies = np.ptp(scores, axis=0) > 0
    matrix = np.eye(len(varies))
    matrix[np.ix_(varies, varies)] = np.corrcoef(scores[:, varies].T)
    if np.linalg.eigvalsh(matrix)[0] < 1e-9:
        raise refuse(
            "draws",
            "one column is determined by the others",
            fix="Leave it out, or use more draws.",
        )
    return matrix
