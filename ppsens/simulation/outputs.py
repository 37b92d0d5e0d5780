"""The `outputs` section: which numbers are taken from each run."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ppsens import checks
from ppsens.engine.observers import PerRun
from ppsens.errors import refuse
from ppsens.model.calculus import has_kink, jacobian
from ppsens.model.expr import Evaluator, Expr, substitute, sym
from ppsens.model.model import Model
from ppsens.model.parser import parse
from ppsens.notices import notify
from ppsens.simulation.definitions import Statistic
from ppsens.simulation.responses import ROUND_OFF

MAX_OUTPUTS = 1_000
STATISTICS = ("final", "mean", "min", "max", "amplitude", "persists")  # of each state
_OF_DEFINITIONS = ("final", "mean", "min", "max", "amplitude")
END = "#end"  # stands for time.end; no name of the user's can start with #
_FLAGS = ("coexistence", "cycling")
OF_FATE = (*_FLAGS, "period", "return_rate")
_COLUMNS = ("outcome", "regime", "status")  # that the table of runs has already
_LONGEST_KEY = 40  # characters of an output's name that an error repeats
# Neighbouring names are nudged by different amounts, or the nudges would cancel in a ratio.
_NUDGES = 1 + np.arange(13) / 2


class Fall(NamedTuple):
    """The arguments of first_below."""

    state: int  # its row
    level: Expr  # of parameters only


class _Entry(NamedTuple):
    name: str
    formula: object  # as the user wrote it


class Outputs:
    """Named formulas of a run's statistics and parameters.

    `inputs` are names that an output cannot take. `fate` is whether the default outputs may
    include one that needs it.
    """

    def __init__(
        self, section: object, model: Model, inputs: tuple[str, ...], fate: bool = True
    ) -> None:
        self.model = model
        self.formulas: dict[str, Expr] = {}
        self.falls: dict[str, Fall] = {}  # by the symbol that stands for each in the formulas
        self._symbols = _symbols(model)
        self._definitions = {
            name: model.expand(sym(name)) for name in model.written if name not in model.states
        }
        #: Parameters such as period or N_max, whose names in a formula here mean something else.
        self._shadowed = {
            name: f"#parameter:{name}" for name in _statistics(model) if name in model.parameters
        }
        #: Statistics of definitions that those of the states do not give, by their symbols.
        self.of_definitions: dict[str, Statistic] = {}
        for entry in _entries(_defaults(model, fate) if section is None else section):
            self.formulas[entry.name] = self._read(entry, inputs)
        self.names = tuple(self.formulas)
        #: The statistics and parameters that the formulas use.
        self.needs = frozenset().union(*(formula.names for formula in self.formulas.values()))
        self.needs_fate = self.wants("persists") or not self.needs.isdisjoint(OF_FATE)
        self._evaluate = Evaluator(list(self.formulas.values()))

    def wants(self, *statistics: str) -> bool:
        """Whether a formula uses one of these statistics, of any state."""
        return any(
            f"{state}_{statistic}" in self.needs
            for state in self.model.states
            for statistic in statistics
        )

    def evaluate(
        self,
        measured: Mapping[str, np.ndarray],
        parameters: Mapping[str, PerRun],
        runs: int,
        error: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The outputs, and how far each moves if what was measured is off by the share `error`.

        Both are (outputs, runs).
        """
        shadowed = {symbol: parameters[name] for name, symbol in self._shadowed.items()}
        exact = {**parameters, **shadowed, **measured}
        nudged = dict(exact)
        for i, name in enumerate(sorted(self.needs)):
            if not self._is_discrete(name):
                size = error if name in measured else ROUND_OFF
                nudged[name] = exact[name] * (1 + size * _NUDGES[i % len(_NUDGES)])
        outputs = self._evaluate(exact, runs)
        with np.errstate(invalid="ignore"):
            return outputs, abs(self._evaluate(nudged, runs) - outputs)

    def _is_discrete(self, name: str) -> bool:
        """Whether a formula may compare this with an exact value, which a nudge would flip."""
        return name in _FLAGS or name.endswith("_persists") or name in (*self.falls, END)

    def _read(self, entry: _Entry, inputs: tuple[str, ...]) -> Expr:
        """The entry's formula, with amplitudes and earlier outputs written out."""
        name, text = entry
        states = self.model.states
        where = "outputs" if name == text else f"outputs.{name[:_LONGEST_KEY]}"
        redefines = name in self._symbols and name != text
        is_an_input = name in inputs and name not in self._shadowed
        if redefines or is_an_input or name in (*self.formulas, *_COLUMNS):
            raise refuse(where, "the name is taken", got=name, fix="Give the output another name.")
        if text == "yield" and not self.model.harvest:
            fix = "Add the catch per unit time, as in harvest: h*x."
            raise refuse(where, "yield needs model.harvest", fix=fix)

        statistics = {
            f"{own}_{kind}": (own, kind) for own in self._definitions for kind in _OF_DEFINITIONS
        }
        known = [*self._symbols, *self.formulas, *self._definitions, *statistics]
        formula = parse(text, known, where, {"first_below": self._first_below})
        for symbol in sorted(formula.names.intersection(self._shadowed)):
            notify(
                f"In outputs, {symbol} is measured from each run. For the parameter of that name, "
                "use a definition that equals it."
            )
        meanings = {}
        for symbol in sorted(formula.names - {*self._symbols, *self.formulas}):
            if symbol in self._definitions:
                meanings[symbol] = self._constant(symbol, where)
            elif symbol in statistics:
                meanings[symbol] = self._statistic(*statistics[symbol])
        formula = substitute([formula], meanings)[0]
        if not formula.names.isdisjoint(states):
            state = min(formula.names.intersection(states))
            fix = f"Use {state}_final, {state}_mean, {state}_min or {state}_max."
            raise refuse(where, "a state changes over time, so it is no output", got=text, fix=fix)
        amplitudes = {f"{x}_amplitude": sym(f"{x}_max") - sym(f"{x}_min") for x in states}
        return substitute([formula], amplitudes | self.formulas)[0]

    def _constant(self, name: str, where: str) -> Expr:
        """A definition of parameters alone, such as R0."""
        formula = self._definitions[name]
        if not formula.names.issubset(self.model.parameters):
            fix = f"Use {name}_final, {name}_mean, {name}_min or {name}_max."
            rule = "this definition changes over time, so it is no output"
            raise refuse(where, rule, got=name, fix=fix)
        return self._unshadowed(formula)

    def _unshadowed(self, formula: Expr) -> Expr:
        return substitute([formula], {name: sym(own) for name, own in self._shadowed.items()})[0]

    def _statistic(self, name: str, kind: str) -> Expr:
        """Of a definition."""
        model = self.model
        formula = self._definitions[name]
        if kind == "amplitude":
            return self._statistic(name, "max") - self._statistic(name, "min")
        if formula.names.issubset(model.parameters):
            return self._unshadowed(formula)
        slopes = jacobian([formula], model.states)
        is_linear = (
            "t" not in formula.names
            and not has_kink([formula], model.states)
            and all(own.names.issubset(model.parameters) for own in slopes)
        )
        if kind == "final" or (kind == "mean" and is_linear):
            of_states = {state: sym(f"{state}_{kind}") for state in model.states}
            return substitute([self._unshadowed(formula)], {**of_states, "t": sym(END)})[0]
        symbol = f"#{kind}:{name}"
        self.of_definitions[symbol] = Statistic(kind, name, formula)
        return sym(symbol)

    def _first_below(self, arguments: list[Expr]) -> Expr:
        states = self.model.states
        if (
            len(arguments) != 2
            or arguments[0].value not in states
            or not arguments[1].names.issubset(self.model.parameters)
        ):
            fix = f"Write it like first_below({states[0]}, 0.5)."
            raise refuse("outputs", "first_below takes a state and a level", fix=fix)
        fall = Fall(states.index(arguments[0].value), arguments[1])
        for symbol, known in self.falls.items():
            if known == fall:
                return sym(symbol)
        symbol = f"#fall{len(self.falls)}"
        self.falls[symbol] = fall
        return sym(symbol)


