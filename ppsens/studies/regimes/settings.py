"""The keys of study=regimes."""

from dataclasses import dataclass
from typing import Any, Self

from ppsens import checks
from ppsens.errors import refuse
from ppsens.simulation.axes import Axis, read_axis
from ppsens.simulation.problem import Problem


@dataclass(frozen=True)
class Settings:
    x: Axis
    y: Axis
    points: int

    @property
    def runs(self) -> int:
        return self.points**2

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        x = read_axis(problem, section, "x", "x_range", [section["y"]], states=True)
        y = read_axis(problem, section, "y", "y_range", [x.name], states=True)
        problem.note_nominal_values([x.name, y.name])
        if "period" in (x.name, y.name):
            raise refuse(
                "study", "regimes.csv has a column called period", fix="Rename that parameter."
            )
        return cls(x, y, checks.integer(section["points"], "study.points", 2, 2000))
