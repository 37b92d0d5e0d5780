"""The `outputs` section: which numbers are taken from each run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.model.expr import Evaluator, Expr, substitute, sym
from ppsens.model.model import Model
from ppsens.model.parser import parse

MAX_OUTPUTS = 1_000
STATISTICS = ("final", "mean", "min", "max", "amplitude", "persists")
OF_FATE = ("coexistence", "cycling", "period", "return_rate")
_COLUMNS = ("outcome", "regime", "status")
_PARAMETER_ERROR = 1e-14


class Outputs:
    """Named formulas of a run's statistics and parameters."""

    def __init__(
        self, section: Any, model: Model, inputs: tuple[str, ...], fate: bool = True
    ) -> None:
        self.model = model
        #: The symbol of each first_below(state, level), with that state and level.
        self.falls: dict[str, tuple[int, Expr]] = {}
        base = [f"{state}_{statistic}" for state in model.states for statistic in STATISTICS]
        base += [*OF_FATE, *(["yield"] if model.harvest else [])]
        if section is None:
            section = [f"{state}_final" for state in model.states]
            section += ["yield"] * bool(model.harvest) + ["coexistence"] * fate
        known = dict.fromkeys([*base, *model.parameters, *model.states])
        amplitudes = {f"{x}_amplitude": sym(f"{x}_max") - sym(f"{x}_min") for x in model.states}
        self.formulas: dict[str, Expr] = {}
        for name, text in _entries(section):
            where = f"outputs.{name[:40]}" if name != text else "outputs"
            if name in (*self.formulas, *inputs, *_COLUMNS) or (name in known and name != text):
                raise refuse(
                    where, "the name is taken", got=name, fix="Give the output another name."
                )
            if text == "yield" and not model.harvest:
                fix = "Add the catch per unit time, as in harvest: h*x."
                raise refuse(where, "yield needs model.harvest", fix=fix)
            formula = parse(text, [*known, *self.formulas], where, {"first_below": self._fall})
            for state in sorted(formula.names & {*model.states}):
                fix = f"Use {state}_final, {state}_mean, {state}_min or {state}_max."
                raise refuse(
                    where, "a state changes over time, so it is no output", got=text, fix=fix
                )
            self.formulas[name] = substitute([formula], amplitudes | self.formulas)[0]
        self.names = tuple(self.formulas)
        self.needs = frozenset().union(*(formula.names for formula in self.formulas.values()))
        self.needs_fate = self.wants("persists") or not self.needs.isdisjoint(OF_FATE)
        self._evaluate = Evaluator(list(self.formulas.values()))

    def _fall(self, arguments: list[Expr]) -> Expr:
        states = self.model.states
        state, level = arguments[0].value, arguments[-1]
        if (
            len(arguments) != 2
            or state not in states
            or not level.names <= {*self.model.parameters}
        ):
            fix = f"Write it like first_below({states[0]}, 0.5)."
            raise refuse("outputs", "first_below takes a state and a level", fix=fix)
        entry = (states.index(state), level)
        name = next(
            (key for key, known in self.falls.items() if known == entry), f"#fall{len(self.falls)}"
        )
        self.falls[name] = entry
        return sym(name)

    def wants(self, *statistics: str) -> bool:
        return any(f"{x}_{s}" in self.needs for x in self.model.states for s in statistics)

    def evaluate(
        self, measured: Mapping[str, np.ndarray], values: Mapping[str, Any], runs: int, error: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The outputs, and how far each moves when what was measured is off by `error`."""
        exact = {**values, **measured}
        nudged = {}
        for i, name in enumerate(sorted(self.needs)):
            # These are exact, and a comparison with them would flip if they were nudged.
            discrete = name in OF_FATE[:2] or name.endswith("_persists") or name in self.falls
            size = 0 if discrete else error if name in measured else _PARAMETER_ERROR
            nudged[name] = exact[name] * (1 + size * (1 + i % 13 / 2))
        outputs = self._evaluate(exact, runs)
        with np.errstate(invalid="ignore"):
            return outputs, abs(self._evaluate(nudged, runs) - outputs)


def _entries(section: Any) -> list[tuple[str, Any]]:
    """From {name: formula}, or a list of formulas and such mappings."""
    entries: list[tuple[str, Any]] = []
    for item in [section] if isinstance(section, Mapping) else checks.sequence(section, "outputs"):
        if isinstance(item, Mapping):
            entries += [(str(name), name if text is None else text) for name, text in item.items()]
        else:
            entries.append((checks.text(item, "outputs"),) * 2)
    if not 0 < len(entries) <= MAX_OUTPUTS:
        rule = f"holds 1 to {MAX_OUTPUTS} outputs"
        raise refuse("outputs", rule, got=len(entries), fix="Set it to null for the default ones.")
    return entries
