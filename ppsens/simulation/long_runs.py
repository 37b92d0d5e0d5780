"""Following a model to its long run at each of many given values, such as the points of an axis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ppsens import words
from ppsens.dynamics.fate import OUTCOMES, REGIMES, Aim, Fate, Outcome, decide
from ppsens.dynamics.fate.attractor import Attractor, measure
from ppsens.engine.packing import Arrays, Record, join
from ppsens.engine.parallel import Workers
from ppsens.engine.runs import Runs, run_from_start
from ppsens.engine.system import System, system_for
from ppsens.simulation.problem import Findings, Problem
from ppsens.simulation.responses import Endings
from ppsens.simulation.simulator import count_runs, split_runs

_RUNS_PER_TASK = 1024  # few, since a run that cycles costs a hundred that settle


@dataclass(frozen=True)
class Decided:
    endings: Endings
    period: np.ndarray  # of a cycle, as seen when it was recognised


@dataclass(frozen=True)
class Measured:
    endings: Endings
    attractor: Attractor


def fates_at(
    problem: Problem,
    inputs: Arrays,
    workers: Workers | None,
    per_task: int = _RUNS_PER_TASK,
    aim: Aim = Aim.REGIME,
) -> Decided:
    """Of one run for each entry of `inputs`, which holds parameters and initial values."""
    return in_parts(partial(_task, _decided, aim), Decided, problem, inputs, workers, per_task)


def attractors_at(problem: Problem, inputs: Arrays, workers: Workers) -> Measured:
    """As `fates_at`, and then each run's attractor is measured."""
    return over_tasks(_measured, Measured, problem, inputs, workers)


def columns(endings: Endings) -> dict[str, np.ndarray]:
    """The outcome and the regime of each run, by name."""
    return {
        "outcome": np.array(OUTCOMES)[endings.outcome],
        "regime": np.array(REGIMES)[endings.regime],
    }


def account(outcome: np.ndarray, provisional: np.ndarray | None = None) -> Findings:
    """The counts of a set of long runs, and warnings if some have no sure fate."""
    failed = int((outcome == Outcome.FAILED).sum())
    undetermined = int((outcome == Outcome.UNDETERMINED).sum())
    found = Findings(counts={"runs": len(outcome), "failed": failed, "undetermined": undetermined})
    if failed or undetermined:
        remedy = "Raise solver.max_steps, or look at one with study=simulate."
        if failed > undetermined:
            remedy = "Look at one with study=simulate, which says why it failed."
        found.warnings.append(
            f"Of {len(outcome):,} runs, {failed:,} failed and {undetermined:,} did not settle, "
            f"and they show nothing. {remedy}"
        )
    if provisional is not None and provisional.any():
        runs = words.of_runs(int(provisional.sum()), len(outcome))
        found.warnings.append(f"{runs} {words.PROVISIONAL}. {words.PROVISIONAL_REMEDY}")
    return found


def endings_of(fate: Fate) -> Endings:
    return Endings(fate.outcome, fate.regime, fate.persists, fate.provisional)


def _decided(runs: Runs, fate: Fate) -> Decided:
    return Decided(endings_of(fate), fate.period)


def _measured(runs: Runs, fate: Fate) -> Measured:
    return Measured(endings_of(fate), measure(runs, fate))


def over_tasks(
    describe: Callable[[Runs, Fate], Record],
    kind: type[Record],
    problem: Problem,
    inputs: Arrays,
    workers: Workers,
) -> Record:
    """As `fates_at`, with `describe` making a record of this `kind` from each task's runs."""
    return in_parts(partial(_task, describe, Aim.REGIME), kind, problem, inputs, workers)


def system_at(problem: Problem, inputs: Arrays) -> System:
    """Initial values need no compiling, so other starts share the code of a study's own runs."""
    model = problem.model
    varying = [name for name in inputs if name in (*model.parameters, *problem.space.names)]
    return system_for(model, problem.solver, varying)


def in_parts(
    task: Callable[[System, float, Arrays], Record],
    kind: type[Record],
    problem: Problem,
    inputs: Arrays,
    workers: Workers | None,
    per_task: int = _RUNS_PER_TASK,
) -> Record:
    """Join `task(system, time.end, part)` over parts of `inputs`. No workers means here."""
    work = partial(task, system_at(problem, inputs), problem.end)
    parts = split_runs(inputs, per_task)
    if workers is None:
        return join([work(part) for part in parts])
    return join(list(workers.map(work, parts, count_runs(inputs), returns=kind)))


def _task(
    describe: Callable[[Runs, Fate], Record], aim: Aim, system: System, end: float, inputs: Arrays
) -> Record:
    runs = run_from_start(system, inputs, count_runs(inputs), end)
    return describe(runs, decide(runs, aim))
