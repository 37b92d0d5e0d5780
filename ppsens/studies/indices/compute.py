"""Running a design that is held in memory whole, and applying a method to each of its outputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from ppsens.inputs.space import Inputs
from ppsens.sensitivity.usable import MOST_DROPPED, is_constant
from ppsens.simulation.given import Given
from ppsens.simulation.ledger import Ledger
from ppsens.simulation.problem import Context
from ppsens.simulation.simulator import Simulator, count_runs, split_runs
from ppsens.simulation.tally import Digest

_RUNS_PER_TASK = 4096  # small enough to share a default study among a few workers

Found = TypeVar("Found")  # what a method finds for one output


@dataclass(frozen=True)
class Sample:
    outputs: Sequence[str]
    y: np.ndarray  # (outputs, runs)
    noise: np.ndarray  # (outputs, runs): the numerical error of y
    source: Ledger | Given


@dataclass(frozen=True)
class Measured(Generic[Found]):
    output: str
    dropped: int  # blocks in which a run has no value
    incomplete: bool  # whether those are too many
    found: Found | None  # None if the output is incomplete or constant


@dataclass(frozen=True)
class Analysis(Generic[Found]):
    factors: Sequence[str]  # inputs or groups
    blocks: int
    block: int  # runs in each, which stand or fall together
    measured: list[Measured[Found]]
    source: Ledger | Given


@dataclass(frozen=True)
class _Part:
    digest: Digest
    noise: np.ndarray


def simulate(simulator: Simulator, inputs: Inputs, context: Context) -> Sample:
    count = count_runs(inputs)
    tasks = split_runs(inputs, _RUNS_PER_TASK)
    ledger = Ledger(simulator, tuple(inputs), context.rows("runs"))
    noise = []
    for part in context.workers.map(partial(_run, simulator), tasks, count, returns=_Part):
        ledger.add(part.digest)
        noise.append(part.noise)
    return Sample(simulator.names, ledger.sample.y, np.concatenate(noise, axis=1), ledger)


def _run(simulator: Simulator, inputs: Inputs) -> _Part:
    responses = simulator(inputs)
    return _Part(Digest.of(inputs, responses), responses.noise)


def measure_each(
    sample: Sample,
    factors: Sequence[str],
    block: int,
    method: Callable[[np.ndarray, np.ndarray], Found],
) -> Analysis[Found]:
    """Call `method(y, whole)` for each output that can have indices.

    `whole` marks the blocks in which every run has a value, and y holds those, (blocks, block).
    """
    measured = []
    for output, values, noise in zip(sample.outputs, sample.y, sample.noise, strict=True):
        blocks = values.reshape(-1, block)
        whole = np.isfinite(blocks).all(axis=1)
        dropped = int(np.count_nonzero(~whole))
        incomplete = dropped / len(blocks) > MOST_DROPPED
        found = None
        if not incomplete and not is_constant(blocks[whole], noise.reshape(-1, block)[whole]):
            found = method(blocks[whole], whole)
        measured.append(Measured(output, dropped, incomplete, found))
    return Analysis(factors, sample.y.shape[1] // block, block, measured, sample.source)
