"""What a harvest parameter acts on, and the catch that is its own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ppsens.errors import refuse
from ppsens.harvest.probes import Probes
from ppsens.model.calculus import part_due_to, slope_if_linear
from ppsens.model.expr import ZERO, Expr, substitute
from ppsens.model.model import Model

# A control may do nothing below some value. It is then tried at these multiples of the usual.
_SCALES = (1.0, 1e2, 1e4)


@dataclass(frozen=True)
class Stock:
    control: str
    states: tuple[str, ...]  # those that the control removes from
    exhaustible: tuple[str, ...]  # those of them that are populations, and so end at zero
    removal: Expr  # from them all, per unit time
    catch: Expr  # the same, in the units of model.harvest
    #: Whether the catch shares a term with another harvest, and is only what it adds to that.
    marginal: bool = False


def harvested_stock(model: Model, control: str, probes: Probes) -> Stock:
    effects = [part_due_to(rate, control) for rate in model.rates]
    harvest = model.harvest or ZERO
    is_in_harvest = control in harvest.names
    for scale in _SCALES:
        scaled = probes.scaling(control, scale)
        probed = scaled(effects)
        adds = (probed > 0).any(axis=1)
        if is_in_harvest:  # as in h*(x - refuge), which adds to a stock that never gets so low
            adds &= probed.sum(axis=1) >= 0
        rows = np.flatnonzero((probed < 0).any(axis=1) & ~adds)
        if rows.size:
            break
    else:
        rule = "must be a parameter that removes from a population"
        fix = "Name the harvest rate, as in the term -h*x, and see that no factor of it is 0."
        raise refuse("study.control", rule, got=control, fix=fix)
    states = tuple(model.states[row] for row in rows)
    exhaustible = tuple(state for state in states if state not in model.signed)
    removal = -sum((effects[row] for row in rows), ZERO)
    if not is_in_harvest:
        return Stock(control, states, exhaustible, removal, removal)

    catch = ZERO
    marginal = False
    for term in _terms(harvest, control):
        part = part_due_to(term, control)
        is_shared = substitute([term], {control: ZERO})[0] is not ZERO
        if is_shared and not (scaled([part]) > 0).any():
            continue  # another fleet's catch, which this one only interferes with
        catch += part
        marginal |= is_shared and slope_if_linear(term, control) is None
    return Stock(control, states, exhaustible, removal, catch, marginal)


def _terms(total: Expr, name: str) -> Iterator[Expr]:
    """The terms of a sum that hold a name, with any common factor multiplied in."""
    if name not in total.names:
        return
    first, *others = total.args or [total]
    if total.op == "add":
        yield from _terms(first, name)
        yield from _terms(others[0], name)
    elif total.op == "sub":
        yield from _terms(first, name)
        yield from (-term for term in _terms(others[0], name))
    elif total.op == "mul" and name not in first.names:
        yield from (first * term for term in _terms(others[0], name))
    elif total.op == "mul" and name not in others[0].names:
        yield from (term * others[0] for term in _terms(first, name))
    elif total.op == "div" and name not in others[0].names:
        yield from (term / others[0] for term in _terms(first, name))
    else:
        yield total
