"""The settings of study=calibrate."""

from dataclasses import dataclass
from typing import Any, Self

from ppsens import checks, words
from ppsens.engine.system import system_for
from ppsens.errors import refuse
from ppsens.inference.observations import read_observations
from ppsens.inference.posterior import Posterior
from ppsens.notices import notify
from ppsens.results.rows import require_room
from ppsens.simulation.problem import Problem

_TYPICAL_MOVES = 200


@dataclass(frozen=True)
class Settings:
    n: int
    max_n: int
    repeats: int
    posterior: Posterior

    @property
    def runs(self) -> int:
        """Roughly: the sampler decides as it goes."""
        return self.n * self.repeats * _TYPICAL_MOVES

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        model, space = problem.model, problem.space
        data = read_observations(section, model)
        problem.require_inputs()
        if space.draws is not None:
            raise refuse(
                "draws", "calibration takes its priors from uncertain", fix="Set draws=null."
            )
        budget = checks.integer(section["max_steps"], "study.max_steps", 1, 1e9)
        posterior = Posterior(system_for(model, problem.solver, space.names), space, data, budget)
        for name in sorted({*space.names} & {*posterior.sigmas, "chain", "draw"}):
            raise refuse(
                f"uncertain.{name}", "draws.parquet has a column of this name", fix="Rename it."
            )
        if known := [
            x
            for x, start in zip(model.states, model.initial, strict=True)
            if x not in space.names and start.names.isdisjoint(space.names)
        ]:
            notify(
                f"The initial value of {words.listed(known)} is taken as known. Add it to "
                "uncertain to estimate it."
            )
        n = checks.integer(section["n"], "study.n", max(64, 8 * len(posterior.names)), 2**20)
        max_n = max(n, checks.integer(section["max_n"] or 4 * n, "study.max_n", 1, 2**22))
        require_room(
            8 * 8 * max_n * len(data.times) * len(model.states),
            "the particles' trajectories",
            "Lower study.n.",
        )
        return cls(n, max_n, checks.integer(section["repeats"], "study.repeats", 2, 256), posterior)
