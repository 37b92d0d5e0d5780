"""The keys of study=equilibria."""

from dataclasses import dataclass
from typing import Any, Self

from ppsens import checks
from ppsens.dynamics.faces import Conditions, conditions_of
from ppsens.engine.system import system_for
from ppsens.simulation.problem import Problem

COLUMNS = (
    "stable",
    "type",
    "max_real",
    "eigenvalues",
    "note",
    "spectral_radius",
    "map_stable",
    "dt_limit",
)


@dataclass(frozen=True)
class Settings:
    starts: int
    conditions: Conditions
    runs = 0

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        problem.require_free(COLUMNS, "equilibria.csv")
        problem.note_nominal_values()
        conditions = conditions_of(system_for(problem.model, problem.solver, ()))
        return cls(checks.integer(section["starts"], "study.starts", 8, 100_000), conditions)
