"""The keys of study=prcc, pawn and delta, and what other studies of indices share with them."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.keys import TEXT, deferred, key, optional, whole
from ppsens.results.rows import BYTES_PER_NUMBER, require_room
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator, simulator_for
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.studies.indices.restriction import Restriction, restricted
from ppsens.unused import Unused

# Null is let through, since given data need no size. Wherever one is needed it is refused.
SAMPLE_SIZE = optional(whole(1, 2**40))
_COPIES_OF_DESIGN = 5  # held at once while it is sampled, run and analysed


def data_key() -> object:
    meaning = "a table of inputs and outputs from any simulator, in place of a model"
    return key(None, deferred("path or mapping"), meaning)


def inputs_key() -> object:
    meaning = "its input columns; its outputs are `outputs`, or every other column of numbers"
    return key(None, deferred("list"), meaning)


def given_key() -> str | None:
    return key(
        None, optional(TEXT), "an output, such as cycling: only runs where it is not 0 count"
    )


def keep_runs_key() -> object:
    meaning = "whether to write runs.parquet; auto does up to 5 million runs"
    return key("auto", deferred("auto, true or false"), meaning)


@dataclass(frozen=True)
class Keys(StudyKeys):
    n: int | None = key(4096, SAMPLE_SIZE, "runs, a power of 2")
    data: object = data_key()
    inputs: object = inputs_key()
    given: str | None = given_key()
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS: ClassVar[type[Keys]] = Keys

    runs: int
    simulator: Simulator | Given
    conditions: bool = False
    restriction: Restriction | None = None

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = cls.KEYS.read(section)
        if keys.data is not None:
            table, restriction = restricted(
                keys.given,
                problem.outputs,
                lambda outputs: Given.read(keys.data, keys.inputs, outputs),
                lambda table: table.outputs,
            )
            return cls(0, table, restriction=restriction)
        if keys.inputs is not None:
            fix = "Add study.data, or remove it."
            raise refuse("study.inputs", "names columns of study.data", fix=fix)
        problem.require_inputs()
        refuse_groups(problem)
        if problem.kind == "prcc":
            problem.require_ordered("prcc")
        n = designs.power_of_two(keys.n)
        simulator, restriction = prepare(problem, n, keys.given)
        return cls(n, simulator, keys.conditions and simulator.fate, restriction)

    def unused(self, problem: Problem) -> list[Unused]:
        draws = problem.space.draws
        return [
            Unused(
                ["study.n"],
                "there are no more draws than that, and each is run once",
                when=draws is not None and len(draws) < self.runs,
            ),
            *unused.by_sample(problem, self.simulator),
            *problem.unused(),
        ]


def prepare(
    problem: Problem, runs: int, given: str | None = None, fate: bool | None = None
) -> tuple[Simulator, Restriction | None]:
    """The simulator for a design that is held in memory whole, and what study.given makes of it."""
    simulator, restriction = restricted(
        given,
        problem.outputs,
        lambda outputs: simulator_for(replace(problem, outputs=outputs), fate),
        lambda simulator: simulator.names,
    )
    columns = len(problem.space.names) + len(simulator.names)
    size = BYTES_PER_NUMBER * _COPIES_OF_DESIGN * runs * columns
    require_room(size, f"a design of {runs:,} runs", "Lower study.n.")
    return simulator, restriction


def refuse_groups(problem: Problem) -> None:
    if problem.space.grouped:
        rule = f"study={problem.kind} measures single inputs, not groups"
        fix = "Remove the groups, or use study=sobol, morris or shapley."
        raise refuse("uncertain", rule, fix=fix)
