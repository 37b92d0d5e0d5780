"""The keys of study=yield_curve."""

from dataclasses import dataclass
from typing import Any, Self

from ppsens import checks
from ppsens.errors import refuse
from ppsens.simulation.axes import Axis, read_axis
from ppsens.simulation.problem import Problem

# The maximum is refined on this many grids, each 16 times finer than the last.
ZOOMS = 4
ZOOM_POINTS = 33


@dataclass(frozen=True)
class Settings:
    axis: Axis
    points: int

    @property
    def runs(self) -> int:
        return self.points + ZOOMS * ZOOM_POINTS

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        if not problem.model.harvest:
            fix = "Add the catch per unit time, as in harvest: h*x."
            raise refuse("model.harvest", "study=yield_curve needs it", fix=fix)
        axis = read_axis(problem, section, "parameter", "range")
        problem.note_nominal_values([axis.name])
        return cls(axis, checks.integer(section["points"], "study.points", 3, 100_000))
