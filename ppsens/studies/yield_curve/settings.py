"""The keys of study=yield_curve."""

from dataclasses import dataclass
from typing import Self

from ppsens.errors import refuse
from ppsens.keys import INTERVAL, deferred, key, whole
from ppsens.simulation.axes import Axis, read_axis
from ppsens.simulation.problem import Problem
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.unused import Unused

# The maximum is refined on this many grids, each 16 times finer than the last.
ZOOMS = 4
ZOOM_POINTS = 33


@dataclass(frozen=True)
class Keys(StudyKeys):
    parameter: object = key(None, deferred("name"), "null is the harvest rate")
    range: tuple[float, float] | None = key(None, INTERVAL, "null is its uncertain range")
    points: int = key(201, whole(3, 100_000), "on the curve")
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    keys: Keys
    axis: Axis
    points: int

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        if not problem.model.harvest:
            fix = "Add the catch per unit time, as in harvest: h*x."
            raise refuse("model.harvest", "study=yield_curve needs it", fix=fix)
        axis = read_axis(problem, section, "parameter", "range")
        problem.note_nominal_values([axis.name])
        return cls(keys, axis, keys.points)

    @property
    def runs(self) -> int:
        return self.points + ZOOMS * ZOOM_POINTS

    def unused(self, problem: Problem) -> list[Unused]:
        axes = {self.axis: self.keys.range}
        return [
            unused.seed(problem),
            *unused.by_long_runs(problem, axes),
            *unused.by_nominal_values(problem, axes),
            *problem.unused(),
        ]
