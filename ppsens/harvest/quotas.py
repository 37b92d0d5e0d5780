"""The equations under a quota: whatever effort lands it, from whatever stock there is.

At each moment the control takes the least value, within its valid range, whose catch is the quota.
If no value gives that much, it gives the most that it can. An empty stock yields only what flows
into it, such as maturing juveniles.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ppsens.engine.system import System
from ppsens.harvest.stock import Stock
from ppsens.model import schemes
from ppsens.model.calculus import differentiate, has_kink, part_due_to, per_capita, slope_if_linear
from ppsens.model.depletion import hold_at_zero
from ppsens.model.expr import (
    ONE,
    ZERO,
    Expr,
    apply,
    below,
    fold,
    num,
    rebuild,
    substitute,
    sym,
    where,
)
from ppsens.model.inverse import least_reaching
from ppsens.model.terms import Motion

# An empty stock is fished as if it had this share of its initial size. Any less would be lost in
# a difference such as 1 - exp(-x).
_TRACE = 1e-9
_LARGEST_EFFORT = 1e300  # keeps its product with a tiny stock finite
_SLIVER = 1e-6  # of the stock
_SAME_SHARE = 1 + 1e-12


@dataclass(frozen=True)
class _Fishing:
    """What a quota does at one moment, before any shortage of stock."""

    removals: list[Expr]  # per unit time from each state; negative where it adds
    catch: Expr
    smooth: bool


def under_quota(system: System, stock: Stock, quota: Expr, in_stock_units: bool) -> Motion:
    """`system` has the model's own equations. `quota` is per unit time."""
    states = system.model.states
    idle = _unfished_rates(system, stock)
    empty = ZERO
    if stock.exhaustible:
        empty = functools.reduce(Expr.__mul__, (apply("eq", sym(x), 0) for x in stock.exhaustible))
    inflows = {x: _inflow(idle[states.index(x)], x, stock) for x in stock.exhaustible}
    fishing = _fishing(system, stock, quota, in_stock_units, empty, inflows)
    if system.solver.fixed:
        return _stepped(system, stock, idle, fishing)

    supply = sum(inflows.values(), ZERO)
    demand = sum((fishing.removals[states.index(x)] for x in stock.exhaustible), ZERO)
    short = empty * apply("le", supply, demand)
    share = where(short, where(below(0, demand), supply / demand, 0), 1)
    rates = []
    held = []
    for state, rate, removal in zip(states, idle, fishing.removals, strict=True):
        if state not in stock.exhaustible:
            rates.append(rate - share * removal)
            continue
        if per_capita(rate, state) is not None:  # it may have no value at zero, as in x*log(x)
            rate = where(apply("eq", sym(state), 0), 0, rate)
        rates.append(where(short, 0, rate - removal))
        if (
            len(stock.exhaustible) > 1
            and per_capita(system.equations[states.index(state)], state) is None
        ):
            held.append(state)
    rates, catch = hold_at_zero(states, rates, share * fishing.catch, held)
    return Motion(tuple(rates), catch, fishing.smooth, stock.exhaustible)


def _unfished_rates(system: System, stock: Stock) -> list[Expr]:
    """A step that empties the stock first overshoots, and its roots must have values there."""
    sizes = {state: apply("abs", sym(state)) for state in stock.exhaustible}

    def rule(node: Expr, args: list[Expr]) -> Expr:
        whole_power = node.op == "pow" and args[1].op == "num" and args[1].value.is_integer()
        if node.op in ("pow", "sqrt", "log", "log10") and not whole_power:
            args[0] = substitute([node.args[0]], sizes)[0]
        return rebuild(node, args)

    return fold(substitute(system.equations, {stock.control: ZERO}), rule)


def _inflow(rate: Expr, state: str, stock: Stock) -> Expr:
    """What enters one state of an empty stock."""
    if per_capita(rate, state) is not None:
        return ZERO
    return apply("max", substitute([rate], dict.fromkeys(stock.exhaustible, ZERO))[0], 0)


