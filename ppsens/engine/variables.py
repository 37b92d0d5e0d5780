"""The symbols by which formulas read the states that are held as logarithms."""

from collections.abc import Sequence
from dataclasses import dataclass

from ppsens.engine.program import INPUT, Form, Place, population
from ppsens.engine.scaled import Scaled
from ppsens.model.expr import ONE, Expr, operation, sym, where


@dataclass(frozen=True)
class Logarithm:
    """A state whose rate vanishes with it, or a population that events remember."""

    name: str
    row: int
    field: str = INPUT

    def _own(self, what: str) -> Expr:
        return sym(f"#{what}:{self.field}{self.row}")

    @property
    def moves(self) -> Expr:
        """1, or 0 where its solver variable is the logarithm of zero."""
        return self._own("alive")

    @property
    def _scale(self) -> Expr:
        return where(self._own("alive"), self._own("stored"), 0)

    def places(self) -> dict[str, Place]:
        return {
            self.name: Place(self.field, self.row, Form.POPULATION),
            self._own("alive").value: Place(self.field, self.row, Form.ALIVE),
            self._own("stored").value: Place(self.field, self.row),
            self._own("felt").value: Place(self.field, self.row, Form.ABOVE_FLOOR),
        }

    def leaves(self) -> dict[str, Scaled]:
        """How scaled arithmetic sees its symbols."""
        return {
            self.name: Scaled(self.moves, self._scale),
            self._own("felt").value: Scaled(self.moves),
        }

    def meanings(self) -> dict[str, Expr]:
        """In plain arithmetic, of those symbols that are not read from a place."""
        return {}

    def column(self, slopes: Sequence[Expr], rows: Sequence[Expr]) -> list[Expr]:
        """The derivatives of the rows by its solver variable, from their `slopes` by the state."""
        # Plain arithmetic does not feel a change below the floor.
        return [where(self._own("felt"), slope * sym(self.name), 0) for slope in slopes]


@dataclass(frozen=True)
class FedLogarithm(Logarithm):
    """A state with an inflow. Within some steps it is a multiple of a unit (kernels/fed.py)."""

    @property
    def moves(self) -> Expr:
        return where(self._own("linear"), 1, self._own("alive"))

    @property
    def unit(self) -> Expr:
        """The change in the state, for each change in its solver variable."""
        return self._own("unit")

    def places(self) -> dict[str, Place]:
        return super().places() | {
            self._own("linear").value: Place("linear", self.row, Form.FLAG),
            self._own("log_unit").value: Place("unit", self.row),
            self.unit.value: Place("unit", self.row),  # never read, as it has a meaning
        }

    def leaves(self) -> dict[str, Scaled]:
        linear = self._own("linear")
        mantissa = where(linear, self._own("stored"), self._own("alive"))
        scale = where(linear, self._own("log_unit"), self._scale)
        return {self.name: Scaled(mantissa, scale), self.unit.value: Scaled(ONE, scale)}

    def meanings(self) -> dict[str, Expr]:
        return {
            name: leaf.mantissa * operation("bounded_exp", population, leaf.scale)
            for name, leaf in self.leaves().items()
        }

    def column(self, slopes: Sequence[Expr], rows: Sequence[Expr]) -> list[Expr]:
        entries = [where(self.moves, slope * self.unit, 0) for slope in slopes]
        # As a logarithm, its own row is divided by the state itself.
        entries[self.row] -= where(self._own("linear"), 0, rows[self.row])
        return entries
