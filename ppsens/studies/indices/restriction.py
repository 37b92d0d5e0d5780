"""study.given: only the runs in which one output is not 0 count."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ppsens.errors import InputError, refuse

Source = TypeVar("Source")  # of outputs: a simulator or a table


@dataclass(frozen=True)
class Restriction:
    name: str
    row: int  # among the outputs
    added: bool  # to those that were asked for

    def holds(self, y: np.ndarray) -> np.ndarray:
        """(runs,), from (outputs, runs). A run in which it has no value is left out."""
        return np.nan_to_num(y[self.row]) != 0

    def require(self, kept: int, total: int, least: int) -> None:
        if kept < least:
            rule = (
                f"{self.name} is other than 0 in {kept:,} of {total:,} runs, and {least} are needed"
            )
            fix = "Raise study.n, or move the inputs' ranges towards such runs."
            raise refuse("study.given", rule, fix=fix)


def restricted(
    name: str | None,
    outputs: object,
    make: Callable[[object], Source],
    names_of: Callable[[Source], Sequence[str]],
) -> tuple[Source, Restriction | None]:
    """What `make` makes of the section `outputs`, with the output `name` added if it lacks it."""
    source = make(outputs)
    if name is None:
        return source, None
    names = list(names_of(source))
    if name in names:
        return source, Restriction(name, names.index(name), added=False)
    if isinstance(outputs, Mapping):
        outputs = [outputs]
    try:
        source = make([*(outputs if isinstance(outputs, list) else names), name])
    except InputError as error:
        fix = f"Among the outputs it fails so: {error}"
        raise refuse("study.given", "must be an output", got=name, fix=fix) from None
    return source, Restriction(name, len(names), added=True)