def _fishing(
    system: System,
    stock: Stock,
    quota: Expr,
    in_stock_units: bool,
    empty: Expr,
    inflows: dict[str, Expr],
) -> _Fishing:
    model = system.model
    removals = [-part_due_to(rate, stock.control) for rate in system.equations]
    own = {state: removals[model.states.index(state)] for state in stock.exhaustible}
    [catch] = system.without_zeros([stock.catch])
    taken = sum((removals[model.states.index(state)] for state in stock.states), ZERO)
    measure = taken if in_stock_units else catch
    ceiling = model.valid_range(stock.control)[1]
    proportional = slope_if_linear(measure, stock.control) is not None
    smooth = system.smooth and proportional and ceiling == math.inf

    least = _least_per_effort(measure, stock)
    smooth = smooth and least is ZERO

    traces = _traces(system, stock, own, inflows, ceiling)
    seen = {x: where(empty, traces[x], apply("abs", sym(x))) for x in stock.exhaustible}
    measure, least, catch, *removals = substitute([measure, least, catch, *removals], seen)
    if (per_effort := slope_if_linear(measure, stock.control)) is not None:
        bounded = per_effort if least is ZERO else apply("max", per_effort, least)
        effort = apply("min", quota / bounded, min(ceiling, _LARGEST_EFFORT))
        effort = where(below(0, per_effort), effort, 0)
    else:
        effort = least_reaching(measure, stock.control, quota, ceiling)
    catch, *removals = substitute([catch, *removals], {stock.control: effort})
    return _Fishing(removals, catch, smooth)


def _least_per_effort(measure: Expr, stock: Stock) -> Expr:
    """Where a refuge stops the catch before the stock is empty, the effort has no limit there.

    It is bounded as if a sliver of the stock were left outside the refuge. The stock then rests
    that near to it, and yields its growth.
    """
    per_effort = slope_if_linear(measure, stock.control)
    if per_effort is None:
        return ZERO
    [when_empty] = substitute([per_effort], dict.fromkeys(stock.exhaustible, ZERO))
    if when_empty is ZERO and not has_kink([per_effort], stock.exhaustible):
        return ZERO
    return _SLIVER * sum(
        (sym(x) * differentiate([per_effort], x)[0] for x in stock.exhaustible), ZERO
    )


def _traces(
    system: System, stock: Stock, removals: dict[str, Expr], inflows: dict[str, Expr], most: float
) -> dict[str, Expr]:
    """Tiny states from which fishing would take in the same proportions as flow into them."""
    model = system.model
    trace = num(_TRACE * (sum(model.nominal_start[state] for state in stock.exhaustible) or 1.0))
    fed = [state for state in stock.exhaustible if inflows[state] is not ZERO]
    weights = dict.fromkeys(stock.exhaustible, ZERO) | dict.fromkeys(fed, ONE)
    if len(fed) > 1:
        probe = dict.fromkeys(stock.exhaustible, trace) | {stock.control: num(min(1.0, most))}
        for state in fed:
            [taken] = substitute([removals[state]], probe)
            weights[state] = where(below(0, taken), inflows[state] / taken, 0)
    total = sum(weights.values(), ZERO)
    if total is ZERO:
        return weights
    return {x: where(below(0, total), trace * weight / total, 0) for x, weight in weights.items()}


def _stepped(system: System, stock: Stock, idle: Sequence[Expr], fishing: _Fishing) -> Motion:
    """A scheme withdraws the quota evenly over a step, or the share of it that the stock has."""
    model = system.model
    scheme = (system.solver.method, system.solver.denominator)
    amounts = {f"#withdrawal{row}": removal for row, removal in enumerate(fishing.removals)}
    withdrawals = [ZERO if amount is ZERO else sym(name) for name, amount in amounts.items()]
    spared = schemes.next_state(model, idle, *scheme)
    fished = substitute(schemes.next_state(model, idle, *scheme, withdrawals), amounts)

    shares = {}
    for state in stock.exhaustible:
        row = model.states.index(state)
        available = apply("max", spared[row] / (spared[row] - fished[row]), 0)
        shares[state] = where(below(fished[row], apply("min", spared[row], 0)), available, 1)
    share = functools.reduce(lambda a, b: apply("min", a, b), shares.values(), ONE)
    after = []
    for state, most, least in zip(model.states, spared, fished, strict=True):
        cut = most + share * (least - most)
        if state in shares:  # exactly zero, unless the scheme goes negative by itself
            emptied = apply("le", shares[state], _SAME_SHARE * share)
            cut = where(emptied, apply("min", most, 0), cut)
        after.append(where(below(share, 1), cut, least))
    rates = tuple(rate - taken for rate, taken in zip(idle, fishing.removals, strict=True))
    return Motion(
        rates, fishing.catch, False, stock.exhaustible, tuple(after), share * fishing.catch
    )