def _statistics(model: Model) -> list[str]:
    names = [f"{state}_{statistic}" for state in model.states for statistic in STATISTICS]
    names += OF_FATE
    if model.harvest:
        names.append("yield")
    return names


def _symbols(model: Model) -> list[str]:
    """The names that a formula may hold. States are among them only to get a better error."""
    return list(dict.fromkeys([*_statistics(model), *model.parameters, *model.states]))


def _defaults(model: Model, fate: bool) -> list[str]:
    names = [f"{state}_final" for state in model.states]
    if model.harvest:
        names.append("yield")
    if fate:
        names.append("coexistence")
    return names


def _entries(section: object) -> list[_Entry]:
    """From {name: formula}, or a list of formulas and such mappings."""
    items = [section] if isinstance(section, Mapping) else checks.sequence(section, "outputs")
    entries = []
    for item in items:
        if isinstance(item, Mapping):
            for name, formula in item.items():
                entries.append(_Entry(str(name), name if formula is None else formula))
        else:
            text = checks.text(item, "outputs")
            entries.append(_Entry(text, text))
    if not 0 < len(entries) <= MAX_OUTPUTS:
        rule = f"holds 1 to {MAX_OUTPUTS} outputs"
        raise refuse("outputs", rule, got=len(entries), fix="Set it to null for the default ones.")
    return entries
