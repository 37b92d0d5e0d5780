"""A system's formulas as compiled functions. This is the only caller of the code generators.

Nothing is compiled until it is asked for: a study that never turns stiff has no Jacobian.
"""

import functools
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppsens.engine import native
from ppsens.engine.program import INPUT, OUTPUT, Form, Place, Program
from ppsens.engine.routine import Routine, Symbols
from ppsens.engine.scaled import Scaled
from ppsens.engine.variables import FedLogarithm, Logarithm
from ppsens.model import schemes, terms
from ppsens.model.calculus import differentiate
from ppsens.model.expr import Evaluator, Expr, apply, fold, rebuild, replace, sym, walk

_ACTING = sym("#acting")


def kernel(name: str) -> native.Function:
    """A function of a frame, by its module and name within `kernels`."""

    def build(symbol: str, machine: Any) -> bytes:
        from ppsens.engine.kernels.build import object_code

        return object_code(f"ppsens.engine.kernels.{name}", symbol, machine)

    return native.compiled(name, 1, build)


def formulas(program: Program) -> native.Function:
    """A function of a frame, and of the address and length of its input and of its output."""

    def build(symbol: str, machine: Any) -> bytes:
        from ppsens.engine.codegen.formulas import object_code

        return object_code(program, symbol, machine)

    return native.compiled(program.text(), 5, build)


class Constants(NamedTuple):
    """The parts of formulas that hold only parameters, worked out before the runs start."""

    own: np.ndarray  # (constants, runs)
    shared: np.ndarray  # (constants,): those that are the same in every run


