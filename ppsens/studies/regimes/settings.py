"""The keys of study=regimes."""

from dataclasses import dataclass
from typing import Self

from ppsens.keys import INTERVAL, deferred, key, whole
from ppsens.simulation.axes import Axis, read_axis
from ppsens.simulation.problem import Problem
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.unused import Unused


@dataclass(frozen=True)
class Keys(StudyKeys):
    x: object = key(
        None, deferred("name"), "a parameter, or a state for its start; null is the harvest rate"
    )
    x_range: tuple[float, float] | None = key(None, INTERVAL, "null is its uncertain range")
    y: object = key(None, deferred("name"), "null is another uncertain input")
    y_range: tuple[float, float] | None = key(None, INTERVAL, "null is its uncertain range")
    points: int = key(128, whole(2, 2000), "along each side")
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    keys: Keys
    x: Axis
    y: Axis
    points: int

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        x = read_axis(problem, section, "x", "x_range", [section["y"]], states=True)
        y = read_axis(problem, section, "y", "y_range", [x.name], states=True)
        problem.note_nominal_values([x.name, y.name])
        return cls(keys, x, y, keys.points)

    @property
    def runs(self) -> int:
        return self.points**2

    def unused(self, problem: Problem) -> list[Unused]:
        axes = {self.x: self.keys.x_range, self.y: self.keys.y_range}
        return [
            unused.seed(problem),
            unused.catch_but_for_axis(),
            *unused.by_long_runs(problem, axes),
            *unused.by_nominal_values(problem, axes),
            *problem.unused(),
        ]
