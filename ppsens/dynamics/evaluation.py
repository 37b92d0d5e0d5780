"""Formulas whose parts leave the range of a double, although the whole does not.

In 1/(1 + exp(x)), a steep Hill function or their derivatives, a part can overflow or underflow,
and leave inf*0, inf/inf or 0/0. Such points are worked out again in scaled arithmetic.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ppsens.engine.scaled import Scaled, scaled
from ppsens.model.expr import Evaluator, Expr, apply, fold, sym, walk

_STEEP = ("exp", "pow")  # nothing else takes numbers of ordinary size out of range
_HUGE = 1e150  # a product of two such numbers is about to overflow
_FEW_DIGITS = 1e-305  # below this a double soon loses digits


class WideEvaluator:
    """As `Evaluator`, for `count` points. NaN is left only where a formula has no value."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        self._roots = list(roots)
        self._names = frozenset[str]().union(*(root.names for root in roots))
        self._plain = Evaluator([*roots, *(node for node in walk(roots) if node.op in _STEEP)])

    def __call__(self, values: Mapping[str, Any], count: int) -> np.ndarray:
        """(formulas, count)."""
        everything = self._plain(values, count)
        rows = everything[: len(self._roots)]
        steep = abs(everything[len(self._roots) :])
        if not steep.size:
            return rows
        # Overflow can leave a finite answer that is wrong, as 1/log(1 + exp(x)) does.
        extreme = (steep > _HUGE) | ((steep < _FEW_DIGITS) & (steep > 0))
        again = extreme.any(axis=0) | ~np.isfinite(rows).all(axis=0)
        if not again.any():
            return rows
        inputs = {name: np.broadcast_to(values[name], count) for name in self._names}
        for column in inputs.values():
            again &= np.isfinite(column)
        if again.any():
            own = {name: column[again] for name, column in inputs.items()}
            mantissas, scales = np.split(self._apart(own, int(again.sum())), 2)
            with np.errstate(all="ignore"):
                rows[:, again] = np.sign(mantissas) * np.exp(np.log(abs(mantissas)) + scales)
        return rows

    @cached_property
    def _apart(self) -> Evaluator:
        """Each formula's mantissa, and then each one's scale."""
        results = scaled(self._roots, {name: Scaled.of(sym(name)) for name in self._names})
        return Evaluator([*(own.mantissa for own in results), *(own.scale for own in results)])


def sizes_of_terms(roots: Sequence[Expr]) -> list[Expr]:
    """What each formula would come to if all its terms were positive."""

    def rule(node: Expr, sizes: list[Expr]) -> Expr:
        match node.op:
            case "add" | "sub":
                return sizes[0] + sizes[1]
            case "mul":
                return sizes[0] * sizes[1]
            case "div":
                return sizes[0] / apply("abs", node.args[1])
            case "neg":
                return sizes[0]
        return apply("abs", node)

    return fold(roots, rule)
