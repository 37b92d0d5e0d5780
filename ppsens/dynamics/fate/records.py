"""The base of the records that shrink together as runs are decided."""

from typing import Self

import numpy as np


class RunRecord:
    """A dataclass whose every field is an array with runs last, an ensemble, or such a record."""

    def take(self, runs: np.ndarray) -> Self:
        """The runs at these positions."""
        parts = [
            part.take(runs, axis=-1) if isinstance(part, np.ndarray) else part.take(runs)
            for part in vars(self).values()
        ]
        return type(self)(*parts)

    def subset(self, wanted: np.ndarray) -> Self:
        """The runs that a mask marks. Nothing is copied if it marks them all."""
        runs = wanted.nonzero()[0]
        return self if len(runs) == len(wanted) else self.take(runs)
