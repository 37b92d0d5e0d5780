"""Running a design that is held in memory whole, and applying a method to each of its outputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from ppsens.inputs.space import Inputs
from ppsens.sensitivity.intervals import is_flag
from ppsens.sensitivity.tails import Tail
from ppsens.sensitivity.usable import MOST_DROPPED, is_constant
from ppsens.simulation.given import Given
from ppsens.simulation.ledger import Ledger
from ppsens.simulation.problem import Context
from ppsens.simulation.simulator import Simulator, count_runs, split_runs
from ppsens.simulation.tally import Digest
from ppsens.studies.indices.restriction import Restriction

Found = TypeVar("Found")  # what a method finds for one output


class Among(NamedTuple):
    """The part of a sample that study.given keeps."""

    name: str
    kept: int
    total: int


@dataclass(frozen=True)
class Sample:
    outputs: Sequence[str]
    y: np.ndarray  # (outputs, runs)
    noise: np.ndarray  # (outputs, runs): the numerical error of y
    source: Ledger | Given
    part: Among | None = None

    def take(self, runs: np.ndarray) -> Self:
        return replace(self, y=self.y[:, runs], noise=self.noise[:, runs])

    def among(self, restriction: Restriction, kept: np.ndarray) -> Self:
        """As the part of a larger sample that `kept` marks. A mere condition is no output."""
        own = self.y[restriction.row]
        mere = restriction.added or (len(self.y) > 1 and is_flag(own[np.isfinite(own)]))
        rows = [i for i in range(len(self.y)) if not (mere and i == restriction.row)]
        return replace(
            self,
            outputs=[self.outputs[i] for i in rows],
            y=self.y[rows],
            noise=self.noise[rows],
            part=Among(restriction.name, int(kept.sum()), len(kept)),
        )


@dataclass(frozen=True)
class Measured(Generic[Found]):
    output: str
    dropped: int  # blocks in which a run has no value
    incomplete: bool  # whether those are too many
    found: Found | None = None  # None if the output is incomplete or constant, or its tail too few
    tail: Tail | None = None  # of the runs that carry its variance, if it has any
    hidden: np.ndarray | None = None  # (factors,): the variance that each one's tail may hide


@dataclass(frozen=True)
class Analysis(Generic[Found]):
    factors: Sequence[str]  # inputs or groups
    blocks: int
    block: int  # runs in each, which stand or fall together
    measured: list[Measured[Found]]
    source: Ledger | Given
    n: int  # the size of the study, in the unit of study.n
    part: Among | None = None
    stride: int = 1  # above 1 if the rows were a chain, of which only one in so many was used
    inflation: float = 1.0  # of intervals, for rows that are copies of others


@dataclass(frozen=True)
class _Part:
    digest: Digest
    noise: np.ndarray


class Runner:
    """Makes runs, in as many batches as are needed, and keeps one account of them all."""

    def __init__(
        self,
        simulator: Simulator,
        inputs: Sequence[str],
        context: Context,
        restriction: Restriction | None = None,
    ) -> None:
        self.restriction = restriction
        self._ledger = Ledger(simulator, inputs, context.rows("runs"), sample_size=0)
        self._workers = context.workers

    def __call__(self, inputs: Inputs) -> Sample:
        ledger = self._ledger
        work = partial(_run, ledger.simulator, self.restriction)
        tasks = split_runs(inputs, ledger.simulator.runs_per_task)
        y = []
        noise = []
        for part in self._workers.map(work, tasks, count_runs(inputs), returns=_Part):
            ledger.add(part.digest)
            y.append(part.digest.rows.y)
            noise.append(part.noise)
        return Sample(ledger.simulator.names, np.hstack(y), np.hstack(noise), ledger)


def _run(simulator: Simulator, restriction: Restriction | None, inputs: Inputs) -> _Part:
    responses = simulator(inputs)
    digest = Digest.of(inputs, responses)
    if restriction:  # no value is needed where it does not hold
        missing = ~np.isfinite(responses.y[:, restriction.holds(responses.y)])
        counts = missing.sum(axis=1)
        counts[restriction.row] = digest.tally.missing[restriction.row]
        digest = replace(digest, tally=replace(digest.tally, missing=counts))
    return _Part(digest, responses.noise)


def _first_runs(y: np.ndarray) -> np.ndarray:
    return y[:, 0]


def measure_each(
    sample: Sample,
    factors: Sequence[str],
    block: int,
    method: Callable[[np.ndarray, np.ndarray], Found],
    n: int,
    independent: Callable[[np.ndarray], np.ndarray] | None = _first_runs,
    hiding: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> Analysis[Found]:
    """Call `method(y, whole)` for each output that can have indices.

    `whole` marks the blocks in which every run has a value, and y holds those, (blocks, block).
    `independent` picks from y the values whose variance the method divides up. A method that
    only takes means has none. `hiding`, called as the method is, gives `Measured.hidden`.
    """
    measured = []
    for output, values, noise in zip(sample.outputs, sample.y, sample.noise, strict=True):
        blocks = values.reshape(-1, block)
        whole = np.isfinite(blocks).all(axis=1)
        dropped = int(np.count_nonzero(~whole))
        own = Measured[Found](output, dropped, incomplete=dropped / len(blocks) > MOST_DROPPED)
        if not own.incomplete and not is_constant(blocks[whole], noise.reshape(-1, block)[whole]):
            tail = Tail.about_mean(independent(blocks[whole])) if independent else None
            hidden = hiding(blocks[whole], whole) if hiding and len(factors) > 1 else None
            if tail and hidden is not None:
                tail = tail.beside(hidden)
            found = method(blocks[whole], whole) if tail is None or tail.bears_value else None
            own = replace(own, found=found, tail=tail, hidden=hidden)
        measured.append(own)
    count = sample.y.shape[1] // block
    return Analysis(factors, count, block, measured, sample.source, n, sample.part)
