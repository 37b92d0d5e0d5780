"""What deciding fate costs on the Hastings-Powell chain, beside simulating it to t = 1000."""

import time
from collections import Counter
from collections.abc import Callable

import numpy as np

from benchmarks.timing import table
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


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of several."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def measure(uncertain: dict[str, list[float]]) -> list[str]:
    """The cells of one row. Deciding is all that comes after t = 1000."""
    study = {"model": CHAIN, "uncertain": uncertain, "study": {"kind": "outcomes"}}
    problem = runner.prepare(study, []).problem
    inputs = problem.space.values(np.random.default_rng(1).random((RUNS, len(uncertain))))
    system = system_for(problem.model, problem.solver, inputs)
    runs = run_from_start(system, inputs, RUNS, END)
    fate = decide(runs)  # also compiles whatever that needs
    simulating = cpu_seconds(lambda: run_from_start(system, inputs, RUNS, END))
    deciding = cpu_seconds(lambda: decide(runs))
    endings = Counter(
        f"{OUTCOMES[outcome]} ({REGIMES[regime]})"
        for outcome, regime in zip(fate.outcome, fate.regime, strict=True)
    )
    found = ", ".join(f"{count} {name}" for name, count in endings.most_common())
    return [f"{simulating:.3f}", f"{deciding:.3f}", f"{deciding / simulating:.1f}", found]


def main() -> None:
    ratio = f"ratio (the aim is at most {MOST_RATIO})"
    with table(f"{RUNS:,} runs", "CPU seconds to simulate", "to decide", ratio, "fates") as row:
        for name, uncertain in CASES.items():
            row(name, *measure(uncertain))
