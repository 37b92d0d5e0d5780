"""The keys of study=simulate."""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ppsens import checks, words
from ppsens.engine.solver import Solver
from ppsens.errors import refuse, suggest
from ppsens.inputs import designs
from ppsens.model.model import Model
from ppsens.results.rows import require_room
from ppsens.simulation.problem import Problem

MAX_CASES = 1_000
DEFAULT_POINTS = 1001
_SOLVER_KEYS = ("method", "dt", "rtol", "denominator")


class Case(NamedTuple):
    label: dict[str, Any]  # a column for each varied key
    values: dict[str, float]
    solver: Solver


@dataclass(frozen=True)
class Settings:
    points: int | None
    cases: list[Case]
    band_runs: int

    @property
    def runs(self) -> int:
        return len(self.cases) + self.band_runs

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        model, space, points = problem.model, problem.space, section["points"]
        if points is not None:
            points = checks.integer(points, "study.points", 2, 10**7)
        vary = checks.mapping(section["vary"], "study.vary")
        lists = [_options(key, values, model) for key, values in vary.items()]
        if (count := np.prod([len(options) for options in lists], dtype=float)) > MAX_CASES:
            fix = "Shorten the lists, or use study=regimes."
            raise refuse("study.vary", f"makes at most {MAX_CASES} cases", got=int(count), fix=fix)
        size = 8 * 4 * count * (points or DEFAULT_POINTS) * (len(model.states) + len(vary) + 1)
        require_room(size, "the trajectories", "Lower study.points.")
        problem.note_nominal_values(vary)
        cases = []
        for chosen in itertools.product(*lists):
            label, values, solver = (
                {k: v for part in chosen for k, v in part[i].items()} for i in range(3)
            )
            model.check_values(values)
            longest = {"max_step": None} if np.isinf(problem.solver.max_step) else {}
            cases.append(Case(label, values, Solver.read(vars(problem.solver) | longest | solver)))
        n = checks.integer(section["n"], "study.n", 0, 2**16)
        return cls(points, cases, designs.power_of_two(n) if n and space.names and not vary else 0)


def _options(key: str, entries: Any, model: Model) -> list[tuple[dict, dict, dict]]:
    """For each entry of one varied key: its label, the values it sets and its solver keys."""
    where, name = f"study.vary.{key}", key.rsplit(".", 1)[-1]
    entries = checks.sequence(entries, where)
    if not entries:
        raise refuse(where, "needs at least one value", fix="Write a list, like [0.1, 0.2].")
    if name in (*model.parameters, *model.states) and not key.startswith("solver."):
        column = f"initial.{key}" if key in model.states else key
        return [({column: x}, {name: x}, {}) for x in (checks.number(e, where) for e in entries)]
    if name in _SOLVER_KEYS:
        read = checks.text if name in ("method", "denominator") else checks.number
        return [({key: x}, {}, {name: x}) for x in (read(entry, where) for entry in entries)]
    if name != "initial":
        known = [
            *model.parameters,
            *model.states,
            "initial",
            *(f"solver.{k}" for k in _SOLVER_KEYS),
        ]
        raise refuse("study.vary", f"unknown key '{key}'", fix=suggest(key, known))
    options: list[tuple[dict, dict, dict]] = []
    for entry in entries:
        if isinstance(entry, list) and len(entry) == len(model.states):
            entry = dict(zip(model.states, entry, strict=True))
        start = {
            k: checks.number(v, where)
            for k, v in checks.mapping(entry, where, model.states).items()
        }
        options.append(({key: f"({words.settings(start)})"}, start, {}))
    return options
