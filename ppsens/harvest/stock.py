"""What a harvest parameter acts on, and what else in a model is harvest."""

from dataclasses import dataclass

import numpy as np

from ppsens.errors import refuse
from ppsens.harvest.probes import Probes
from ppsens.model.calculus import part_due_to
from ppsens.model.expr import ZERO, Expr, replace, sym, walk
from ppsens.model.model import Model

_ROUND_OFF = 1e-9  # a change in a rate smaller than this share of it is no change


@dataclass(frozen=True)
class Stock:
    control: str
    states: tuple[str, ...]  # those that the control removes from
    catch: Expr  # per unit time, in the units of model.harvest, and due to the control alone


def harvested_stock(model: Model, control: str) -> Stock:
    effects = [part_due_to(rate, control) for rate in model.rates]
    probed = Probes(model)(effects)
    rows = np.flatnonzero((probed < 0).any(axis=1) & ~(probed > 0).any(axis=1))
    if not rows.size:
        rule = "must be a parameter that removes from a population"
        fix = "Name the harvest rate, as in the term -h*x."
        raise refuse("study.control", rule, got=control, fix=fix)
    if model.harvest and control in model.harvest.names:
        catch = part_due_to(model.harvest, control)
    else:
        catch = -sum((effects[row] for row in rows), ZERO)
    return Stock(control, tuple(model.states[row] for row in rows), catch)


@dataclass(frozen=True)
class OtherHarvest:
    """The catch in model.harvest that goes on when the control is 0."""

    #: The parameters and schedules that close it when they are 0 too, with their formulas.
    switches: tuple[tuple[str, Expr], ...]
    left_open: Expr  # what none of them closes; ZERO if that is nothing


def other_harvest(model: Model, control: str) -> OtherHarvest:
    """A switch must lower the catch, and do nothing to the populations but spare them.

    That rules out a price, and an attack rate that a predator shares. Of those that remain, the
    one that spares least goes first, so a fishing multiplier is preferred to natural mortality.
    """
    probes = Probes(model)
    candidates = {name: sym(name) for name in model.parameters} | model.schedules
    catch, *rates = replace([model.harvest or ZERO, *model.rates], {sym(control): ZERO})
    switches: list[tuple[str, Expr]] = []
    while probes([catch]).any():
        parts = set(walk([catch]))
        spared = {
            name: _spared(probes, catch, rates, formula)
            for name, formula in candidates.items()
            if formula in parts and formula.names
        }
        usable = [name for name, amount in spared.items() if amount > 0]
        if not usable:
            return OtherHarvest(tuple(switches), catch)
        name = min(usable, key=spared.__getitem__)
        switches.append((name, candidates[name]))
        catch, *rates = replace([catch, *rates], {candidates[name]: ZERO})
    return OtherHarvest(tuple(switches), ZERO)


def _spared(probes: Probes, catch: Expr, rates: list[Expr], switch: Expr) -> float:
    """How much the populations gain, over the probes, if a switch is 0. It is 0 for no switch."""
    before = probes([catch, *rates])
    after = probes(replace([catch, *rates], {switch: ZERO}))
    change = np.where(abs(after - before) > _ROUND_OFF * abs(before), after - before, 0.0)
    lowers_catch = (change[0] < 0).any() and not (change[0] > 0).any()
    only_spares = not (change[1:] < 0).any()
    return float(change[1:].sum()) if lowers_catch and only_spares else 0.0
