"""Sobol indices from a design that grows until it is large enough, or from one made elsewhere."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.inputs.designs import PARTS
from ppsens.inputs.space import Space
from ppsens.sensitivity.intervals import Estimate
from ppsens.sensitivity.moments import Moments
from ppsens.sensitivity.sobol import Indices, Pooled
from ppsens.simulation import portraits
from ppsens.simulation.chances import Chances, chances
from ppsens.simulation.given import Given
from ppsens.simulation.ledger import Ledger
from ppsens.simulation.problem import Context, Problem
from ppsens.simulation.responses import ROUND_OFF
from ppsens.simulation.sampling import SAMPLE_SIZE
from ppsens.simulation.simulator import Simulator
from ppsens.studies.sobol.design import Design, Part, Sums, Task
from ppsens.studies.sobol.settings import Settings

_INDEPENDENT_PER_ROW = 2  # A and B
# An output that has not varied is pursued this far, which would meet a chance of 3 in 100,000.
ROWS_FOR_THE_UNSEEN = 2**16
# A large design ends in small tasks, or one worker would stand idle through much of the last.
_CLOSING_ROWS = designs.LONGEST_SCRAMBLE // 4


class Stage(NamedTuple):
    """What the design showed when it had n base rows."""

    n: int
    indices: Indices
    over_time: Indices | None  # with an output for each state at each of study.times

    @property
    def widest(self) -> float:
        return max(self.indices.widest, self.over_time.widest if self.over_time else 0.0)

    @property
    def may_miss_events(self) -> bool:
        return self.n < ROWS_FOR_THE_UNSEEN and bool(self.indices.identical.any())

    def meets(self, tolerance: float) -> bool:
        return self.widest <= tolerance and not self.may_miss_events


@dataclass(frozen=True)
class Analysis:
    stages: list[Stage]  # the last is the answer
    ledger: Ledger
    summary: pd.DataFrame
    trajectories: Pooled | None  # (factors, states), with study.times
    chances: Chances | None  # with fate
    outcome_map: pd.DataFrame | None  # with fate
    bands: pd.DataFrame | None  # for a model


class GivenAnalysis(NamedTuple):
    indices: Indices
    summary: pd.DataFrame


class _Portrait(NamedTuple):
    """The tables that need no indices."""

    summary: pd.DataFrame
    outcome_map: pd.DataFrame | None  # if the runs differ in their outcomes
    bands: pd.DataFrame | None


def analyse(
    problem: Problem, settings: Settings, simulator: Simulator, context: Context
) -> Analysis:
    space = problem.space
    table = context.rows("runs") if settings.keep_runs else None
    ledger = Ledger(simulator, space.names, table, SAMPLE_SIZE)
    ledger.check_room(settings.max_n * settings.block)
    path_error = problem.solver.rtol if simulator.model else ROUND_OFF
    design = Design(space, settings, simulator, problem.seed, path_error)
    portray = functools.cache(functools.partial(_portray, problem, ledger))
    stages = _grow(design, ledger, context, portray)

    last = stages[-1]
    portrait = portray()
    sample = ledger.sample
    endings = ledger.tally.endings
    outcome_map = portrait.outcome_map
    if sample.endings and outcome_map is None:
        importance = _importance(space, last.indices)
        outcome = sample.endings.outcome
        outcome_map = portraits.outcome_map(space.names, sample.x, outcome, importance)
    return Analysis(
        stages,
        ledger,
        summary=portraits.with_means(portrait.summary, sample.y, last.indices),
        trajectories=_trajectories(last.over_time, settings.times) if last.over_time else None,
        chances=chances(problem.model, endings) if endings else None,
        outcome_map=outcome_map,
        bands=portrait.bands,
    )


def of_given(given: Given, n: int) -> GivenAnalysis:
    """From a design of n base rows. Consecutive parts of it stand in for scrambles."""
    least = 2 * PARTS
    if n < least:
        rule = f"intervals need a design of at least {least} base rows"
        raise refuse("study.data", rule, got=n, fix="Sample more.")
    blocks = given.y.reshape(len(given.outputs), n, -1)
    batches = [
        Moments.of(part, len(given.factors), ROUND_OFF * abs(part[:, :, 0]))
        for part in np.array_split(blocks, PARTS, axis=1)
    ]
    indices = Indices(batches)
    independent = blocks[:, :, [0, -1]].reshape(len(given.outputs), -1)
    summary = portraits.summary(given.outputs, independent)
    return GivenAnalysis(indices, portraits.with_means(summary, independent, indices))


def _grow(
    design: Design, ledger: Ledger, context: Context, portray: Callable[[], object]
) -> list[Stage]:
    """Run the design, and double it until it meets the tolerance or the budget.

    `portray` keeps its result. It is called as soon as the ledger's sample is full, while the
    workers are still busy, since afterwards they would all be idle.
    """
    settings = design.settings
    batches: dict[int, Sums] = {}
    stages: list[Stage] = []
    done = 0
    n = settings.n
    while True:
        tasks = _tasks(n, done, settings.scrambles)
        parts = context.workers.map(design.run, tasks, (n - done) * settings.block, returns=Part)
        for task, part in zip(tasks, parts, strict=True):
            ledger.add(part.digest)
            batch = task.piece.batch
            batches[batch] = batches[batch] + part.sums if batch in batches else part.sums
            if ledger.sample_is_full:
                portray()
        stages.append(_stage(n, list(batches.values())))
        tolerance = settings.tolerance
        if tolerance is None or stages[-1].meets(tolerance) or n >= settings.max_n:
            return stages
        if settings.scrambles == 1:  # its parts are consecutive, and about to be twice as long
            batches = {i: batches[2 * i] + batches[2 * i + 1] for i in range(PARTS // 2)}
        done = n
        n *= 2


def _portray(problem: Problem, ledger: Ledger) -> _Portrait:
    sample = ledger.sample
    outcome_map = None
    if sample.endings and np.ptp(sample.endings.outcome):
        outcome_map = portraits.outcome_map(ledger.inputs, sample.x, sample.endings.outcome)
    bands = portraits.bands(problem) if ledger.simulator.model else None
    return _Portrait(portraits.summary(ledger.simulator.names, sample.y), outcome_map, bands)


def _tasks(n: int, done: int, scrambles: int) -> list[Task]:
    tasks = []
    rows_before = done
    for piece in designs.pieces(n, done, scrambles):
        sampled = _INDEPENDENT_PER_ROW * rows_before < SAMPLE_SIZE
        tasks.append(Task(piece, slice(None), sampled))
        rows_before += piece.rows
    last = tasks[-1]
    if last.piece.rows == designs.LONGEST_SCRAMBLE:
        starts = range(0, last.piece.rows, _CLOSING_ROWS)
        tasks[-1:] = [last._replace(rows=slice(start, start + _CLOSING_ROWS)) for start in starts]
    return tasks


def _stage(n: int, batches: list[Sums]) -> Stage:
    paths = [sums.paths for sums in batches if sums.paths]
    return Stage(n, Indices([sums.outputs for sums in batches]), Indices(paths) if paths else None)


def _trajectories(over_time: Indices, times: np.ndarray) -> Pooled:
    """Indices of each state's whole trajectory, integrated over time by the trapezium rule."""
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    weights = np.diff(edges) if len(times) > 1 else np.ones(1)
    outputs_by_state = np.arange(len(over_time.usable)).reshape(-1, len(times))
    states = [over_time.pooled(outputs, weights) for outputs in outputs_by_state]
    return Pooled(
        first=Estimate.stacked([state.first for state in states]),
        total=Estimate.stacked([state.total for state in states]),
    )


def _importance(space: Space, indices: Indices) -> np.ndarray:
    """For each input, the total indices of its group, summed over the outputs."""
    importance = np.zeros(len(space.names))
    for members, totals in zip(space.groups.values(), indices.total.value, strict=True):
        importance[members] = np.nansum(totals)
    return importance
