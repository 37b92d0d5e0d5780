"""Equilibrium conditions on a face: the part of state space where certain populations are absent.

On each face a present population's rate is divided by its size. That removes the solution in
which it is absent, so branches no longer cross each other at transcritical points.
"""

import functools
from collections.abc import Sequence

import numpy as np

from ppsens.dynamics.field import Field, Values, field_of
from ppsens.engine.system import System
from ppsens.errors import refuse
from ppsens.model import forcing
from ppsens.model.calculus import jacobian
from ppsens.model.expr import Evaluator, Expr, apply, fold

_VANISHING = 1e-140


class Conditions:
    """The conditions of every face at once, with derivatives by each state and by `parameter`."""

    def __init__(self, system: System, parameter: str | None = None) -> None:
        require_autonomous(system)
        self.system, self.states, self.parameter = system, system.model.states, parameter
        self.field = field_of(system, discrete=False)
        rows = [
            growth or rate for growth, rate in zip(system.growth, system.equations, strict=True)
        ]
        self._evaluate = Evaluator([*rows, *jacobian(rows, [*self.states, parameter or "#none"])])
        self._sizes = Evaluator(_term_sizes(rows))

    def _named(self, x: np.ndarray, values: Values) -> Values:
        return {**values, **dict(zip(self.states, x, strict=True))}

    def __call__(self, x: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """Residuals (n, points) and derivatives (n, n + 1, points). Use present states' rows."""
        n, points = x.shape
        rows = self._evaluate(self._named(x, values), points)
        return rows[:n], rows[n:].reshape(n, n + 1, points)

    def sizes(self, x: np.ndarray, values: Values) -> np.ndarray:
        """How large the terms of each residual are, which says when it is as good as zero."""
        return self._sizes(self._named(x, values), x.shape[1])


def require_autonomous(system: System) -> None:
    if not forcing.analyse(system.equations, system.model.states).autonomous:
        rule = (
            "the equations depend on t (through a formula or a schedule), so no state stays at "
            "rest and there are no equilibria"
        )
        raise refuse("model", rule, fix="Use study=simulate, outcomes or regimes for its long run.")


def _term_sizes(roots: Sequence[Expr]) -> list[Expr]:
    def rule(node: Expr, parts: list[Expr]) -> Expr:
        if node.op in ("add", "sub", "mul"):
            return apply("mul" if node.op == "mul" else "add", *parts)
        if node.op == "div":
            return parts[0] / apply("abs", node.args[1])
        return parts[0] if node.op == "neg" else apply("abs", node)

    return fold(roots, rule)


def linearise(field: Field, x: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
    """Rates and Jacobian. Where a formula has no value at zero, its limit there, if it has one."""
    f, matrix = field(x, values)
    if np.isfinite(matrix).all() and np.isfinite(f).all():
        return f, matrix
    ramp = np.linspace(1, 7, len(x))[:, None]
    limits = [field(np.where(x == 0, _VANISHING * d, x), values) for d in (ramp, 1e3 * ramp[::-1])]
    (near, one), (_, other) = limits
    with np.errstate(all="ignore"):
        agree = abs(one - other) <= 1e-5 * abs(one).max(axis=(0, 1)) + 1e-20
    regular = np.isfinite(matrix).all(axis=(0, 1))
    limit = np.where(agree.all(axis=(0, 1)), np.where(abs(one) < 1e-40, 0.0, one), np.nan)
    return np.where(np.isfinite(f), f, near), np.where(regular, matrix, limit)


@functools.lru_cache(maxsize=16)
def conditions_of(system: System, parameter: str | None = None) -> Conditions:
    return Conditions(system, parameter)
