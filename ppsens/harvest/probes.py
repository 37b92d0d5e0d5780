"""Trying formulas at scattered states and times, to learn what a parameter does to them.

No sample would be sure to meet a cull of one month in fifty years, or one that starts only at a
large stock. So whatever switches a term on and off with the states or the time is held ajar.
"""

import copy
from collections.abc import Collection, Sequence
from typing import Self

import numpy as np

from ppsens.model.expr import COMPARISONS, ZERO, Evaluator, Expr, apply, fold, num, rebuild
from ppsens.model.model import Model

_COUNT = 256
_DECADES = 3.0  # on either side of each initial value
_TIME_DECADES = (-2.0, 3.0)
_AJAR = 0.5  # stands for a comparison, and is the share of a cut-off part that is let through
_WIDEST_PULSE = 3.0  # a smooth switch in time is held within this argument
# A parameter of 0 would hide its term, so it is spread over these powers of 10.
_SWITCHED_ON = (-2.0, 0.0)


class Probes:
    def __init__(self, model: Model, varying: Collection[str]) -> None:
        """A parameter of 0 is switched on only if it is `varying`."""
        random = np.random.default_rng(0)
        self._values: dict[str, float | np.ndarray] = dict(model.parameters)
        for name, value in model.parameters.items():
            if value == 0 and name in varying:
                self._values[name] = 10 ** random.uniform(*_SWITCHED_ON, _COUNT)
        for state, size in model.nominal_start.items():
            factors = 10 ** random.uniform(-_DECADES, _DECADES, _COUNT)
            self._values[state] = (abs(size) or 1.0) * factors
        self._values["t"] = 10 ** random.uniform(*_TIME_DECADES, _COUNT)
        self._moving = {*model.states, "t"}

    def scaling(self, name: str, factor: float) -> Self:
        """A copy with one parameter so many times larger."""
        scaled = copy.copy(self)
        scaled._values = self._values | {name: factor * self._values[name]}
        return scaled

    def __call__(self, formulas: Sequence[Expr], zeros: Collection[str] = ()) -> np.ndarray:
        """(formulas, probes), with the parameters `zeros` at 0. A missing value reads as 0."""
        values = Evaluator(fold(formulas, self._ajar))(
            self._values | dict.fromkeys(zeros, 0.0), _COUNT
        )
        return np.where(np.isfinite(values), values, 0.0)

    def _ajar(self, node: Expr, args: list[Expr]) -> Expr:
        """The node with every branch in play. Sizes are lost, but what a term holds is kept."""
        if node.names.isdisjoint(self._moving):
            return node
        if node.op in COMPARISONS:
            return num(_AJAR)
        if node.op == "where" and not node.args[0].names.isdisjoint(self._moving):
            return args[1] + args[2]
        if node.op in ("max", "min") and ZERO in args:
            leak = _AJAR * apply("abs", args[0] + args[1])
            return rebuild(node, args) + (leak if node.op == "max" else -leak)
        if node.op in ("exp", "tanh") and "t" in node.names:
            return apply(
                node.op, apply("min", apply("max", args[0], -_WIDEST_PULSE), _WIDEST_PULSE)
            )
        return rebuild(node, args)
