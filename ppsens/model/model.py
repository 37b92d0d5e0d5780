"""A model: states, parameters and equations, checked once and then fixed."""

from __future__ import annotations

import copy
import graphlib
import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ppsens import checks
from ppsens.errors import InputError, refuse, suggest
from ppsens.model.constants import constant
from ppsens.model.expr import Evaluator, Expr, substitute, walk
from ppsens.model.parser import check_name, parse
from ppsens.model.schedules import schedule_formula

# These keep the time to compile a model, and the size of its Jacobian, within reason.
MAX_STATES = 64
MAX_NAMES = 5_000  # in any other section
MAX_OPERATIONS = 20_000

ROLES = ("prey", "predator")
KEYS = (
    "name",
    "description",
    "citation",
    "initial",
    "parameters",
    "definitions",
    "equations",
    "roles",
    "harvest",
    "schedules",
    "signed",
    "labels",
    "units",
    "ranges",
)
# States and parameters become columns next to these.
_RESERVED = ("outcome", "regime", "status", "survivors", "coexistence", "yield")


class Range(NamedTuple):
    """A closed interval, whose ends may be infinite."""

    low: float = -math.inf
    high: float = math.inf


class Model:
    """A system of differential equations, from the keys of a study file's `model` section.

    >>> Model(initial={"x": 1}, parameters={"r": 0.5}, equations={"x": "r*x*(1 - x/10)"}).states
    ('x',)
    """

    name: str
    description: str
    citation: str
    states: tuple[str, ...]
    parameters: dict[str, float]  # nominal values
    initial: list[Expr]  # of each state, in parameters alone
    written: dict[str, Expr]  # definitions and equations, which may name definitions and schedules
    schedules: dict[str, Expr]  # in parameters and t
    rates: tuple[Expr, ...]  # d(state)/dt, in states, parameters and t alone
    harvest: Expr | None  # the catch per unit time, likewise
    signed: tuple[str, ...]  # not populations: they may be negative, and have no fate
    roles: dict[str, tuple[str, ...]]  # the states of each of ROLES; empty if none is given
    labels: dict[str, str]
    units: dict[str, str]
    ranges: dict[str, Range]  # as given; `valid_range` also keeps populations from being negative

    def __init__(self, spec: Mapping[str, object] | None = None, /, **keys: object) -> None:
        given = checks.mapping({**checks.mapping(spec, "model"), **keys}, "model", KEYS)
        self._spec = copy.deepcopy(given)
        self.name = checks.text(given.get("name") or "model", "model.name")
        self.description = checks.text(given.get("description") or "", "model.description")
        self.citation = checks.text(given.get("citation") or "", "model.citation")
        self._read_values()
        self._read_formulas()
        self._read_roles()
        self._read_annotations()
        self.check_values({})

    @property
    def input_names(self) -> tuple[str, ...]:
        """What can be uncertain: the parameters, and the states for their initial values."""
        return (*self.parameters, *self.states)

    @cached_property
    def used(self) -> frozenset[str]:
        """Names that can affect a run."""
        formulas = [*self.rates, *self.initial]
        if self.harvest is not None:
            formulas.append(self.harvest)
        return frozenset(self.states).union(*(formula.names for formula in formulas))

    def expand(self, formula: Expr) -> Expr:
        """The formula with definitions and schedules written out."""
        used = {name: self._meanings[name] for name in formula.names if name in self._meanings}
        return substitute([formula], used)[0] if used else formula

    def valid_range(self, name: str) -> Range:
        """Of a parameter, or of a state's initial value."""
        given = self.ranges.get(name, Range())
        if name in self.states and name not in self.signed:
            return Range(max(given.low, 0.0), given.high)
        return given

    def start(self, inputs: Mapping[str, float | np.ndarray], runs: int) -> np.ndarray:
        """Initial values, (states, runs). `inputs` overrides parameters and initial values."""
        values = Evaluator(self.initial)({**self.parameters, **inputs}, runs)
        for row, state in enumerate(self.states):
            if state in inputs:
                values[row] = inputs[state]
        return values

    @property
    def nominal_start(self) -> dict[str, float]:
        """Each state's initial value at the nominal parameters."""
        return dict(zip(self.states, self.start({}, 1)[:, 0].tolist(), strict=True))

    def check_values(self, inputs: Mapping[str, float | np.ndarray], runs: int = 1) -> None:
        """Refuse parameters or initial values that are outside their valid ranges."""
        values = {**self.parameters, **inputs}
        values.update(zip(self.states, self.start(inputs, runs), strict=True))
        for name, value in values.items():
            low, high = self.valid_range(name)
            valid = np.isfinite(value) & (value >= low) & (value <= high)
            if not valid.all():
                raise self._invalid(name, float(np.extract(~valid, value)[0]))

    def with_values(self, values: Mapping[str, float]) -> Model:
        """A copy with other nominal values of parameters or initial states."""
        spec = self.to_dict()
        for name, value in values.items():
            spec[self._section_of(name)][name] = value
        return Model(spec)

    def to_dict(self) -> dict[str, Any]:
        """The `model` section that builds this model."""
        return copy.deepcopy(self._spec)

    def __reduce__(self) -> tuple[type[Model], tuple[Mapping[str, object]]]:
        return Model, (self._spec,)

    def __repr__(self) -> str:
        return f"Model({self.name!r}, states={self.states}, parameters={self.parameters})"

    def _section_of(self, name: str) -> str:
        return "initial" if name in self.states else "parameters"

    def _invalid(self, name: str, value: float) -> InputError:
        demand = checks.span(*self.valid_range(name)) if math.isfinite(value) else "finite"
        if name in self.ranges:
            fix = f"Correct the value, or widen model.ranges.{name}."
        elif name in self.states and value < 0:
            fix = f"If {name} is not a population, list it under model.signed."
        else:
            fix = "Correct the value."
        where = f"model.{self._section_of(name)}.{name}"
        return refuse(where, f"must be {demand}", got=value, fix=fix)

    def _declared(self, section: str, most: int = MAX_NAMES) -> dict[str, object]:
        """A section whose keys introduce names."""
        where = f"model.{section}"
        entries = checks.mapping(self._spec.get(section), where)
        if len(entries) > most:
            rule = f"holds at most {most} entries"
            raise refuse(where, rule, got=len(entries), fix="Reduce the model.")
        for name in entries:
            check_name(name, where)
            if name in _RESERVED:
                raise refuse(where, f"'{name}' is the name of a result column", fix="Rename it.")
        return entries

    def _read_values(self) -> None:
        self.parameters = {
            name: constant(value, f"model.parameters.{name}")
            for name, value in self._declared("parameters").items()
        }
        initial = self._declared("initial", MAX_STATES)
        self.states = tuple(initial)
        self.initial = [
            parse(value, self.parameters, f"model.initial.{name}")
            for name, value in initial.items()
        ]

    def _read_formulas(self) -> None:
        equations = self._declared("equations", MAX_STATES)
        definitions = self._declared("definitions")
        schedules = self._declared("schedules")
        _check_equations(equations, self.states)
        # A schedule may share a parameter's name, and then replaces it.
        _check_distinct(
            state=self.states, parameter=[*self.parameters, *schedules], definition=definitions
        )
        names = dict.fromkeys([*self.states, *self.parameters, *definitions, *schedules, "t"])
        self.written = {
            name: parse(text, names, f"model.{section}.{name}")
            for section, entries in (("definitions", definitions), ("equations", equations))
            for name, text in entries.items()
        }
        self.schedules = {
            name: schedule_formula(entry, self.parameters, f"model.schedules.{name}")
            for name, entry in schedules.items()
        }
        self._meanings = dict(self.schedules)
        for name in _in_order_of_use({name: self.written[name] for name in definitions}):
            self._meanings[name] = self.expand(self.written[name])
        self.rates = tuple(self.expand(self.written[state]) for state in self.states)
        catch = self._spec.get("harvest")
        self.harvest = None if catch is None else self.expand(parse(catch, names, "model.harvest"))
        operations = len(walk(self.rates))
        if operations > MAX_OPERATIONS:
            rule = f"hold at most {MAX_OPERATIONS} operations"
            raise refuse("model.equations", rule, got=operations, fix="Reduce the model.")

    def _read_roles(self) -> None:
        def states_in(value: object, where: str) -> tuple[str, ...]:
            listed = checks.sequence(value, where)
            return tuple(checks.choice(item, where, self.states, "state") for item in listed)

        self.signed = states_in(self._spec.get("signed"), "model.signed")
        given = checks.mapping(self._spec.get("roles"), "model.roles", ROLES)
        self.roles = {role: states_in(given[role], f"model.roles.{role}") for role in given}
        if self.roles and not all(self.roles.get(role) for role in ROLES):
            fix = "Name both, or leave roles out."
            raise refuse("model.roles", "needs prey and predator states", got=given, fix=fix)
        mentions = [state for states in (self.signed, *self.roles.values()) for state in states]
        if len(set(mentions)) < len(mentions):
            rule = "a state is prey, predator or signed, and is listed once"
            raise refuse("model.roles", rule, got=given, fix="Remove the repeat.")

    def _read_annotations(self) -> None:
        names = [*self.states, *self.parameters, *self._meanings]
        of_time = {"labels": ["t"], "units": ["t"]}

        def entries(section: str) -> dict[str, object]:
            return checks.mapping(
                self._spec.get(section), f"model.{section}", [*names, *of_time.get(section, ())]
            )

        def texts(section: str) -> dict[str, str]:
            given = entries(section)
            return {name: checks.text(given[name], f"model.{section}.{name}") for name in given}

        self.labels = texts("labels")
        self.units = texts("units")
        self.ranges = {
            name: _read_range(value, f"model.ranges.{name}")
            for name, value in entries("ranges").items()
        }


