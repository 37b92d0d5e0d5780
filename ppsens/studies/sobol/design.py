"""A worker's part in a Sobol study: sample, simulate and sum up one piece of the design."""

from __future__ import annotations

import functools
import operator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.inputs import designs
from ppsens.inputs.space import Space
from ppsens.sensitivity.moments import Moments
from ppsens.simulation.responses import Responses
from ppsens.simulation.simulator import Simulator
from ppsens.simulation.tally import Digest
from ppsens.studies.sobol.settings import Settings

# A piece is done in steps. Each holds about this many numbers, which bounds a worker's memory
# whatever the inputs, outputs and times.
_VALUES_PER_STEP = 2**21
_FEWEST_ROWS_PER_STEP = 8


class Task(NamedTuple):
    piece: designs.Piece
    rows: slice  # of the piece
    sampled: bool  # whether its independent runs are wanted for the ledger's sample


@dataclass(frozen=True)
class Sums:
    outputs: Moments
    paths: Moments | None  # with an output for each state at each of study.times

    def __add__(self, other: Sums) -> Sums:
        paths = self.paths + other.paths if self.paths and other.paths else None
        return Sums(self.outputs + other.outputs, paths)


@dataclass(frozen=True)
class Part:
    digest: Digest
    sums: Sums


@dataclass(frozen=True)
class Design:
    space: Space
    settings: Settings
    simulator: Simulator
    seed: int
    path_error: float  # relative

    def run(self, task: Task) -> Part:
        # The inputs are independent, so each can take its values before A and B are crossed.
        unit = designs.base_matrices(len(self.space.names), task.piece, self.seed)
        a, b = (np.column_stack(list(self.space.values(half[task.rows]).values())) for half in unit)
        step = self._rows_per_step()
        parts = [
            self._step(a[first : first + step], b[first : first + step], task.sampled)
            for first in range(0, len(a), step)
        ]
        sums = functools.reduce(operator.add, [part.sums for part in parts])
        return Part(Digest.combined([part.digest for part in parts]), sums)

    def _rows_per_step(self) -> int:
        per_run = len(self.simulator.names) + len(self.space.names)
        per_run += len(self.settings.times) * len(self.simulator.series)
        rows = _VALUES_PER_STEP // (per_run * self.settings.block)
        return max(rows, _FEWEST_ROWS_PER_STEP)

    def _step(self, a: np.ndarray, b: np.ndarray, sampled: bool) -> Part:
        """From the inputs' values in A and B, each (rows, inputs)."""
        names = self.space.names
        blocks = designs.cross(a, b, self.space.groups, self.settings.pairs)
        inputs = dict(zip(names, blocks.reshape(-1, len(names)).T, strict=True))
        responses = self.simulator(inputs)

        is_a_or_b = np.zeros(blocks.shape[:2], bool)
        is_a_or_b[:, [0, -1]] = True
        independent = is_a_or_b.ravel()
        keep = self.settings.keep_runs or independent & sampled
        digest = Digest.of(inputs, responses, independent=independent, keep=keep)
        return Part(digest, self._sums(responses))

    def _sums(self, responses: Responses) -> Sums:
        factors = len(self.space.groups)
        y = self._in_blocks(responses.y)
        outputs = Moments.of(y, factors, self._in_blocks(responses.noise)[:, :, 0])
        if responses.path is None:
            return Sums(outputs, None)
        path = self._in_blocks(responses.path)
        noise = self.path_error * abs(path[:, :, 0])
        return Sums(outputs, Moments.of(path, factors, noise, pairs=False))

    def _in_blocks(self, values: np.ndarray) -> np.ndarray:
        """(outputs, blocks, rows of a block), from (..., runs)."""
        block = self.settings.block
        return values.reshape(-1, values.shape[-1] // block, block)
