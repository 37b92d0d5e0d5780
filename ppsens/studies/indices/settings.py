"""The keys of study=prcc, pawn and delta, and checks shared with morris, fast and shapley."""

from dataclasses import dataclass
from typing import Any, Self

from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.results.rows import require_room
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator, simulator_for


@dataclass(frozen=True)
class Settings:
    runs: int
    simulator: Simulator | Given

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        if section["data"] is not None:
            return cls(0, Given(section, problem))
        if section["inputs"] is not None:
            raise refuse(
                "study.inputs", "names columns of study.data", fix="Add study.data, or remove it."
            )
        problem.require_inputs()
        refuse_groups(problem)
        n = designs.power_of_two(section["n"])
        return cls(n, prepare(problem, n))


def prepare(problem: Problem, runs: int) -> Simulator:
    """The simulator for a design that is held in memory whole."""
    simulator = simulator_for(problem)
    columns = len(problem.space.names) + len(simulator.names)
    require_room(8 * 5 * runs * columns, f"a design of {runs:,} runs", "Lower study.n.")
    return simulator


def refuse_groups(problem: Problem) -> None:
    if problem.space.grouped:
        fix = "Remove the groups, or use study=sobol, morris or shapley."
        raise refuse(
            "uncertain", f"study={problem.kind} measures single inputs, not groups", fix=fix
        )
