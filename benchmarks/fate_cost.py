"""What deciding fate costs on the Hastings-Powell chain, beside simulating it to t = 1000."""

import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import ppsens
from benchmarks.timing import best_time, rounded, table
from ppsens import runner
from ppsens.dynamics.fate import OUTCOMES, REGIMES, decide
from ppsens.engine.runs import run_from_start
from ppsens.engine.system import system_for

RUNS = 1024
END = 1000
MOST_RATIO = 10
CHAIN = {
    "initial": {"x": 0.8, "y": 0.2, "z": 8},
    "parameters": {"a1": 5, "b1": 3, "a2": 0.1, "b2": 2, "d1": 0.4, "d2": 0.01},
    "definitions": {"grazed": "a1*x*y/(1 + b1*x)", "hunted": "a2*y*z/(1 + b2*y)"},
    "equations": {"x": "x*(1 - x) - grazed", "y": "grazed - hunted - d1*y", "z": "hunted - d2*z"},
}
CASES = {
    "b1 from 2 to 6.2": {"b1": [2, 6.2]},
    "b1 = 3, uncertain starts": {"x": [0.5, 1], "y": [0.1, 0.3], "z": [7, 10]},
}


Ranges = dict[str, list[float]]


class Cost(NamedTuple):
    """In CPU seconds."""

    simulating: float
    deciding: float  # all that comes after t = 1000

    def cells(self) -> list[str]:
        return [rounded(value) for value in (*self, self.deciding / self.simulating)]


def cpu_seconds(work: Callable[[], object]) -> float:
    return best_time(work, clock=time.process_time)


def _study(uncertain: Ranges) -> dict[str, object]:
    return {
        "model": CHAIN,
        "uncertain": uncertain,
        "time": {"end": END},
        "parallel": {"workers": 1},
        "study": {"kind": "prcc", "n": RUNS},  # the lightest that can go with or without fate
    }


def whole_studies(uncertain: Ranges, conditions: bool) -> Cost:
    """What a user waits for: a study with a fate among its outputs, and the same without."""
    plain = _study(uncertain) | {"outputs": ["x_final"]}
    with_fate = _study(uncertain) | {"outputs": ["x_final", "coexistence"]}
    simulating = cpu_seconds(lambda: ppsens.run(plain))
    whole = cpu_seconds(lambda: ppsens.run(with_fate, f"study.conditions={conditions}"))
    return Cost(simulating, whole - simulating)


def bare_runs(uncertain: Ranges) -> tuple[Cost, str]:
    """With no design, tables or statistics on either side. Also which fates were found."""
    problem = runner.prepare(_study(uncertain), []).problem
    inputs = problem.space.values(np.random.default_rng(1).random((RUNS, len(uncertain))))
    system = system_for(problem.model, problem.solver, inputs)
    runs = run_from_start(system, inputs, RUNS, END)
    fate = decide(runs)
    endings = Counter(
        f"{OUTCOMES[outcome]} ({REGIMES[regime]})"
        for outcome, regime in zip(fate.outcome, fate.regime, strict=True)
    )
    simulating = cpu_seconds(lambda: run_from_start(system, inputs, RUNS, END))
    cost = Cost(simulating, cpu_seconds(lambda: decide(runs)))
    return cost, ", ".join(f"{count} {name}" for name, count in endings.most_common())


def main() -> None:
    ratio = f"ratio (the aim is at most {MOST_RATIO})"
    with table(f"{RUNS:,} runs", "CPU seconds to simulate", "to decide", ratio, "fates") as row:
        for name, uncertain in CASES.items():
            cost, fates = bare_runs(uncertain)
            row(f"{name}: the runs alone", *cost.cells(), fates)
            row("the same in a study", *whole_studies(uncertain, False).cells(), "")
            row("and with its conditions", *whole_studies(uncertain, True).cells(), "")
