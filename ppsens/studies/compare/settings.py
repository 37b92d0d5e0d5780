"""The keys of study=compare."""

from dataclasses import dataclass, replace
from typing import Any, Self

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.simulation.problem import Problem
from ppsens.studies import study_module

_OF_A_SAMPLE = ("prcc", "pawn", "delta")
# What each method needs beyond n.
_KEYS: dict[str, dict[str, Any]] = {
    "sobol": {"tolerance": None, "times": None, "pairs": False, "fate": True, "keep_runs": False},
    "shapley": {},
    "morris": {"levels": 8},
    "fast": {"repeats": 4},
    **{name: {} for name in _OF_A_SAMPLE},
}


@dataclass(frozen=True)
class Settings:
    parts: dict[str, Any]

    @property
    def runs(self) -> int:
        return sum(part.runs for part in self.parts.values())

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        methods = checks.sequence(section["methods"], "study.methods")
        if section["data"] is not None:
            valid: tuple[str, ...] = _OF_A_SAMPLE
        elif problem.space.grouped:
            valid = ("sobol", "shapley", "morris")
        else:
            valid = tuple(_KEYS) if problem.space.independent else ("shapley", *_OF_A_SAMPLE)
        methods = [
            checks.choice(m, "study.methods", valid, "method for these inputs")
            for m in methods or valid
        ]
        if len({*methods}) < 2:
            raise refuse("study.methods", "needs two methods or more", got=methods, fix="Add one.")
        n = designs.power_of_two(section["n"])
        sizes = {"morris": max(n // 8, 16), "fast": max(n // 2, 64 * len(problem.space.names))}
        return cls(
            {
                name: study_module(name).Settings.read(
                    section | _KEYS[name] | {"n": sizes.get(name, n)}, replace(problem, kind=name)
                )
                for name in methods
            }
        )
