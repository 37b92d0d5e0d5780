"""What the unharvested baseline closes besides the control, and what it must leave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ppsens.harvest.probes import Probes
from ppsens.harvest.stock import Stock
from ppsens.model.expr import ZERO, Expr, replace, sym, walk
from ppsens.model.model import Model

_ROUND_OFF = 1e-9  # a change smaller than this share of a formula is no change


@dataclass(frozen=True)
class Closure:
    #: The parameters and schedules that are set to 0 too, with their formulas.
    switches: tuple[tuple[str, Expr], ...]
    left_open: Expr  # the catch that goes on; ZERO if none does
    #: Those that scale a catch, but go on removing from its stock once the catch has stopped.
    #: They may be natural mortality or an effort that discards, and nothing tells which.
    doubtful: tuple[str, ...]


def possible_switches(model: Model) -> dict[str, Expr]:
    return {name: sym(name) for name in model.parameters} | model.schedules


def closure_of(model: Model, stock: Stock, probes: Probes, named: Sequence[str] | None) -> Closure:
    """With the `named` switches, or else with those that are found.

    A switch must lower the catch, and do nothing to the populations but spare them. That rules out
    a price, and an attack rate that a predator shares. The one that spares least goes first, so a
    fishing multiplier is preferred to the natural mortality that it multiplies.
    """
    formulas = possible_switches(model)
    whole = [model.harvest or ZERO, *model.rates]

    def closed(names: Sequence[str]) -> list[Expr]:
        """The catch, and then the rates."""
        return replace(
            whole, dict.fromkeys((formulas[name] for name in [stock.control, *names]), ZERO)
        )

    chosen = list(named or ())
    doubtful = []
    if named is None:
        candidates = _candidates(probes, whole, formulas)
        while stopping := _candidates(probes, closed(chosen), formulas):
            # A factor that the control's catch shares, such as catchability, is not a fleet.
            own = [name for name in stopping if name not in stock.catch.names] or list(stopping)
            chosen.append(min(own, key=lambda name: stopping[name].sum()))
        for name, spared_at_first in candidates.items():
            still_spared = _change(probes, closed(chosen), formulas[name])[1:].sum(axis=1)
            caught = ~np.isclose(still_spared, spared_at_first, rtol=_ROUND_OFF, atol=0)
            if still_spared[caught].any():
                doubtful.append(name)
            elif still_spared.any():  # an effort, whose bycatch goes on without its catch
                chosen.append(name)
    catch = closed(chosen)[0]
    left_open = catch if probes([catch]).any() else ZERO
    return Closure(tuple((name, formulas[name]) for name in chosen), left_open, tuple(doubtful))


def _candidates(
    probes: Probes, formulas: list[Expr], switches: Mapping[str, Expr]
) -> dict[str, np.ndarray]:
    """The switches that lower the catch and only spare, with how much each state is spared."""
    parts = set(walk(formulas[:1]))
    found = {}
    for name, switch in switches.items():
        if switch in parts and switch.names:
            change = _change(probes, formulas, switch)
            lowers_catch = (change[0] < 0).any() and not (change[0] > 0).any()
            if lowers_catch and change[1:].any() and not (change[1:] < 0).any():
                found[name] = change[1:].sum(axis=1)
    return found


def _change(probes: Probes, formulas: list[Expr], switch: Expr) -> np.ndarray:
    """(formulas, probes): what setting a switch to 0 does."""
    before = probes(formulas)
    change = probes(replace(formulas, {switch: ZERO})) - before
    return np.where(abs(change) > _ROUND_OFF * abs(before), change, 0.0)
