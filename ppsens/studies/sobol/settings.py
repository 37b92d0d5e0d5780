"""The keys of study=sobol."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.inputs.designs import SCRAMBLES
from ppsens.keys import FLAG, deferred, key, optional, positive, whole
from ppsens.notices import notify
from ppsens.results.rows import BYTES_PER_NUMBER, require_room
from ppsens.sensitivity import saltelli
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Problem
from ppsens.simulation.sampling import keeps_runs
from ppsens.simulation.simulator import Simulator, simulator_for
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.studies.indices.restriction import Restriction
from ppsens.studies.indices.settings import (
    SAMPLE_SIZE,
    given_key,
    inputs_key,
    keep_runs_key,
    prepare,
)
from ppsens.unused import Unused

MAX_TIMES = 2_000
_MOST_SCRAMBLES = 64
# Longer sequences are more even. From this n that outweighs having fewer to measure the error by.
_FEWER_SCRAMBLES_FROM = 2048
_FEWER_SCRAMBLES = 8
_LONGEST_ALONE = 2**24  # each piece of a lone sequence is reached by skipping all before it
_COPIES_OF_PAIR_SUMS = 3  # held at once for each scramble, while they are added and jackknifed


@dataclass(frozen=True)
class Keys(StudyKeys):
    n: int | None = key(16384, SAMPLE_SIZE, "base rows, a power of 2; each costs 2*inputs + 2 runs")
    tolerance: float | None = key(
        None, positive(1), "double n until every S1 and ST interval has at most this half-width"
    )
    max_n: int | None = key(524288, SAMPLE_SIZE, "the budget for that doubling")
    scrambles: int | None = key(
        None,
        optional(whole(1, _MOST_SCRAMBLES)),
        "independent sequences; 1 is SALib's own design; null is 8, or 16 below n=2048",
    )
    given: str | None = given_key()
    times: object = key(None, deferred("count or list"), "times, for indices over time")
    pairs: bool = key(True, FLAG, "false skips second-order indices, which nearly halves the runs")
    fate: bool = key(True, FLAG, "false skips long-run fate, unless an output needs it")
    keep_runs: object = keep_runs_key()
    data: object = key(
        None,
        deferred("path or mapping"),
        "a table of runs made elsewhere on a SALib Sobol design, in place of a model",
    )
    inputs: object = inputs_key()
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    keys: Keys
    n: int
    max_n: int
    tolerance: float | None
    times: np.ndarray
    pairs: bool
    keep_runs: bool
    block: int  # runs for each base row
    simulator: Simulator | Given
    scrambles: int = 1
    restriction: Restriction | None = None

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        if keys.given is not None:
            return cls._restricted(keys, problem)
        if keys.data is not None:
            given = Given.read(keys.data, keys.inputs, problem.outputs, complete=True)
            return cls._of_given(keys, given)
        problem.require_inputs(independent=True)
        n = designs.power_of_two(keys.n)
        max_n = n if keys.tolerance is None else designs.power_of_two(keys.max_n, "study.max_n")
        factors = len(problem.space.groups)
        pairs = keys.pairs and factors > 1
        # Rows A and B, and A with each factor from B; for pairs, also B with each factor from A.
        block = 2 + (2 * factors if pairs else factors)
        keep_runs = keeps_runs(keys.keep_runs, max_n * block)
        times = _times(keys.times, problem)
        simulator = simulator_for(problem, keys.fate, times)
        times = simulator.times
        if pairs:
            sums = _COPIES_OF_PAIR_SUMS * SCRAMBLES * factors**2 * len(simulator.names)
            require_room(BYTES_PER_NUMBER * sums, "second-order indices", "Set study.pairs=false.")
        n = min(n, max_n)
        scrambles = section["scrambles"] = _scrambles(keys.scrambles, n, max_n)
        return cls(
            keys, n, max_n, keys.tolerance, times, pairs, keep_runs, block, simulator, scrambles
        )

    @classmethod
    def _restricted(cls, keys: Keys, problem: Problem) -> Self:
        if keys.data is not None:
            rule = "Sobol indices among some runs need new runs, which a table cannot give"
            raise refuse("study.given", rule, fix="Use study=first_order.")
        for name in ("tolerance", "times"):
            if getattr(keys, name) is not None:
                rule = "cannot be combined with study.given"
                raise refuse(f"study.{name}", rule, fix="Remove one of them.")
        problem.require_inputs(independent=True)
        n = designs.power_of_two(keys.n)
        block = 2 * len(problem.space.groups) + 2
        simulator, restriction = prepare(
            problem, n * block, keys.given, None if keys.fate else False
        )
        return cls(
            keys, n, n, None, np.empty(0), False, True, block, simulator, SCRAMBLES, restriction
        )

    @classmethod
    def _of_given(cls, keys: Keys, given: Given) -> Self:
        runs = given.x.shape[1]
        block, factors = saltelli.layout(given.x.T, "study.data")
        given = replace(given, factors=["+".join(given.inputs[i] for i in own) for own in factors])
        if len(factors) < len(given.inputs):
            notify(
                f"{given.name}: the design varies its inputs in groups: {', '.join(given.factors)}."
            )
        return cls(
            keys,
            n=runs // block,
            max_n=runs // block,
            tolerance=None,
            times=np.empty(0),
            pairs=block > len(factors) + 2,
            keep_runs=False,
            block=block,
            simulator=given,
        )

    @property
    def runs(self) -> int:
        return 0 if isinstance(self.simulator, Given) else self.n * self.block

    @property
    def conditions(self) -> bool:
        return (
            self.keys.conditions and isinstance(self.simulator, Simulator) and self.simulator.fate
        )

    def unused(self, problem: Problem) -> list[Unused]:
        of_sample = [*unused.by_sample(problem, self.simulator), *problem.unused()]
        if isinstance(self.simulator, Given):
            of_design = (
                "n",
                "tolerance",
                "max_n",
                "scrambles",
                "times",
                "pairs",
                "fate",
                "keep_runs",
            )
            paths = [*map(Keys.path, of_design), "seed"]
            return [Unused(paths, "the design and its runs are those in study.data"), *of_sample]
        lowered = self.keys.n is not None and self.keys.n > self.n
        return [
            Unused(["study.inputs"], "it names columns of study.data"),
            Unused(
                ["study.max_n"],
                "it limits the doubling that study.tolerance asks for",
                when=self.tolerance is None,
            ),
            Unused(
                ["study.pairs", "study.scrambles", "study.keep_runs"],
                "study.given has a design of its own",
                when=self.restriction is not None,
            ),
            Unused(["study.n"], f"study.max_n lowers it to {self.n}", when=lowered),
            Unused(["study.pairs"], "one input has no pairs", when=len(problem.space.groups) == 1),
            Unused(["study.fate"], "a function has no long run", when=callable(problem.subject)),
            Unused(
                ["study.fate"],
                "an output needs the fate of each run",
                when=self.simulator.fate and not self.keys.fate,
            ),
            *of_sample,
        ]


def _scrambles(asked: int | None, n: int, max_n: int) -> int:
    if asked is None:
        return _FEWER_SCRAMBLES if max_n >= _FEWER_SCRAMBLES_FROM else SCRAMBLES
    if asked.bit_count() != 1 or 2 * asked > n:
        rule = "must be a power of 2, and at most half of study.n"
        raise refuse("study.scrambles", rule, got=asked, fix="Use 1, 4, 8 or 16.")
    if asked == 1 and max_n > _LONGEST_ALONE:
        rule = f"a single sequence has at most {_LONGEST_ALONE:,} rows"
        raise refuse("study.scrambles", rule, got=asked, fix="Use 4 or more.")
    return asked


def _times(value: object, problem: Problem) -> np.ndarray:
    """Sorted times, from a list of them or from a count of equal parts of the horizon."""
    if value is None:
        return np.empty(0)
    if callable(problem.subject):
        times = [
            checks.number(time, "study.times") for time in checks.sequence(value, "study.times")
        ]
        if not isinstance(value, list) or times != sorted(set(times)):
            rule = "for a function, it lists the times of its series in order"
            raise refuse("study.times", rule, got=value, fix="Or return them in a dict, as 't'.")
        return np.array(times)
    if not isinstance(value, list):
        count = checks.integer(value, "study.times", 1, MAX_TIMES)
        return np.linspace(0, problem.end, count + 1)[1:]
    if not 0 < len(value) <= MAX_TIMES:
        rule = f"holds 1 to {MAX_TIMES} times"
        raise refuse("study.times", rule, got=len(value), fix="Or give a count.")
    return np.unique([checks.number(time, "study.times", 0, problem.end) for time in value])