class Code:
    """`rows` holds what a stepper needs of each solver variable, and then of each integral.

    The states in `in_ratios` are not logarithms, but their products must not underflow either.
    The rows in `fine` must keep their relative accuracy below the floor.
    """

    def __init__(
        self,
        states: Sequence[str],
        logarithms: Sequence[Logarithm],
        rows: Sequence[Expr],
        in_ratios: Sequence[str],
        fine: Collection[int],
        clearance: Expr | None,
        memory: Sequence[str],
        events: Sequence[terms.Event],
        varying: Collection[str],
    ) -> None:
        self._states = states
        self._rates: dict[int, Routine] = {}
        self._jacobians: dict[int, Routine] = {}
        self._functions: dict[tuple[Routine, bool], native.Function] = {}
        self._logarithms = logarithms
        self._fine = fine
        recalled = [
            Logarithm(terms.recalled(name).value, row, "memory") for row, name in enumerate(memory)
        ]
        self._places = self._places_of_variables(memory)
        for held in (*logarithms, *recalled):
            self._places |= held.places()
        actions = [_action(number, event) for number, event in enumerate(events)]
        for number, event in enumerate(events):
            self._places |= _places_of_event(number, event)
        roots = [*rows, *filter(None, [clearance])]
        roots += [formula for action in actions for formula in action.values()]
        hoisted = dict(zip(roots, self._hoist(roots, varying), strict=True))
        self._rows = [hoisted[row] for row in rows]
        self._clearance = clearance and hoisted[clearance]
        leaves = {name: Scaled.of(sym(name)) for name in in_ratios}
        for held in (*logarithms, *recalled):
            leaves |= held.leaves()
        self._symbols = Symbols(
            self._places,
            leaves,
            {name: meant for held in logarithms for name, meant in held.meanings().items()},
        )
        self._actions = [
            Routine(
                [self._assignment(name, hoisted[formula]) for name, formula in action.items()],
                self._symbols,
                acting=_ACTING,
            )
            for action in actions
        ]

    def _assignment(self, name: str, formula: Expr) -> tuple[Place, Expr]:
        place = self._places[name]
        if place.form is Form.POPULATION:
            return Place(place.field, place.row), apply("log", formula)
        return place, formula

    def _places_of_variables(self, memory: Sequence[str]) -> dict[str, Place]:
        places = {
            "t": Place("clock"),
            _ACTING.value: Place("acting"),
            schemes.STEP.value: Place("step"),
            schemes.STEP_END.value: Place("latest"),
            terms.CATCH.value: Place("y", len(self._states)),
        }
        places |= {state: Place(INPUT, row) for row, state in enumerate(self._states)}
        return places | {name: Place("memory", row) for row, name in enumerate(memory)}

    def _hoist(self, roots: Sequence[Expr], varying: Collection[str]) -> list[Expr]:
        """The roots with each part that holds only parameters replaced by a constant."""
        variables = frozenset(self._places)

        def fixed(node: Expr) -> bool:
            return node.names.isdisjoint(variables)

        def multiply_instead(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "div" and fixed(args[1]) and not fixed(node):
                return args[0] * (1 / args[1])
            return rebuild(node, args)

        roots = fold(roots, multiply_instead)
        parts = [node for node in walk(roots, stop=fixed) if fixed(node) and node.names]
        own = [part for part in parts if not part.names.isdisjoint(varying)]
        shared = [part for part in parts if part.names.isdisjoint(varying)]
        self._own = Evaluator(own)
        self._shared = Evaluator(shared)
        swaps = {}
        for field, group in (("constants", own), ("shared", shared)):
            for row, part in enumerate(group):
                swaps[part] = sym(f"#{field}{row}")
                self._places[swaps[part].value] = Place(field, row)
        return replace(roots, swaps)

    def constants(self, values: Mapping[str, float | np.ndarray], count: int) -> Constants:
        return Constants(self._own(values, count), self._shared(values, 1)[:, 0])

    def rates(self, rows: int, constants: Constants) -> native.Function:
        """For the first so many rows, and runs with these constants."""
        if rows not in self._rates:
            sizes = [
                (Place("log_slope", held.row), apply("log", apply("abs", self._rows[held.row])))
                for held in self._logarithms
                if isinstance(held, FedLogarithm)
            ]
            stores = _outputs(self._rows[:rows])
            self._rates[rows] = Routine(stores, self._symbols, fine=self._fine, if_deep=sizes)
        return self._compiled(self._rates[rows], constants)

    def jacobian(self, rows: int, constants: Constants) -> native.Function:
        return self._compiled(self._derivatives(rows), constants)

    @functools.cached_property
    def clearance(self) -> native.Function | None:
        if not self._clearance:
            return None
        return formulas(Routine(_outputs([self._clearance]), self._symbols).program(deep=False))

    def actions(self, constants: Constants) -> list[native.Function]:
        return [self._compiled(action, constants) for action in self._actions]

    def _compiled(self, routine: Routine, constants: Constants) -> native.Function:
        deep = routine.is_exposed({"constants": constants.own, "shared": constants.shared})
        if (routine, deep) not in self._functions:
            self._functions[routine, deep] = formulas(routine.program(deep))
        return self._functions[routine, deep]

    def _derivatives(self, rows: int) -> Routine:
        """Of each row in turn, by each solver variable and then by time."""
        if rows not in self._jacobians:
            columns = [differentiate(self._rows[:rows], name) for name in (*self._states, "t")]
            for held in self._logarithms:
                columns[held.row] = held.column(columns[held.row], self._rows)
            entries = [entry for row in zip(*columns, strict=True) for entry in row]
            self._jacobians[rows] = Routine(_outputs(entries), self._symbols)
        return self._jacobians[rows]

    def local_jacobian(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        """The Jacobian in solver variables, (runs, n, n), without compiling it.

        `fields` holds `clock`, `constants`, `shared`, `memory` and INPUT, each as (rows, ...).
        """
        n, count = fields[INPUT].shape
        between_steps = {**fields, "linear": np.zeros(n), "unit": np.zeros(n)}
        return self._derivatives(n).evaluate(between_steps).T.reshape(count, n, n + 1)[:, :, :n]


def _outputs(results: Sequence[Expr]) -> list[tuple[Place, Expr]]:
    return [(Place(OUTPUT, row), result) for row, result in enumerate(results)]


def _action(number: int, event: terms.Event) -> dict[str, Expr]:
    """An event's assignments, with those that wind its own clock on."""
    fired = sym(f"#fired{number}")
    own = {terms.FIRED: fired}
    own |= {terms.draw(k): sym(f"#draw{number}:{k}") for k in range(event.draws)}
    changes = replace([formula for _, formula in event.changes], own)
    action = {name: formula for (name, _), formula in zip(event.changes, changes, strict=True)}
    action[fired.value] = fired + 1
    action[f"#due{number}"] = event.first + (fired + 1) * event.every
    return action


def _places_of_event(number: int, event: terms.Event) -> dict[str, Place]:
    places = {f"#fired{number}": Place("fired", number), f"#due{number}": Place("due", number)}
    for k in range(event.draws):
        places[f"#draw{number}:{k}"] = Place("fired", number, Form.DRAW, k)
    return places
