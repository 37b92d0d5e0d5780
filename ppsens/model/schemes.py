"""Fixed-step schemes as formulas: the next state in terms of the present one.

As formulas they compile like any model, and their multipliers are exact derivatives.
"""

from collections.abc import Sequence

import numpy as np

from ppsens.errors import refuse
from ppsens.model.calculus import per_capita
from ppsens.model.expr import (
    ONE,
    TIME,
    ZERO,
    Evaluator,
    Expr,
    below,
    fold,
    substitute,
    sym,
    where,
)
from ppsens.model.model import Model
from ppsens.model.parser import parse

SCHEMES = ("nsfd", "euler", "rk4")
# A user's name cannot start with "#". STEP_END is t + STEP, held just short of a switch.
STEP = sym("#step")
STEP_END = sym("#step_end")
_MAX_TERMS = 2_000
# A sign is judged at so many random states and times, over these powers of 10.
_SIGN_PROBES = 256
_PROBED_DECADES = (-4, 6)
_SWITCHED_ON = 0.5  # stands in for a parameter of 0
# A denominator function must come this near to dt at one of these steps.
_SMALL_STEPS = 10.0 ** -np.arange(3, 10)
_CONSISTENT = 1e-3


def next_state(
    model: Model,
    equations: Sequence[Expr],
    method: str,
    denominator: str,
    withdrawals: Sequence[Expr] = (),
) -> list[Expr]:
    """One step of the scheme, in the states, the parameters, t, STEP and STEP_END.

    `withdrawals` are amounts per unit time that leave each state throughout the step. They must
    not hold the states, and may take them below zero.
    """
    now = [sym(state) for state in model.states]
    withdrawals = withdrawals or [ZERO for _ in now]
    if method == "nsfd":
        return _nonstandard(model, equations, withdrawals, denominator_formula(model, denominator))
    k1 = [rate - taken for rate, taken in zip(equations, withdrawals, strict=True)]

    def moved(slopes: list[Expr], length: Expr) -> list[Expr]:
        return [x + length * slope for x, slope in zip(now, slopes, strict=True)]

    def rates(at: list[Expr], time: Expr) -> list[Expr]:
        return substitute(k1, {**dict(zip(model.states, at, strict=True)), "t": time})

    if method == "euler":
        return moved(k1, STEP)
    middle = 0.5 * (TIME + STEP_END)
    k2 = rates(moved(k1, 0.5 * STEP), middle)
    k3 = rates(moved(k2, 0.5 * STEP), middle)
    k4 = rates(moved(k3, STEP), STEP_END)
    return moved([a + 2 * (b + c) + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)], STEP / 6)


def step_means(formulas: list[Expr], states: tuple[str, ...], after: list[Expr]) -> list[Expr]:
    """Each formula's mean over a step that leads to `after`, by the trapezoid rule."""
    later = substitute(formulas, {**dict(zip(states, after, strict=True)), "t": STEP_END})
    return [0.5 * (a + b) for a, b in zip(formulas, later, strict=True)]


def denominator_formula(model: Model, formula: str) -> Expr:
    """NSFD's denominator function, which must tend to dt for the scheme to be consistent."""
    written = parse(formula, [*model.parameters, "dt"], "solver.denominator")
    [phi] = substitute([written], {"dt": STEP})
    ratios = Evaluator([phi])({**model.parameters, STEP.value: _SMALL_STEPS})[0] / _SMALL_STEPS
    if not (np.abs(ratios - 1) < _CONSISTENT).any():
        fix = "Use dt, or a formula such as (1 - exp(-0.5*dt))/0.5."
        raise refuse("solver.denominator", "must tend to dt as dt shrinks", got=formula, fix=fix)
    return phi


def _nonstandard(
    model: Model, equations: Sequence[Expr], withdrawals: Sequence[Expr], phi: Expr
) -> list[Expr]:
    """Gains are explicit and losses implicit; each state sees those updated before it."""
    updated: dict[str, Expr] = {}
    for state, rate, taken in zip(model.states, equations, withdrawals, strict=True):
        if state in model.signed:
            rule = f"nsfd keeps every state positive, but {state} is listed as signed"
            raise refuse("solver.method", rule, fix="Use auto, euler or rk4.")
        gain = loss = inflow = ZERO
        for term in _terms(rate, model.states):
            if (per_head := per_capita(term, state)) is None:
                inflow += term
            else:
                # Split by value, since the sign of a factor such as (c1 - beta) varies by run.
                gain += where(below(per_head, 0), 0, per_head)
                loss += where(below(per_head, 0), -per_head, 0)
        _check_inflow(model, state, inflow)
        gain, loss, inflow = substitute([gain, loss, inflow], updated)
        updated[state] = (sym(state) * (1 + phi * gain) + phi * (inflow - taken)) / (1 + phi * loss)
    return list(updated.values())


def _terms(rate: Expr, states: tuple[str, ...]) -> list[Expr]:
    """The rate multiplied out into a sum. Factors that hold no state stay whole."""

    def rule(node: Expr, parts: list[list[Expr]]) -> list[Expr]:
        if node.names.isdisjoint(states) or node.op not in ("add", "sub", "neg", "mul", "div"):
            return [node]
        first = parts[0]
        last = parts[-1]
        count = len(first) * len(last) if node.op == "mul" else len(first) + len(last)
        if count > _MAX_TERMS:
            limit = f"nsfd multiplies equations out, to at most {_MAX_TERMS} terms"
            raise refuse("solver.method", limit, fix="Use auto, euler or rk4.")
        if node.op == "mul":
            return [a * b for a in first for b in last]
        if node.op == "div":
            return [a * (ONE / node.args[1]) for a in first]
        rest = last if node.op == "add" else [-b for b in last]
        return rest if node.op == "neg" else first + rest

    return fold([rate], rule)[0]


def _check_inflow(model: Model, state: str, inflow: Expr) -> None:
    """Terms that do not vanish with the state must not remove from it."""
    random = np.random.default_rng(0)
    probes = {
        name: 10 ** random.uniform(*_PROBED_DECADES, _SIGN_PROBES) for name in (*model.states, "t")
    }
    # An uncertain rate whose default is 0 would otherwise hide its term.
    switched_on = {name: value or _SWITCHED_ON for name, value in model.parameters.items()}
    for parameters in (model.parameters, switched_on):
        if (Evaluator([inflow])({**parameters, **probes}) < 0).any():
            rule = (
                f"nsfd cannot keep {state} positive, because its equation has a loss that does "
                f"not vanish with {state} (a constant quota, for example)"
            )
            fix = f"Make that loss proportional to {state} near zero, or use solver.method=auto."
            raise refuse("solver.method", rule, fix=fix)
