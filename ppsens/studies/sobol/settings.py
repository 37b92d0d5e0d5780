"""The keys of study=sobol."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.inputs.designs import SCRAMBLES
from ppsens.results.rows import require_room
from ppsens.sensitivity.sobol import block_size
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Problem
from ppsens.simulation.sampling import keeps_runs
from ppsens.simulation.simulator import Simulator, simulator_for

MAX_TIMES = 2_000


@dataclass(frozen=True)
class Settings:
    n: int
    max_n: int
    tolerance: float | None
    times: np.ndarray
    pairs: bool
    keep_runs: bool
    block: int  # runs for each base row
    simulator: Simulator | Given

    @property
    def runs(self) -> int:
        return 0 if isinstance(self.simulator, Given) else self.n * self.block

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        if section["data"] is not None:
            given = Given(section, problem, complete=True)
            block = block_size(given.x.T, "study.data")
            n = given.x.shape[1] // block
            return cls(n, n, None, np.empty(0), block > len(given.x) + 2, False, block, given)
        problem.require_inputs(independent=True)
        n = max_n = designs.power_of_two(section["n"])
        tolerance = section["tolerance"]
        if tolerance is not None:
            tolerance = checks.positive(tolerance, "study.tolerance", 1)
            max_n = designs.power_of_two(section["max_n"], "study.max_n")
            n = min(n, max_n)
        factors = len(problem.space.groups)
        pairs = checks.flag(section["pairs"], "study.pairs") and factors > 1
        block = (1 + pairs) * factors + 2
        keep = keeps_runs(section["keep_runs"], max_n * block)
        times = _times(section["times"], problem)
        simulator = simulator_for(problem, checks.flag(section["fate"], "study.fate"), times)
        size = 8 * 3 * SCRAMBLES * (pairs * factors**2 * len(simulator.names))
        require_room(size, "second-order indices", "Set study.pairs=false.")
        return cls(n, max_n, tolerance, times, pairs, keep, block, simulator)


def _times(value: Any, problem: Problem) -> np.ndarray:
    if value is None:
        return np.empty(0)
    if callable(problem.subject):
        raise refuse(
            "study.times", "a function has no trajectory", fix="Return an output for each time."
        )
    if not isinstance(value, list):
        count = checks.integer(value, "study.times", 1, MAX_TIMES)
        return np.linspace(0, problem.end, count + 1)[1:]
    if not 0 < len(value) <= MAX_TIMES:
        raise refuse(
            "study.times", f"holds 1 to {MAX_TIMES} times", got=len(value), fix="Or give a count."
        )
    return np.unique([checks.number(time, "study.times", 0, problem.end) for time in value])