def _check_equations(equations: Collection[str], states: Collection[str]) -> None:
    """Each state has one equation, and each equation a state."""
    if not equations:
        fix = "Add, for example, equations: {x: r*x} and initial: {x: 1}."
        raise refuse("model.equations", "a model needs at least one equation", fix=fix)
    for name in equations:
        if name not in states:
            fix = f"Add {name} to model.initial, or correct it. {suggest(name, states)}"
            raise refuse(f"model.equations.{name}", "the state has no initial value", fix=fix)
    for name in states:
        if name not in equations:
            fix = f"Add {name} to model.equations, or make it a parameter."
            raise refuse(f"model.initial.{name}", "the state has no equation", fix=fix)


def _check_distinct(**names_by_kind: Collection[str]) -> None:
    kinds: dict[str, str] = {}
    for kind, names in names_by_kind.items():
        for name in names:
            first_kind = kinds.setdefault(name, kind)
            if first_kind != kind:
                rule = f"'{name}' is both a {first_kind} and a {kind}"
                raise refuse("model", rule, fix="Rename one of them.")


def _in_order_of_use(definitions: Mapping[str, Expr]) -> list[str]:
    """Their names, each after those that it refers to."""
    uses = {
        name: sorted(used for used in formula.names if used in definitions)
        for name, formula in definitions.items()
    }
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        rule = "a definition cannot depend on itself"
        loop = " -> ".join(error.args[1])
        raise refuse("model.definitions", rule, got=loop, fix="Break the loop.") from None


def _read_range(value: object, where: str) -> Range:
    ends = checks.sequence(value, where)
    if len(ends) != len(Range._fields):
        raise refuse(where, "must be [low, high]", got=value, fix="Use null for an open end.")
    first, last = ends
    low = -math.inf if first is None else checks.number(first, where, finite=False)
    high = math.inf if last is None else checks.number(last, where, finite=False)
    if low > high:
        raise refuse(where, "the low end cannot be above the high end", got=value, fix="Swap them.")
    return Range(low, high)
