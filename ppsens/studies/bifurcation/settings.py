"""The keys of study=bifurcation."""

from dataclasses import dataclass
from typing import Any, Self

from ppsens import checks
from ppsens.dynamics.faces import Conditions, conditions_of
from ppsens.engine.solver import Solver
from ppsens.engine.system import system_for
from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.notices import notify
from ppsens.simulation.axes import Axis, read_axis
from ppsens.simulation.problem import Problem

_COLUMNS = (
    "type",
    "value",
    "branch",
    "stable",
    "max_real",
    "criticality",
    "period",
    "lyapunov",
    "invader",
    "changes_stability",
)


@dataclass(frozen=True)
class Settings:
    axis: Axis
    points: int
    n: int
    conditions: Conditions
    runs: int

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        problem.require_free(_COLUMNS, "bifurcations.csv or branches.csv")
        axis = read_axis(problem, section, "parameter", "range")
        problem.note_nominal_values([axis.name])
        points = checks.integer(section["points"], "study.points", 0, 10_000)
        n, others = 0, problem.space.without(axis.name).names
        if checks.flag(section["uncertain"], "study.uncertain"):
            n = designs.power_of_two(checks.integer(section["n"], "study.n", 1, 2**16))
            if not {*others} & {*problem.model.parameters}:
                rule = f"needs an uncertain parameter other than {axis.name}"
                raise refuse("study.uncertain", rule, fix="Add one under uncertain.")
        if problem.solver.fixed:
            notify(
                f"Branches are those of the equations; {problem.solver.method} is used for cycles "
                "only."
            )
        system = system_for(problem.model, Solver(), [axis.name, *others * bool(n)])
        return cls(axis, points, n, conditions_of(system, axis.name), 4 * points)
