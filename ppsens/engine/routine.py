"""Formulas that are worked out together, and stay right however small the populations are.

Every run takes plain arithmetic. In a run that is too deep for it (depth.py), the formulas that
are exposed are then worked out again in scaled arithmetic (scaled.py). The choice is each run's
own, so its bits do not depend on the others, and code that no run can need is never compiled.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppsens.engine import depth
from ppsens.engine.program import INPUT, Place, Program
from ppsens.engine.scaled import Scaled, at_any_depth
from ppsens.model.expr import ONE, ZERO, Evaluator, Expr, substitute, where

#: Arrays of (rows, ...), by the names of the frame's fields.
Fields = Mapping[str, np.ndarray]
_CONSTANT_FIELDS = ("constants", "shared")


@dataclass(frozen=True)
class Symbols:
    """What the names in formulas stand for."""

    places: Mapping[str, Place]
    leaves: Mapping[str, Scaled]  # how scaled arithmetic sees those that it sees differently
    meanings: Mapping[str, Expr]  # in plain arithmetic, of those that are not read from a place

    @cached_property
    def constants(self) -> frozenset[str]:
        return frozenset(n for n, place in self.places.items() if place.field in _CONSTANT_FIELDS)

    @cached_property
    def tiny(self) -> frozenset[str]:
        """Those that may be of any depth."""
        return frozenset(name for name, leaf in self.leaves.items() if leaf.scale is not ZERO)


class Routine:
    """Stores each formula in its place. With `acting` it is an action, on the lanes so marked.

    A result may be off by as much as the floor, unless its position is in `fine`. The stores
    in `if_deep` are made only in the runs that take scaled arithmetic.
    """

    def __init__(
        self,
        stores: Sequence[tuple[Place, Expr]],
        symbols: Symbols,
        acting: Expr | None = None,
        fine: Collection[int] = (),
        if_deep: Sequence[tuple[Place, Expr]] = (),
    ) -> None:
        self._targets = [place for place, _ in stores]
        self._formulas = [formula for _, formula in stores]
        self._symbols = symbols
        self._acting = acting
        self._if_deep = if_deep
        self._plain = substitute(self._formulas, symbols.meanings)
        conditions = depth.exposure(self._formulas, symbols.tiny, symbols.constants, fine)
        self._exposed_rows = [row for row, exposed in enumerate(conditions) if exposed is not ZERO]
        self._exposed = depth.any_of(conditions)
        self._evaluators: dict[tuple[Expr, ...], tuple[Evaluator, frozenset[str]]] = {}

    def is_exposed(self, fields: Fields) -> bool:
        """Whether any run with these constants may need scaled arithmetic."""
        if self._exposed.op == "num":
            return self._exposed is ONE
        return bool(self._evaluate([self._exposed], fields, None).any())

    @cached_property
    def _deep(self) -> Expr:
        """Whether a run needs it now."""
        exposed = [self._formulas[row] for row in self._exposed_rows]
        leaves = {name: self._symbols.leaves[name] for name in sorted(self._symbols.tiny)}
        [deep] = substitute([depth.is_deep(exposed, leaves)], self._symbols.meanings)
        return self._exposed * deep

    @cached_property
    def _scaled(self) -> list[Expr]:
        """The exposed formulas."""
        exposed = [self._formulas[row] for row in self._exposed_rows]
        return at_any_depth(exposed, self._symbols.leaves)

    def program(self, deep: bool) -> Program:
        """Without `deep`, it is for runs that are not exposed."""
        places = self._symbols.places
        formulas = list(self._plain)
        then = None
        if deep and self._acting:  # which may overwrite what a second program would read
            for row, scaled in zip(self._exposed_rows, self._scaled, strict=True):
                formulas[row] = where(self._deep, scaled, formulas[row])
        elif deep:
            targets = [self._targets[row] for row in self._exposed_rows]
            targets += [place for place, _ in self._if_deep]
            extra = at_any_depth([formula for _, formula in self._if_deep], self._symbols.leaves)
            again = list(zip(targets, [*self._scaled, *extra], strict=True))
            then = Program(again, places, self._deep)
        stores = list(zip(self._targets, formulas, strict=True))
        return Program(stores, places, self._acting, action=bool(self._acting), then=then)

    def evaluate(self, fields: Fields) -> np.ndarray:
        """(formulas, runs), without compiling."""
        count = fields[INPUT].shape[1]
        results = self._evaluate(self._plain, fields, count)
        if self.is_exposed(fields):
            deep = self._evaluate([self._deep], fields, count)[0] > 0
            if deep.any():
                scaled = self._evaluate(self._scaled, fields, count)
                results[self._exposed_rows] = np.where(deep, scaled, results[self._exposed_rows])
        return results

    def _evaluate(self, roots: Sequence[Expr], fields: Fields, count: int | None) -> np.ndarray:
        key = tuple(roots)
        if key not in self._evaluators:
            names = frozenset[str]().union(*(root.names for root in roots))
            self._evaluators[key] = Evaluator(roots), names
        evaluator, names = self._evaluators[key]
        places = self._symbols.places
        values = {name: places[name].read(fields[places[name].field]) for name in names}
        return evaluator(values, count)
