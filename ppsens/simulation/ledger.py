"""Adding up the digests of a study's runs, in memory that does not grow with their number."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate import OUTCOMES, REGIMES
from ppsens.engine import packing
from ppsens.engine.status import STATUS_NAMES, TROUBLES, Status
from ppsens.results.columns import column_for
from ppsens.results.rows import Rows
from ppsens.simulation.simulator import Simulator
from ppsens.simulation.tally import TROUBLE_NAMES, Digest, RunRows, Tally

_LABEL_COLUMNS = 3  # outcome, regime and status


class Troubled(NamedTuple):
    """The runs that have one of TROUBLE_NAMES."""

    name: str
    runs: int
    example: dict[str, float]  # the inputs of the first


class Ledger:
    """Digests are added in the order of their runs. Their rows go to `table`, if there is one.

    Independent rows are also held in `sample`, until there are `sample_size` of them or more.
    """

    def __init__(
        self,
        simulator: Simulator,
        inputs: Sequence[str],
        table: Rows | None = None,
        sample_size: float = np.inf,
    ) -> None:
        self.simulator = simulator
        self.inputs = inputs
        self.table = table
        self._room = sample_size
        self._sample: list[RunRows] = []
        self._tally: Tally | None = None
        self._seen: list[int] = []  # positions in TROUBLE_NAMES, in the order of first sight

    def check_room(self, runs: int) -> None:
        """Refuse a table of so many runs if it would not fit."""
        if self.table:
            columns = len(self.inputs) + len(self.simulator.names) + _LABEL_COLUMNS
            self.table.check_room(runs, columns, "Set study.keep_runs=false, or lower study.n.")

    def add(self, digest: Digest) -> None:
        self._tally = self._tally + digest.tally if self._tally else digest.tally
        present = np.flatnonzero(digest.tally.troubles).tolist()
        self._seen += [position for position in present if position not in self._seen]
        if not self.sample_is_full:
            independent = packing.take(digest.rows, digest.rows.independent)
            self._sample.append(independent)
            self._room -= len(independent.status)
        if self.table:
            self.table.append(self._columns(digest.rows))

    @property
    def tally(self) -> Tally:
        assert self._tally, "no runs have been added"
        return self._tally

    @property
    def sample_is_full(self) -> bool:
        return self._room <= 0

    @property
    def sample(self) -> RunRows:
        self._sample = [packing.join(self._sample)]
        return self._sample[0]

    @property
    def troubled(self) -> list[Troubled]:
        found = []
        for position in self._seen:
            example = dict(zip(self.inputs, self.tally.examples[:, position].tolist(), strict=True))
            runs = int(self.tally.troubles[position])
            found.append(Troubled(TROUBLE_NAMES[position], runs, example))
        return found

    def count(self, trouble: str) -> int:
        return int(self.tally.troubles[TROUBLE_NAMES.index(trouble)])

    @property
    def failed(self) -> int:
        """Runs that the solver gave up on. Growth without limit is an answer, not a failure."""
        statuses = [STATUS_NAMES[status] for status in TROUBLES if status != Status.BLEW_UP]
        return sum(map(self.count, [*statuses, "lost_late"]))

    def _columns(self, rows: RunRows) -> dict[str, object]:
        import pyarrow

        columns: dict[str, object] = {}
        for name, values in zip(self.inputs, rows.x, strict=True):
            law = self.simulator.labels.get(name)
            column = column_for(name, ["status", *self.simulator.names], "input")
            columns[column] = law.typed(values).astype(str) if law else values
        for name, values in zip(self.simulator.names, rows.y, strict=True):
            columns[column_for(name, ["status"], "output")] = values
        if rows.endings:
            columns["outcome"] = pyarrow.array(OUTCOMES).take(rows.endings.outcome)
            columns["regime"] = pyarrow.array(REGIMES).take(rows.endings.regime)
        columns["status"] = pyarrow.array(STATUS_NAMES).take(rows.status)
        return columns
