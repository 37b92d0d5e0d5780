"""The keys of study=equilibria."""

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from ppsens.dynamics.continuation.faces import Conditions, conditions_of
from ppsens.dynamics.continuation.totals import Totals
from ppsens.engine.system import system_for
from ppsens.keys import key, whole
from ppsens.notices import notify
from ppsens.simulation.problem import Problem
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings
from ppsens.unused import Unused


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
        problem.note_nominal_values()
        system = system_for(problem.model, problem.solver, ())
        conditions = conditions_of(system)
        totals = Totals.across(system, problem.model.parameters)
        if totals and problem.solver.method == "nsfd":
            notify("The totals are those of the equations; nsfd may not conserve them.")
        return cls(keys.starts, conditions.keeping(totals))

    @property
    def runs(self) -> int:
        return 0

    def unused(self, problem: Problem) -> list[Unused]:
        # A fixed-step scheme does apply: its own stability is reported.
        adaptive = (
            [] if problem.solver.fixed else ["solver.method", "solver.rtol", "solver.max_step"]
        )
        totals = self.conditions.totals
        outside = compress(problem.model.states, np.ravel(~totals.weights.any(axis=0)))
        return [
            Unused(
                [*adaptive, "solver.max_steps", "time.end"],
                "equilibria are solved for, and runs only guide and check the search",
            ),
            Unused(["outputs", "time.window"], "study=equilibria takes nothing from runs"),
            Unused(
                [f"model.initial.{state}" for state in outside] if totals else ["model.initial"],
                "equilibria depend on the start only through a conserved total",
            ),
            Unused(["seed"], "study=equilibria searches from the same starts every time"),
            unused.catch(),
            unused.workers(problem),
            *unused.by_nominal_values(problem, {}),
            *problem.unused(),
        ]
