"""A model in the variables that a solver uses."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from ppsens.engine.compile import Code
from ppsens.engine.depth import any_of, exposure
from ppsens.engine.observers import PerRun
from ppsens.engine.record import Kind
from ppsens.engine.solver import Solver
from ppsens.engine.variables import FedLogarithm, Logarithm
from ppsens.model import forcing, schemes
from ppsens.model.calculus import has_kink, jacobian, per_capita, vanishes_with
from ppsens.model.cancellation import without_cancellation
from ppsens.model.depletion import hold_at_zero
from ppsens.model.expr import ONE, ZERO, Expr, substitute, sym, where
from ppsens.model.model import Model
from ppsens.model.terms import NO_TERMS, Terms


class System:
    """Get one from `system_for`, which shares them.

    An adaptive solver holds a population whose rate vanishes with it as a logarithm. It then
    cannot turn negative or underflow, and a decline or a deep trough is a straight line. The same
    goes for populations that are fed only by such others, or by each other.
    """

    def __init__(self, spec: str, solver: Solver, varying: frozenset[str], terms: Terms) -> None:
        """`spec` is the model as JSON, which can be compared and sent to another process."""
        self._spec = spec
        self.model = model = _model(spec)
        self.solver = solver
        self.varying = varying
        self.terms = terms
        self.size = len(model.states)
        motion = terms.motion
        written = [*model.rates, model.harvest or ZERO]
        # Terms that are switched off are dropped, so that a seasonal term of size 0 does not make
        # the model a forced one, nor a quota of 0 take a population out of logarithms.
        formulas = self.without_zeros([*motion.rates, motion.catch] if motion else written)
        *self.equations, self.catch = formulas
        as_they_are = {*model.signed, *(motion.exhaustible if motion else ())}
        #: Growth per head of each state whose rate vanishes with it; None for the others.
        self.growth = [
            None if state in as_they_are else per_capita(rate, state)
            for state, rate in zip(model.states, self.equations, strict=True)
        ]
        #: Which states are held as logarithms though they have an inflow, and so no `growth`.
        self.fed = self._find_fed(as_they_are)
        self.kinds = np.array([self._kind(row) for row in range(self.size)])
        self.logarithmic = self.kinds == Kind.LOGARITHMIC
        self.population = self.kinds != Kind.SIGNED
        self.forcing = forcing.analyse(formulas, model.states)
        #: Whether no formula has a kink in the states that steps do not land on.
        self.smooth = motion.smooth if motion else not has_kink(formulas, model.states)
        #: The next state under a fixed-step scheme.
        self.map: list[Expr] = []
        if motion:
            self.map = self.without_zeros(motion.next_state)
        elif solver.fixed:
            self.map = schemes.next_state(model, self.equations, solver.method, solver.denominator)

    def without_zeros(self, formulas: Sequence[Expr]) -> list[Expr]:
        """The formulas without the terms that a parameter of 0 switches off in every run."""
        parameters = self.model.parameters
        zeros = {name for name, value in parameters.items() if value == 0} - self.varying
        return substitute(formulas, dict.fromkeys(zeros, ZERO))

    def _find_fed(self, as_they_are: Collection[str]) -> np.ndarray:
        """The largest set whose rates vanish when they, and those that have a `growth`, do."""
        if self.solver.fixed:
            return np.zeros(self.size, bool)
        states = self.model.states
        sinking = set(states) - set(as_they_are)
        rows = [row for row, x in enumerate(states) if x in sinking and self.growth[row] is None]
        fed = {states[row]: self.equations[row] for row in rows}
        while supplied := {x for x, rate in fed.items() if not vanishes_with(rate, sinking)}:
            sinking -= supplied
            fed = {x: rate for x, rate in fed.items() if x not in supplied}
        return np.array([x in fed for x in states])

    def _kind(self, row: int) -> Kind:
        if self.model.states[row] in self.model.signed:
            return Kind.SIGNED
        if self.solver.fixed or not (self.growth[row] or self.fed[row]):
            return Kind.POSITIVE
        return Kind.LOGARITHMIC

    @functools.cached_property
    def code(self) -> Code:
        rows = self._scheme_rows() if self.solver.fixed else self._rate_rows()
        # A scheme keeps its own step through a wave, and is cut only at a switch.
        limited = self.forcing.switches or not self.solver.fixed
        return Code(
            self.model.states,
            self._logarithms,
            rows,
            [self.model.states[row] for row in np.flatnonzero(self.in_ratios)],
            self._fine_rows(),
            self.forcing.clearance if limited else None,
            [name for name, _ in self.terms.memory],
            self.terms.events,
            self.varying,
        )

    def _rate_rows(self) -> list[Expr]:
        """The rate of each solver variable, then the integrands: the catch and each state."""
        states = self.model.states
        held = {states[row] for row in np.flatnonzero((self.kinds == Kind.POSITIVE) | self.fed)}
        if self.terms.motion:
            held -= {*self.terms.motion.exhaustible}
        rates, catch = hold_at_zero(states, self.equations, self.catch, held)
        rows = [*rates, catch]
        for own in self._logarithms:
            if isinstance(own, FedLogarithm):
                rows[own.row] = where(own.moves, rates[own.row] / own.unit, 0)
            else:
                rows[own.row] = where(own.moves, self.growth[own.row] or ZERO, 0)
        return [*self._accurate(rows), *map(sym, states)]

    def _accurate(self, rows: list[Expr]) -> list[Expr]:
        """Cancellation is prevented where a row or its slope divides by something tiny."""
        tiny = [own.name for own in self._logarithms]
        tiny += [own.unit.value for own in self._logarithms if isinstance(own, FedLogarithm)]

        def shows(row: Expr) -> bool:
            formulas = [row, *jacobian([row], tiny)]
            return any_of(exposure(formulas, tiny, self.model.parameters)) is not ZERO

        pairs = zip(rows, without_cancellation(rows, tiny), strict=True)
        return [new if new is not old and shows(new) else old for old, new in pairs]

    @functools.cached_property
    def _logarithms(self) -> list[Logarithm]:
        return [
            (FedLogarithm if self.fed[row] else Logarithm)(self.model.states[row], row)
            for row in np.flatnonzero(self.logarithmic).tolist()
        ]

    def _fine_rows(self) -> list[int]:
        """Of the other populations, those that are in a ratio or are fed by a logarithm."""
        names = [own.name for own in self._logarithms]
        rows = []
        for row in np.flatnonzero(self.kinds == Kind.POSITIVE).tolist():
            [inflow] = substitute([self.equations[row]], {self.model.states[row]: ZERO})
            if self.in_ratios[row] or not inflow.names.isdisjoint(names):
                rows.append(row)
        return rows

    def _scheme_rows(self) -> list[Expr]:
        """The next state, then each integrand's mean over the step."""
        states = self.model.states
        catch, *means = schemes.step_means([self.catch, *map(sym, states)], states, self.map)
        if self.terms.motion:
            [catch] = self.without_zeros([self.terms.motion.step_catch])
        return [*self.map, catch, *means]

    @functools.cached_property
    def in_ratios(self) -> np.ndarray:
        """Which populations that are not logarithms matter to a rate, however small they are."""
        rates = self.without_zeros(self.model.rates)
        return np.array(
            [
                kind == Kind.POSITIVE and ONE in exposure(rates, [state], self.model.parameters)
                for state, kind in zip(self.model.states, self.kinds, strict=True)
            ]
        )

    def logarithms_needed(self, formula: Expr) -> frozenset[str]:
        """The states that must be remembered as logarithms, for a formula of them to stay right."""
        tiny = formula.names & {own.name for own in self._logarithms}
        [exposed] = exposure([formula], tiny, ())
        return frozenset() if exposed is ZERO else tiny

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

    def values(self, inputs: Mapping[str, PerRun]) -> dict[str, PerRun]:
        """Every parameter's value, with those in `inputs` taking precedence."""
        values: dict[str, PerRun] = dict(self.model.parameters)
        for name, value in inputs.items():
            if name in self.model.states:
                continue
            if np.ndim(value) and name not in self.varying:
                raise ValueError(f"{name} differs between runs, but was not declared as varying")
            values[name] = value
        return values

    def with_solver(self, solver: Solver) -> System:
        return _shared(self._spec, solver, self.varying, self.terms)

    def with_terms(self, terms: Terms) -> System:
        return _shared(self._spec, self.solver, self.varying, terms)

    def __reduce__(self) -> tuple[Callable[..., System], tuple[object, ...]]:
        return _shared, (self._spec, self.solver, self.varying, self.terms)


def system_for(
    model: Model, solver: Solver, varying: Collection[str], terms: Terms = NO_TERMS
) -> System:
    """The system in which only the `varying` parameters may differ from the model's values."""
    spec = json.dumps(model.to_dict(), default=str)
    return _shared(spec, solver, frozenset(varying), terms)


@functools.lru_cache(maxsize=16)
def _model(spec: str) -> Model:
    return Model(json.loads(spec))


@functools.lru_cache(maxsize=256)
def _shared(spec: str, solver: Solver, varying: frozenset[str], terms: Terms) -> System:
    return System(spec, solver, varying, terms)
