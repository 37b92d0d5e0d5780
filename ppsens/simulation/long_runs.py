"""Following a model to its long run at each of many given values, such as the points of an axis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ppsens.dynamics.fate import OUTCOMES, REGIMES, Fate, Outcome, decide
from ppsens.dynamics.fate.attractor import Attractor, measure
from ppsens.engine.packing import Arrays, Record, join
from ppsens.engine.parallel import Workers
from ppsens.engine.runs import Runs, run_from_start
from ppsens.engine.system import System, system_for
from ppsens.simulation.problem import Findings, Problem
from ppsens.simulation.responses import Endings

_RUNS_PER_TASK = 1024  # few, since a run that cycles costs a hundred that settle


@dataclass(frozen=True)
class Decided:
    endings: Endings
    period: np.ndarray  # of a cycle, as seen when it was recognised


@dataclass(frozen=True)
class Measured:
    endings: Endings
    attractor: Attractor


def fates_at(problem: Problem, inputs: Arrays, workers: Workers) -> Decided:
    """Of one run for each entry of `inputs`, which holds parameters and initial values."""
    return over_tasks(_decided, Decided, problem, inputs, workers)


def attractors_at(problem: Problem, inputs: Arrays, workers: Workers) -> Measured:
    """As `fates_at`, and then each run's attractor is measured."""
    return over_tasks(_measured, Measured, problem, inputs, workers)


def columns(endings: Endings) -> dict[str, np.ndarray]:
    """The outcome and the regime of each run, by name."""
    return {
        "outcome": np.array(OUTCOMES)[endings.outcome],
        "regime": np.array(REGIMES)[endings.regime],
    }


def account(outcome: np.ndarray) -> Findings:
    """The counts of a set of long runs, and a warning if some have no fate."""
    failed = int((outcome == Outcome.FAILED).sum())
    undetermined = int((outcome == Outcome.UNDETERMINED).sum())
    found = Findings(counts={"runs": len(outcome), "failed": failed, "undetermined": undetermined})
    if failed or undetermined:
        found.warnings.append(
            f"Of {len(outcome):,} runs, {failed:,} failed and {undetermined:,} did not settle, "
            "and they show nothing. Raise solver.max_steps, or look at one with study=simulate."
        )
    return found


def _decided(runs: Runs, fate: Fate) -> Decided:
    return Decided(Endings(fate.outcome, fate.regime, fate.persists), fate.period)


def _measured(runs: Runs, fate: Fate) -> Measured:
    return Measured(_decided(runs, fate).endings, measure(runs, fate))


def over_tasks(
    describe: Callable[[Runs, Fate], Record],
    kind: type[Record],
    problem: Problem,
    inputs: Arrays,
    workers: Workers,
) -> Record:
    """As `fates_at`, with `describe` making a record of this `kind` from each task's runs."""
    count = len(next(iter(inputs.values())))
    tasks = [
        {name: column[first : first + _RUNS_PER_TASK] for name, column in inputs.items()}
        for first in range(0, count, _RUNS_PER_TASK)
    ]
    work = partial(_task, describe, system_for(problem.model, problem.solver, inputs), problem.end)
    return join(list(workers.map(work, tasks, count, returns=kind)))


def _task(
    describe: Callable[[Runs, Fate], Record], system: System, end: float, inputs: Arrays
) -> Record:
    runs = run_from_start(system, inputs, len(next(iter(inputs.values()))), end)
    return describe(runs, decide(runs))
