"""A system's rates and exact Jacobian in the model's own variables, and Newton's method on them."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.evaluation import WideEvaluator
from ppsens.engine import linalg
from ppsens.engine.observers import PerRun
from ppsens.engine.system import System
from ppsens.model import schemes
from ppsens.model.calculus import jacobian
from ppsens.model.expr import TIME, Expr, num, substitute, sym

#: The value of each parameter, and of `t` where formulas read it.
Values = Mapping[str, PerRun]

# Keeps the logarithm of a map's multiplier finite when the map kills a disturbance in one step.
_LEAST_MULTIPLIER = 1e-300

# For polishing an equilibrium. Steps are in units of each state's scale.
_POLISH_ITERATIONS = 12
_LONGEST_STEP = 0.5  # so that one step cannot take a population through zero
_ROUND_OFF = 1e-13  # no further step would help
_CONVERGED = 1e-8  # an ill-conditioned equilibrium may get no closer


def pick(values: Values, runs: np.ndarray) -> Values:
    """The values of the runs at these positions. Those shared by all stay single numbers."""
    return {
        name: value.take(runs) if isinstance(value, np.ndarray) and value.ndim else value
        for name, value in values.items()
    }


def is_driven(system: System) -> bool:
    """Whether the equations go on changing with time for ever, which rules out equilibria."""
    return bool(system.forcing.periods or system.forcing.aperiodic)


class Linearisation(NamedTuple):
    rates: np.ndarray  # (states, runs)
    jacobian: np.ndarray  # (states, states, runs): the derivative of rate i by state j

    def newton_step(self, scale: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The step towards an equilibrium, in units of `scale`, that moves only `free` states."""
        matrix = self.jacobian * scale
        matrix /= scale[:, None]
        residual = self.rates / scale
        if not free.all():
            matrix = np.where(free[:, None] & free, matrix, np.eye(len(free))[:, :, None])
            residual = np.where(free, residual, 0.0)
        return -linalg.solve(matrix.transpose(2, 0, 1), residual)


class Field:
    """The equations' flow or, with `dt`, the change per unit time under the solver's map.

    Get one from `field_of`, which shares them.
    """

    def __init__(self, system: System, dt: float | None) -> None:
        self.system = system
        self.states = system.model.states
        self.dt = dt
        self.rates = _map_rates(system, dt) if dt else _flow_rates(system)
        self._evaluate = WideEvaluator([*self.rates, *jacobian(self.rates, self.states)])

    def __call__(self, x: np.ndarray, values: Values) -> Linearisation:
        size, count = x.shape
        rows = self._evaluate({**values, **dict(zip(self.states, x, strict=True))}, count)
        return Linearisation(rows[:size], rows[size:].reshape(size, size, count))

    def leading(self, matrix: np.ndarray, among: np.ndarray) -> np.ndarray:
        """(runs,): the fastest growth rate of small disturbances to the states marked `among`."""
        if not among.all():
            matrix = self._restricted(matrix, among)
        if len(among) == 2 and not self.dt:
            return linalg.leading_of_two(matrix)
        eigenvalues = linalg.eigenvalues(matrix.transpose(2, 0, 1))
        if not self.dt:
            return eigenvalues.real.max(axis=1)
        multiplier = abs(1 + self.dt * eigenvalues).max(axis=1)
        return np.log(np.maximum(multiplier, _LEAST_MULTIPLIER)) / self.dt

    def _restricted(self, matrix: np.ndarray, among: np.ndarray) -> np.ndarray:
        """The Jacobian with the other states cut loose, and given an eigenvalue that cannot lead.

        Every run's matrix then keeps its size, whichever states it has.
        """
        block = np.where(among[:, None] & among, matrix, 0.0)
        trailing = -1 / self.dt if self.dt else -1 - 2 * abs(block).sum(axis=(0, 1))
        rows = np.arange(len(among))
        block[rows, rows] = np.where(among, block[rows, rows], trailing)
        return block


def _flow_rates(system: System) -> list[Expr]:
    # Size times growth per head stays accurate for a tiny population, where the rate may cancel.
    parts = zip(system.model.states, system.equations, system.growth, strict=True)
    return [rate if growth is None else sym(state) * growth for state, rate, growth in parts]


def _map_rates(system: System, dt: float) -> list[Expr]:
    step = {schemes.STEP.value: num(dt), schemes.STEP_END.value: TIME}
    parts = zip(system.model.states, substitute(system.map, step), strict=True)
    return [(after - sym(state)) / dt for state, after in parts]


_shared = functools.lru_cache(maxsize=64)(Field)


def field_of(system: System, *, discrete: bool = True) -> Field:
    """The field that the solver follows, or without `discrete` that of the equations themselves."""
    return _shared(system, system.solver.dt if discrete else None)


class Polished(NamedTuple):
    """Both are NaN where Newton's method found no equilibrium."""

    x: np.ndarray
    leading: np.ndarray  # (runs,): the fastest growth rate of disturbances to the free states


def polish(
    field: Field, x: np.ndarray, values: Values, scale: np.ndarray, free: np.ndarray
) -> Polished:
    """The equilibrium that Newton's method finds from `x`, moving only the `free` states."""
    for _ in range(_POLISH_ITERATIONS):
        local = field(x, values)
        step = local.newton_step(scale, free)
        x = x + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP) * scale
        if not (abs(step) > _ROUND_OFF).any():
            break
    found = (abs(step) < _CONVERGED).all(axis=0)
    leading = field.leading(local.jacobian, free)
    return Polished(np.where(found, x, np.nan), np.where(found, leading, np.nan))
