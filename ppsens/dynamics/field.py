"""A system's rates and exact Jacobian in natural variables, for Newton's method and stability."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ppsens.engine import linalg
from ppsens.engine.system import System
from ppsens.model import schemes
from ppsens.model.calculus import jacobian
from ppsens.model.expr import TIME, Evaluator, num, substitute, sym

Values = Mapping[str, Any]


def take(value: Any, runs: np.ndarray) -> Any:
    """Some positions along the last axis, if there is one. This is quicker than indexing."""
    return value.take(runs, axis=-1) if isinstance(value, np.ndarray) and value.ndim else value


def pick(values: Values, runs: np.ndarray) -> dict[str, Any]:
    """The values of some of the runs; those shared by all runs stay single numbers."""
    return {name: take(value, runs) for name, value in values.items()}


class Field:
    """The equations' flow or, if `discrete`, the change per unit time under the solver's map."""

    def __init__(self, system: System, discrete: bool) -> None:
        self.system, self.states = system, system.model.states
        self.dt = system.solver.dt if discrete else None
        x = [sym(state) for state in self.states]
        if self.dt:
            step = {schemes.STEP.value: num(self.dt), schemes.STEP_END.value: TIME}
            moved = substitute(system.map, step)
            self.rates = [(after - now) / self.dt for after, now in zip(moved, x, strict=True)]
        else:
            self.rates = [
                rate if growth is None else now * growth
                for now, rate, growth in zip(x, system.equations, system.growth, strict=True)
            ]
        self._evaluate = Evaluator([*self.rates, *jacobian(self.rates, self.states)])

    def __call__(self, x: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """The rates, and the Jacobian as (n, n, runs). `values` holds the parameters and t."""
        n, runs = x.shape
        rows = self._evaluate({**values, **dict(zip(self.states, x, strict=True))}, runs)
        return rows[:n], rows[n:].reshape(n, n, runs)

    def leading(self, matrix: np.ndarray, among: np.ndarray) -> np.ndarray:
        """The fastest growth rate of small disturbances to the states marked in `among`."""
        block = np.where(among[:, None] & among, matrix, 0.0)
        # The others get an eigenvalue that cannot lead.
        filler = -1 / self.dt if self.dt else -1 - 2 * abs(block).sum(axis=(0, 1))
        for row in range(len(among)):
            block[row, row] = np.where(among[row], block[row, row], filler)
        if len(among) == 2 and not self.dt:
            return linalg.leading_of_two(block)
        values = linalg.eigenvalues(block.transpose(2, 0, 1))
        if self.dt:
            return np.log(np.maximum(abs(1 + self.dt * values).max(axis=1), 1e-300)) / self.dt
        return values.real.max(axis=1)


def newton_step(
    f: np.ndarray, matrix: np.ndarray, scale: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """Newton's step in units of `scale`, moving only the `free` states."""
    identity = np.eye(len(f))[:, :, None]
    scaled = np.where(free[:, None] & free, matrix * scale / scale[:, None], identity)
    return -linalg.solve(scaled.transpose(2, 0, 1), np.where(free, f / scale, 0.0))


@functools.lru_cache(maxsize=64)
def field_of(system: System, discrete: bool = True) -> Field:
    return Field(system, discrete)
