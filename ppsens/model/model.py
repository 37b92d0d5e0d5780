"""A model: states, parameters and equations, checked once and then fixed."""

from __future__ import annotations

import copy
import graphlib
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ppsens import checks
from ppsens.errors import refuse, suggest
from ppsens.model.expr import Evaluator, Expr, substitute, walk
from ppsens.model.parser import check_name, parse
from ppsens.model.schedules import schedule_formula

MAX_STATES = 64
MAX_NAMES = 5_000
MAX_OPERATIONS = 20_000
ROLES = ("prey", "predator")
KEYS = (
    *("name", "description", "citation", "initial", "parameters", "definitions", "equations"),
    *("roles", "harvest", "schedules", "signed", "labels", "units", "ranges"),
)
# States and parameters become columns next to these.
_RESERVED = ("outcome", "regime", "status", "survivors", "coexistence", "yield")


class Model:
    """A system of differential equations, from the keys of a study file's `model` section.

    >>> Model(initial={"x": 1}, parameters={"r": 0.5}, equations={"x": "r*x*(1 - x/10)"}).states
    ('x',)
    """

    def __init__(self, spec: Mapping[str, Any] | None = None, /, **keys: Any) -> None:
        given = checks.mapping({**checks.mapping(spec, "model"), **keys}, "model", KEYS)
        self._spec = copy.deepcopy(given)
        self.name = checks.text(given.get("name") or "model", "model.name")
        self.description = checks.text(given.get("description") or "", "model.description")
        self.citation = checks.text(given.get("citation") or "", "model.citation")
        self.parameters = {
            name: checks.number(value, f"model.parameters.{name}")
            for name, value in self._named("parameters").items()
        }
        self.initial = [
            parse(value, self.parameters, f"model.initial.{name}")
            for name, value in self._named("initial").items()
        ]
        self.states = tuple(self._named("initial"))
        self._read_formulas()
        self._read_annotations()
        self.check_values({})

    def _named(self, section: str) -> dict[str, Any]:
        where = f"model.{section}"
        entries = checks.mapping(self._spec.get(section), where)
        most = MAX_STATES if section in ("initial", "equations") else MAX_NAMES
        if len(entries) > most:
            rule = f"holds at most {most} entries"
            raise refuse(where, rule, got=len(entries), fix="Reduce the model.")
        for name in entries:
            if check_name(name, where) in _RESERVED:
                raise refuse(where, f"'{name}' is the name of a result column", fix="Rename it.")
        return entries

    def _read_formulas(self) -> None:
        equations, definitions = self._named("equations"), self._named("definitions")
        schedules = self._named("schedules")
        self._check_names(equations, definitions, schedules)
        names = dict.fromkeys([*self.states, *self.parameters, *definitions, *schedules, "t"])
        #: Formulas as written, which may refer to definitions and schedules by name.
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
        uses = {name: sorted(self.written[name].names & {*definitions}) for name in definitions}
        try:
            for name in graphlib.TopologicalSorter(uses).static_order():
                self._meanings[name] = self.expand(self.written[name])
        except graphlib.CycleError as error:
            loop, rule = " -> ".join(error.args[1]), "a definition cannot depend on itself"
            raise refuse("model.definitions", rule, got=loop, fix="Break the loop.") from None
        #: d(state)/dt in states, parameters and t alone.
        self.rates = tuple(self.expand(self.written[state]) for state in self.states)
        catch = self._spec.get("harvest")
        self.harvest = None if catch is None else self.expand(parse(catch, names, "model.harvest"))
        if (size := len(walk(self.rates))) > MAX_OPERATIONS:
            rule = f"hold at most {MAX_OPERATIONS} operations"
            raise refuse("model.equations", rule, got=size, fix="Reduce the model.")

    def _check_names(self, equations: Mapping, definitions: Mapping, schedules: Mapping) -> None:
        if not equations:
            fix = "Add, for example, equations: {x: r*x} and initial: {x: 1}."
            raise refuse("model.equations", "a model needs at least one equation", fix=fix)
        for name in equations:
            if name not in self.states:
                fix = f"Add {name} to model.initial, or correct it. {suggest(name, self.states)}"
                raise refuse(f"model.equations.{name}", "the state has no initial value", fix=fix)
        for name in self.states:
            if name not in equations:
                fix = f"Add {name} to model.equations, or make it a parameter."
                raise refuse(f"model.initial.{name}", "the state has no equation", fix=fix)
        taken = dict.fromkeys(self.states, "state")
        constants = dict.fromkeys([*self.parameters, *schedules])
        for kind, entries in (("parameter", constants), ("definition", definitions)):
            for name in entries:
                if taken.setdefault(name, kind) != kind:
                    rule = f"'{name}' is both a {taken[name]} and a {kind}"
                    raise refuse("model", rule, fix="Rename one of them.")

    def _read_annotations(self) -> None:
        def states_in(value: Any, where: str) -> tuple[str, ...]:
            listed = checks.sequence(value, where)
            return tuple(checks.choice(item, where, self.states, "state") for item in listed)

        def section(key: str) -> dict[str, Any]:
            names = [*self.states, *self.parameters, *self._meanings]
            return checks.mapping(self._spec.get(key), f"model.{key}", names)

        #: States that are not populations: they may be negative, and have no fate.
        self.signed = states_in(self._spec.get("signed"), "model.signed")
        roles = checks.mapping(self._spec.get("roles"), "model.roles", ROLES)
        self.roles = {role: states_in(roles[role], f"model.roles.{role}") for role in roles}
        cast = [state for states in self.roles.values() for state in states]
        if self.roles and not all(self.roles.get(role) for role in ROLES):
            fix = "Name both, or leave roles out."
            raise refuse("model.roles", "needs prey and predator states", got=roles, fix=fix)
        if len({*cast, *self.signed}) < len(cast) + len(self.signed):
            rule = "a state is prey, predator or signed, and is listed once"
            raise refuse("model.roles", rule, got=roles, fix="Remove the repeat.")
        self.labels = {k: checks.text(v, f"model.labels.{k}") for k, v in section("labels").items()}
        self.units = {k: checks.text(v, f"model.units.{k}") for k, v in section("units").items()}
        self.ranges = {k: _range(v, f"model.ranges.{k}") for k, v in section("ranges").items()}

    def expand(self, formula: Expr) -> Expr:
        """The formula with definitions and schedules written out."""
        used = {name: self._meanings[name] for name in formula.names if name in self._meanings}
        return substitute([formula], used)[0]

    @cached_property
    def used(self) -> frozenset[str]:
        """Names that can affect a run."""
        formulas = [*self.rates, *self.initial, *filter(None, [self.harvest])]
        return frozenset(self.states).union(*(formula.names for formula in formulas))

    def valid_range(self, name: str) -> tuple[float, float]:
        low, high = self.ranges.get(name, (-math.inf, math.inf))
        population = name in self.states and name not in self.signed
        return (max(low, 0.0) if population else low), high

    def start(self, inputs: Mapping[str, Any], runs: int) -> np.ndarray:
        """Initial values, (states, runs). `inputs` overrides parameters and initial values."""
        values = Evaluator(self.initial)({**self.parameters, **inputs}, runs)
        for row, state in enumerate(self.states):
            if state in inputs:
                values[row] = inputs[state]
        return values

    def check_values(self, inputs: Mapping[str, Any], runs: int = 1) -> None:
        """Refuse parameters or initial values that are outside their valid ranges."""
        values = {**self.parameters, **inputs}
        values.update(zip(self.states, self.start(inputs, runs), strict=True))
        for name, value in values.items():
            low, high = self.valid_range(name)
            array = np.atleast_1d(value)
            wrong = array[~(np.isfinite(array) & (array >= low) & (array <= high))]
            if not wrong.size:
                continue
            where = f"model.{'initial' if name in self.states else 'parameters'}.{name}"
            rule = f"must be {checks.span(low, high) if np.isfinite(wrong[0]) else 'finite'}"
            fix = "Correct the value."
            if name in self.ranges:
                fix = f"Correct the value, or widen model.ranges.{name}."
            elif name in self.states and wrong[0] < 0:
                fix = f"If {name} is not a population, list it under model.signed."
            raise refuse(where, rule, got=float(wrong[0]), fix=fix)

    def with_values(self, values: Mapping[str, float]) -> Model:
        """A copy with other nominal values of parameters or initial states."""
        spec = self.to_dict()
        for name, value in values.items():
            spec["initial" if name in self.states else "parameters"][name] = value
        return Model(spec)

    def to_dict(self) -> dict[str, Any]:
        """The `model` section that builds this model."""
        return copy.deepcopy(self._spec)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._spec,)

    def __repr__(self) -> str:
        return f"Model({self.name!r}, states={self.states}, parameters={self.parameters})"


def _range(value: Any, where: str) -> tuple[float, float]:
    ends = checks.sequence(value, where)
    if len(ends) != 2:
        raise refuse(where, "must be [low, high]", got=value, fix="Use null for an open end.")
    low, high = (
        limit if end is None else checks.number(end, where, finite=False)
        for end, limit in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low > high:
        raise refuse(where, "the low end cannot be above the high end", got=value, fix="Swap them.")
    return low, high
