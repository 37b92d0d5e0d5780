"""The base of the records that shrink together as runs are decided."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np


class RunRecord:
    """A dataclass whose every field is an array with runs last, an ensemble, or such a record."""

    @classmethod
    def join(cls, records: Sequence[Self]) -> Self:
        """The runs of all the records, in order."""
        if len(records) == 1:
            return records[0]
        fields = zip(*(vars(record).values() for record in records), strict=True)
        parts = [
            np.concatenate(own, axis=-1) if isinstance(own[0], np.ndarray) else own[0].join(own)
            for own in fields
        ]
        return cls(*parts)

    def take(self, runs: np.ndarray) -> Self:
        """The runs at these positions."""
        parts = [
            part.take(runs, axis=-1) if isinstance(part, np.ndarray) else part.take(runs)
            for part in vars(self).values()
        ]
        return type(self)(*parts)

    def with_part(self, runs: np.ndarray, part: Self) -> Self:
        """With the runs that a mask marks replaced by `part`, which holds just those."""
        positions = np.arange(len(runs))
        positions[runs] = len(runs) + np.arange(runs.sum())
        return self.join([self, part]).take(positions)

    def subset(self, wanted: np.ndarray) -> Self:
        """The runs that a mask marks. Nothing is copied if it marks them all."""
        runs = wanted.nonzero()[0]
        return self if len(runs) == len(wanted) else self.take(runs)


def batches(kind: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """The positions of at most so many runs at a time, with those that a mask marks kept apart."""
    for members in (kind.nonzero()[0], (~kind).nonzero()[0]):
        for first in range(0, len(members), most):
            yield members[first : first + most]
