"""The keys of study=simulate."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import NamedTuple, Self

from ppsens import checks, words
from ppsens.engine.solver import Solver, SolverKeys
from ppsens.errors import refuse, unknown_key
from ppsens.inputs import designs
from ppsens.keys import MAPPING, key, whole
from ppsens.model.model import Model
from ppsens.results.rows import BYTES_PER_NUMBER, require_room
from ppsens.simulation.outputs import Outputs
from ppsens.simulation.problem import Problem
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.unused import Unused, shared

Cell = float | str

MAX_CASES = 1_000
DEFAULT_POINTS = 1001
_COPIES_OF_PATHS = 4  # held at once on the way from the solver to the table
# Of cases.csv.
_OWN_COLUMNS = (
    "outcome",
    "regime",
    "status",
    "survivors",
    "period",
    "return_rate",
    "lyapunov",
    "lyapunov_error",
)
# The solver's keys that can be varied, and how a value of each becomes a label.
_SOLVER_KEYS: dict[str, Callable[[object, str], Cell]] = {
    "method": checks.text,
    "dt": checks.number,
    "rtol": checks.number,
    "denominator": checks.text,
}


@dataclass(frozen=True)
class Keys(StudyKeys):
    points: int | None = key(
        None,
        whole(2, 10**7),
        f"times in trajectory.csv; null is {DEFAULT_POINTS}, or a fixed-step scheme's own steps",
    )
    vary: dict[str, object] = key(
        {},
        MAPPING,
        "key: [values], for a parameter, a state's start, initial, solver.method or solver.dt",
    )
    n: int = key(512, whole(0, 2**16), "sampled runs behind the uncertainty bands; 0 for none")
    conditions: bool = conditions_key()


class Case(NamedTuple):
    label: dict[str, Cell]  # a column for each varied key
    values: dict[str, float]  # of parameters and initial states
    solver: Solver


class _Option(NamedTuple):
    """One entry in the list of one varied key."""

    label: dict[str, Cell]
    values: dict[str, float]
    solver: dict[str, Cell]


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    points: int | None
    cases: list[Case]
    band_runs: int
    outputs: Outputs
    varied_solver_keys: dict[str, str]  # as study.vary spells each, and its name in `solver`
    conditions: bool

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        model = problem.model
        options = {name: _options(name, entries, model) for name, entries in keys.vary.items()}
        _require_room(math.prod(map(len, options.values())), keys, model)
        problem.note_nominal_values(keys.vary)
        cases = [_case(chosen, problem) for chosen in itertools.product(*options.values())]
        has_bands = keys.n and problem.space.names and not keys.vary
        return cls(
            keys.points,
            cases,
            band_runs=designs.power_of_two(keys.n) if has_bands else 0,
            outputs=Outputs(problem.outputs, model, ()),
            varied_solver_keys={
                spelled: name for spelled, (first, *_) in options.items() for name in first.solver
            },
            conditions=keys.conditions,
        )

    @property
    def runs(self) -> int:
        return len(self.cases) + self.band_runs

    def unused(self, problem: Problem) -> list[Unused]:
        always_varied = [
            name for name in self.cases[0].values if all(name in case.values for case in self.cases)
        ]
        replaced = unused.values_of(always_varied)
        replaced += map(SolverKeys.path, self.varied_solver_keys.values())
        return [
            Unused(replaced, "study.vary gives each case its own"),
            *self._unused_by_solvers(problem),
            *self._unused_without_bands(problem),
            *unused.by_outputs(self.outputs, nudges_harvest=self.conditions),
            unused.groups(problem),
            unused.workers(problem),
            *problem.unused_by_subject(),
        ]

    def _unused_by_solvers(self, problem: Problem) -> list[Unused]:
        """What no case's solver uses, whether it is set for all cases or varied."""
        solvers = dict.fromkeys(case.solver for case in self.cases)
        rules = []
        for rule in shared(map(problem.unused_by, solvers)):
            varied = [
                f"study.vary.{spelled}"
                for spelled, name in self.varied_solver_keys.items()
                if rule.covers(SolverKeys.path(name))
            ]
            rules.append(rule._replace(keys=[*rule.keys, *varied]))
        return rules

    def _unused_without_bands(self, problem: Problem) -> list[Unused]:
        if self.band_runs:
            return []
        inputs = [f"uncertain.{name}" for name in problem.space.names]
        reason = "only bands are sampled, and they need uncertain inputs and no study.vary"
        if problem.space.names and not self.cases[0].label:
            return [Unused([*inputs, "correlations", "seed"], "study.n=0 turns the bands off")]
        return [Unused([*inputs, "correlations", "seed", "study.n"], reason)]


def _require_room(cases: int, keys: Keys, model: Model) -> None:
    if cases > MAX_CASES:
        fix = "Shorten the lists, or use study=regimes."
        raise refuse("study.vary", f"makes at most {MAX_CASES} cases", got=cases, fix=fix)
    rows = cases * (keys.points or DEFAULT_POINTS)
    columns = 1 + len(model.states) + len(keys.vary)
    size = BYTES_PER_NUMBER * _COPIES_OF_PATHS * rows * columns
    require_room(size, "the trajectories", "Lower study.points.")


def _case(chosen: Iterable[_Option], problem: Problem) -> Case:
    """From one option of each varied key."""
    label: dict[str, Cell] = {}
    values: dict[str, float] = {}
    solver = asdict(problem.solver_keys)
    for option in chosen:
        label |= option.label
        values |= option.values
        solver |= option.solver
    problem.model.check_values(values)
    return Case(label, values, SolverKeys.read(solver).in_force())


def _options(varied: str, listed: object, model: Model) -> list[_Option]:
    where = f"study.vary.{varied}"
    name = varied.rpartition(".")[2]
    entries = checks.sequence(listed, where)
    if not entries:
        raise refuse(where, "needs at least one value", fix="Write a list, like [0.1, 0.2].")
    if name in (*model.parameters, *model.states) and not varied.startswith("solver."):
        column = _column(varied, model)
        numbers = [checks.number(entry, where) for entry in entries]
        return [_Option({column: number}, {name: number}, {}) for number in numbers]
    if name in _SOLVER_KEYS:
        cells = [_SOLVER_KEYS[name](entry, where) for entry in entries]
        return [_Option({varied: cell}, {}, {name: cell}) for cell in cells]
    if name == "initial":
        starts = [_start(entry, where, model) for entry in entries]
        return [_Option({varied: f"({words.settings(start)})"}, start, {}) for start in starts]
    known = [*model.parameters, *model.states, "initial", *map(SolverKeys.path, _SOLVER_KEYS)]
    raise unknown_key("study.vary", varied, known)


def _column(varied: str, model: Model) -> str:
    """A varied value's column, which must not be one that the tables already have."""
    if varied in model.states:
        return f"initial.{varied}"
    return f"parameters.{varied}" if varied in _OWN_COLUMNS else varied


def _start(entry: object, where: str, model: Model) -> dict[str, float]:
    """From a value for every state in order, or a mapping of some states."""
    if isinstance(entry, list) and len(entry) == len(model.states):
        entry = dict(zip(model.states, entry, strict=True))
    given = checks.mapping(entry, where, model.states)
    return {state: checks.number(value, where) for state, value in given.items()}
