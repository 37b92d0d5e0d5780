"""The keys of study=equilibria."""

from dataclasses import dataclass
from typing import Self

from ppsens.dynamics.continuation.faces import Conditions, conditions_of
from ppsens.engine.system import system_for
from ppsens.keys import key, whole
from ppsens.simulation.problem import Problem
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings
from ppsens.unused import Unused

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
class Keys(StudyKeys):
    starts: int = key(
        600, whole(8, 100_000), "of Newton's method, for each combination of absent populations"
    )


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    starts: int
    conditions: Conditions

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        problem.require_free(COLUMNS, "equilibria.csv")
        problem.note_nominal_values()
        return cls(keys.starts, conditions_of(system_for(problem.model, problem.solver, ())))

    @property
    def runs(self) -> int:
        return 0

    def unused(self, problem: Problem) -> list[Unused]:
        # A fixed-step scheme does apply: its own stability is reported.
        adaptive = (
            [] if problem.solver.fixed else ["solver.method", "solver.rtol", "solver.max_step"]
        )
        return [
            Unused(
                [*adaptive, "solver.max_steps", "time.end"],
                "equilibria are solved for, and only one with no Jacobian is tested by runs",
            ),
            Unused(["outputs", "time.window"], "study=equilibria takes nothing from runs"),
            Unused(["model.initial"], "equilibria do not depend on the start"),
            Unused(["seed"], "study=equilibria searches from the same starts every time"),
            unused.catch(),
            unused.workers(problem),
            *unused.by_nominal_values(problem, {}),
            *problem.unused(),
        ]
