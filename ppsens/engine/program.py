"""A description of one generated function: what it reads, works out and writes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from ppsens.engine.ranges import LARGEST_SEEN, LOG_FLOOR
from ppsens.model.expr import Expr, walk

#: The function's own two arguments, which stand where the name of a field would.
INPUT = "input"
OUTPUT = "output"


@dataclass(frozen=True)
class BoundedExp:
    """The operation exp, held between exp(`least`) and just over the ceiling; 0 at -infinity."""

    least: float

    def __call__(self, logarithm: np.ndarray) -> np.ndarray:
        size = np.exp(np.clip(logarithm, self.least, LARGEST_SEEN))
        return np.where(logarithm == -np.inf, 0.0, size)


#: What plain arithmetic sees of a logarithm.
population = BoundedExp(LOG_FLOOR)


class Form(Enum):
    """How a symbol's value relates to what is stored."""

    PLAIN = "as stored"
    POPULATION = "stored as a logarithm"
    ALIVE = "1 unless that logarithm is of zero"
    ABOVE_FLOOR = "1 unless it is below the floor"
    FLAG = "1 unless it is 0"
    DRAW = "a standard normal number for an event's firing"


class Place(NamedTuple):
    field: str  # of the frame, or INPUT or OUTPUT
    row: int = 0
    form: Form = Form.PLAIN
    draw: int = 0  # which of the firing's random numbers; `field` and `row` then count firings

    def read(self, rows: np.ndarray) -> np.ndarray:
        """The symbol's value from a NumPy array of its field, as generated code would see it."""
        stored = rows[self.row]
        match self.form:
            case Form.POPULATION:
                return population(stored)
            case Form.ALIVE:
                return np.where(stored != -np.inf, 1.0, 0.0)
            case Form.ABOVE_FLOOR:
                return np.where(stored < LOG_FLOOR, 0.0, 1.0)
            case Form.FLAG:
                return np.where(stored != 0, 1.0, 0.0)
        return stored


@dataclass(frozen=True)
class Program:
    """formulas(frame, input, output): stores each formula in its place."""

    stores: Sequence[tuple[Place, Expr]]
    places: Mapping[str, Place]  # of each symbol
    #: If given, only the lanes where this is 1 change, and nothing is done if there is none.
    only: Expr | None = None
    #: An action reads everything before it writes anything.
    action: bool = False
    #: Follows this program, and may overwrite its results.
    then: Program | None = None

    def text(self) -> str:
        """All that decides the machine code, and none of the user's names."""
        listing = _listing([formula for _, formula in self.stores], self.places)
        only = self.only and _listing([self.only], self.places)
        then = self.then and self.then.text()
        return f"{listing} {[place for place, _ in self.stores]} {only} {self.action} {then}"


def _listing(roots: Sequence[Expr], places: Mapping[str, Place]) -> str:
    numbers: dict[Expr, int] = {}
    lines = []
    for node in walk(roots):
        detail = node.value
        if node.op == "sym":
            detail = places.get(node.value, node.value)
        elif node.op == "inverse":
            detail = _listing([node.value.shape], {})
        lines.append(f"{node.op} {[numbers[arg] for arg in node.args]} {detail!r}")
        numbers[node] = len(numbers)
    return "\n".join([*lines, repr([numbers[root] for root in roots])])
