"""A model in the variables that a solver uses, with its compiled functions."""

import functools
import json
import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ppsens.engine import codegen, native
from ppsens.engine import layout as at
from ppsens.engine.solver import Solver
from ppsens.model import forcing, schemes
from ppsens.model.calculus import differentiate, per_capita
from ppsens.model.expr import (
    NON_SMOOTH,
    ZERO,
    Evaluator,
    Expr,
    apply,
    below,
    substitute,
    sym,
    walk,
    where,
)
from ppsens.model.model import Model

FLOOR = math.exp(at.LOG_FLOOR)


class System:
    """Get one from `system_for`, which shares them.

    An adaptive solver holds a population whose rate vanishes with it as a logarithm. It then
    cannot turn negative or underflow, and a decline or a deep trough is a straight line.
    """

    def __init__(self, model: Model, solver: Solver, zeros: frozenset[str]) -> None:
        self.model, self.solver, self.size = model, solver, len(model.states)
        self._zeros, self._rates = zeros, dict[int, native.Function]()
        # Terms that are switched off are dropped, so that a seasonal term of size 0 does not make
        # the model a forced one, nor a quota of 0 take a population out of logarithms.
        *self.equations, catch = self.without_zeros([*model.rates, model.harvest or ZERO])
        #: Growth per head of each state whose rate vanishes with it; None for the others.
        self.growth = [
            None if state in model.signed else per_capita(rate, state)
            for state, rate in zip(model.states, self.equations, strict=True)
        ]
        self.kinds = np.array([self._kind(row) for row in range(self.size)])
        self.logarithmic, self.population = self.kinds == at.LOGARITHMIC, self.kinds != at.SIGNED
        self.forcing = forcing.analyse([*self.equations, catch], model.states)
        #: The next state under a fixed-step scheme.
        self.map: list[Expr] = []
        if solver.fixed:
            self.map = schemes.next_state(model, self.equations, solver.method, solver.denominator)
        rows = self._scheme_rows(catch) if solver.fixed else self._rate_rows(catch)
        self._inputs, self._logarithms = self._bindings()
        hoisted, constants = codegen.hoist([*rows, self.forcing.clearance or ZERO], self._inputs)
        *self._rows, self._clearance = hoisted
        self._constant_names = list(constants)
        self.constants = Evaluator(list(constants.values()))
        # The eighth-order error estimate is unreliable across a kink that no step lands on.
        self.smooth = not any(
            node.op in NON_SMOOTH and not node.names.isdisjoint(model.states)
            for node in walk([*self.equations, catch])
        )

    def without_zeros(self, formulas: Sequence[Expr]) -> list[Expr]:
        return substitute(formulas, dict.fromkeys(self._zeros, ZERO))

    def _kind(self, row: int) -> int:
        if self.model.states[row] in self.model.signed:
            return at.SIGNED
        per_head = self.growth[row] is not None
        return at.LOGARITHMIC if per_head and not self.solver.fixed else at.POSITIVE

    def _bindings(self) -> tuple[dict[str, str], dict[str, str]]:
        clock = ("t", schemes.STEP.value, schemes.STEP_END.value)
        inputs = {name: f"load(clock, {row})" for row, name in enumerate(clock)}
        logarithms = {}
        for row, state in enumerate(self.model.states):
            inputs[state] = value = f"load(y, {row})"
            if self.logarithmic[row]:
                inputs[state], logarithms[state] = f"population({value})", f"floored({value})"
                inputs[f"#alive{row}"] = f"select({value} != -INF, 1.0, 0.0)"
                inputs[f"#seen{row}"] = f"select({value} < {at.LOG_FLOOR}, 0.0, 1.0)"
        return inputs, logarithms

    def _rate_rows(self, catch: Expr) -> list[Expr]:
        """The rate of each solver variable, then the integrands: the catch and each state."""
        held = self.kinds == at.POSITIVE
        rows, catch = hold_at_zero(self.model.states, self.equations, catch, held)
        for row in np.flatnonzero(self.logarithmic):
            rows[row] = where(sym(f"#alive{row}"), self.growth[row] or ZERO, 0)
        return [*rows, catch, *map(sym, self.model.states)]

    def _scheme_rows(self, catch: Expr) -> list[Expr]:
        """The next state, then each integrand's mean over the step."""
        states = self.model.states
        return [*self.map, *schemes.step_means([catch, *map(sym, states)], states, self.map)]

    def _compile(self, outputs: list[Expr]) -> native.Function:
        source = codegen.source(outputs, self._inputs, self._logarithms)
        return native.compiled(source, codegen.ARGUMENTS)

    def rates(self, rows: int) -> native.Function:
        """The function for the states and the first integrands, `rows` in all."""
        if rows not in self._rates:
            self._rates[rows] = self._compile(self._rows[:rows])
        return self._rates[rows]

    @cached_property
    def clearance(self) -> native.Function | None:
        wanted = self.forcing.switches if self.solver.fixed else self.forcing.clearance
        return self._compile([self._clearance]) if wanted else None

    @cached_property
    def _derivatives(self) -> list[list[Expr]]:
        """Of each row, by each solver variable and by time."""
        columns = [differentiate(self._rows, name) for name in (*self.model.states, "t")]
        for j in np.flatnonzero(self.logarithmic):
            x = sym(self.model.states[j])
            columns[j] = [where(sym(f"#seen{j}"), entry * x, 0) for entry in columns[j]]
        return [list(row) for row in zip(*columns, strict=True)]

    @cached_property
    def jacobian(self) -> native.Function:
        return self._compile([entry for row in self._derivatives for entry in row])

    @cached_property
    def _square_jacobian(self) -> Evaluator:
        return Evaluator([entry for row in self._derivatives[: self.size] for entry in row[:-1]])

    def local_jacobian(self, t: np.ndarray, y: np.ndarray, constants: np.ndarray) -> np.ndarray:
        """The Jacobian in solver variables, (runs, n, n), from (rows, runs) arrays."""
        values = {"t": t, **dict(zip(self._constant_names, constants, strict=True))}
        values.update(zip(self.model.states, self.to_natural(y), strict=True))
        for row in np.flatnonzero(self.logarithmic):
            values[f"#alive{row}"], values[f"#seen{row}"] = y[row] > -np.inf, y[row] > at.LOG_FLOOR
            state = self.model.states[row]
            values[state] = np.maximum(values[state], FLOOR)
        return self._square_jacobian(values, len(t)).T.reshape(-1, self.size, self.size)

    def to_solver(self, x: np.ndarray) -> np.ndarray:
        """States (first axis) as solver variables."""
        y = np.array(x, dtype=float, order="C")
        with np.errstate(divide="ignore", invalid="ignore"):
            for row in np.flatnonzero(self.logarithmic):
                y[row] = np.log(y[row])
        return y

    def to_natural(self, y: np.ndarray) -> np.ndarray:
        x = np.array(y, dtype=float, order="C")
        with np.errstate(over="ignore", under="ignore"):
            for row in np.flatnonzero(self.logarithmic):
                x[row] = np.exp(x[row])
        return x

    def values(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter's value, with those in `inputs` taking precedence."""
        return {name: inputs.get(name, value) for name, value in self.model.parameters.items()}

    def with_solver(self, solver: Solver) -> "System":
        return _shared(json.dumps(self.model.to_dict(), default=str), solver, self._zeros)

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared, (json.dumps(self.model.to_dict(), default=str), self.solver, self._zeros)


def hold_at_zero(
    states: Sequence[str], rates: Sequence[Expr], catch: Expr, held: np.ndarray
) -> tuple[list[Expr], Expr]:
    """Rates under which the `held` states stop at zero, and the catch that an empty stock gives."""
    rows, harvest_rates = list(rates), catch.names - {*states, "t"}
    for row in np.flatnonzero(held).tolist():
        rate = rows[row]
        shortfall = where(apply("eq", sym(states[row]), 0) * below(rate, 0), rate, 0)
        if not harvest_rates.isdisjoint(rate.names):
            catch = where(below(shortfall, 0), apply("max", catch + shortfall, 0), catch)
        rows[row] = rate - shortfall
    return rows, catch


def system_for(model: Model, solver: Solver, varying: Collection[str]) -> System:
    """The system in which only the `varying` parameters may differ from the model's values."""
    zeros = {name for name, value in model.parameters.items() if value == 0} - set(varying)
    return _shared(json.dumps(model.to_dict(), default=str), solver, frozenset(zeros))


@functools.lru_cache(maxsize=64)
def _shared(spec: str, solver: Solver, zeros: frozenset[str]) -> System:
    return System(Model(json.loads(spec)), solver, zeros)
