"""The keys of study=compare."""

from dataclasses import dataclass, replace
from typing import Self

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.keys import LIST, key
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import simulator_for
from ppsens.studies import study_module
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.studies.indices.settings import SAMPLE_SIZE, data_key, given_key, inputs_key
from ppsens.unused import Unused, shared

_OF_A_SAMPLE = ("prcc", "pawn", "delta")
_METHODS = ("sobol", "shapley", "morris", "fast", *_OF_A_SAMPLE)
_ON_REQUEST = ("first_order",)
# Where a method departs from its own defaults, to cost about as much as the others.
_THRIFT: dict[str, dict[str, object]] = {
    "sobol": {"pairs": False, "keep_runs": False},
    "fast": {"repeats": 4},
}
_LEAST_MORRIS_PATHS = 16
_LEAST_FAST_RUNS_PER_INPUT = 64


@dataclass(frozen=True)
class Keys(StudyKeys):
    methods: list[object] | None = key(
        None, LIST, f"of {', '.join(_METHODS)}, or first_order; null is all those that are valid"
    )
    n: int | None = key(
        4096, SAMPLE_SIZE, "the n of each; morris takes an eighth of it, and fast a half"
    )
    data: object = data_key()
    inputs: object = inputs_key()
    given: str | None = given_key()
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    parts: dict[str, StudySettings]  # by method
    conditions: bool  # checked once, and not by each method

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        usual = _valid_methods(keys, problem)
        if problem.space.unordered:
            usual = tuple(method for method in usual if method not in ("morris", "prcc"))
        valid = usual if problem.space.grouped else (*usual, *_ON_REQUEST)
        methods = [
            checks.choice(method, "study.methods", valid, "method for these inputs")
            for method in keys.methods or usual
        ]
        if len(set(methods)) < 2:
            raise refuse("study.methods", "needs two methods or more", got=methods, fix="Add one.")
        n = designs.power_of_two(keys.n)
        parts = {method: _read_part(method, n, keys, problem) for method in methods}
        has_fate = keys.data is None and simulator_for(problem).fate
        return cls(parts, keys.conditions and has_fate)

    @property
    def runs(self) -> int:
        return sum(part.runs for part in self.parts.values())

    def unused(self, problem: Problem) -> list[Unused]:
        return [
            Unused(["study.inputs"], "it names columns of study.data", problem.subject is not None),
            *shared(part.unused(problem) for part in self.parts.values()),
        ]


def _valid_methods(keys: Keys, problem: Problem) -> tuple[str, ...]:
    if keys.data is not None:
        return _OF_A_SAMPLE
    if problem.space.grouped:
        return ("sobol", "shapley", "morris")
    if keys.given is not None and problem.space.draws is not None:
        return _OF_A_SAMPLE
    if not problem.space.independent:
        return ("shapley", *_OF_A_SAMPLE)
    return tuple(method for method in _METHODS if keys.given is None or method != "fast")


def _read_part(method: str, n: int, keys: Keys, problem: Problem) -> StudySettings:
    sizes = {
        "morris": max(n // 8, _LEAST_MORRIS_PATHS),
        "fast": max(n // 2, _LEAST_FAST_RUNS_PER_INPUT * len(problem.space.names)),
    }
    section = {"n": sizes.get(method, n), "conditions": False, **_THRIFT.get(method, {})}
    section["given"] = keys.given
    if method in (*_OF_A_SAMPLE, *_ON_REQUEST):
        section |= {"data": keys.data, "inputs": keys.inputs}
    return study_module(method).Settings.read(section, replace(problem, kind=method))
