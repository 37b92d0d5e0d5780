"""Which formulas go wrong in plain arithmetic when populations are tiny, and from what depth.

Most never do: 1 - x/K is the same whether x is 1e-148 or far less. Those that divide by something
that vanishes with the populations, take its logarithm or a low power of it, or compare it with
another such thing, are *exposed*. That may depend on the parameters, as x/(k + y) is exposed only
where k is 0. So the answers here are conditions: formulas that are 1 or 0 in each run.
"""

import functools
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ppsens.engine.scaled import Scaled
from ppsens.model.expr import COMPARISONS, ONE, TIME, ZERO, Expr, apply, below, fold, num

# A constant smaller than this does not hide the floor in a sum or a comparison.
_NEGLIGIBLE = 1e-100
# This power of the floor is 1e-59, and this power of that is still below round-off.
_LOW_POWER = 0.4
# Plain arithmetic serves while every product of populations is above exp of this, or 1e-200.
# That leaves room for their coefficients.
_LEAST_PRODUCT = -460.0
_LEAST_DEGREE = 2  # which keeps each population itself well above the floor


class _Traits(NamedTuple):
    vanishes: Expr  # whether it may be zero, or as small as a tiny population
    exposed: Expr


def exposure(
    roots: Sequence[Expr],
    tiny: Collection[str],
    constants: Collection[str],
    fine: Collection[int] = (),
) -> list[Expr]:
    """For each root, the condition on the `constants` under which it is exposed.

    `tiny` names the symbols that may be of any depth. The roots at the positions in `fine` are
    also exposed if they may themselves be as small as the floor.
    """

    def rule(node: Expr, args: list[_Traits]) -> _Traits:
        if node.names.issubset(constants):
            return _Traits(below(apply("abs", node), _NEGLIGIBLE), ZERO)
        if node.op == "sym":
            return _Traits(ZERO if node is TIME else ONE, ZERO)
        vanishing = [arg.vanishes for arg in args]
        own = _exposes(node, vanishing, tiny, constants)
        return _Traits(_vanishes(node, vanishing), any_of([own, *(arg.exposed for arg in args)]))

    found = fold(roots, rule)
    conditions = [traits.exposed for traits in found]
    for row in fine:
        if not roots[row].names.isdisjoint(tiny):
            conditions[row] = any_of([found[row].exposed, found[row].vanishes])
    return conditions


def _vanishes(node: Expr, operands: list[Expr]) -> Expr:
    match node.op:
        case "add" | "sub" | "max":
            return _both(*operands)
        case "mul" | "min":
            return any_of(operands)
        case "where":
            return any_of(operands[1:])
        case "div" | "pow" | "neg" | "abs" | "sqrt" | "sin" | "tan" | "tanh":
            return operands[0]
        case "exp" | "cos" | "log" | "log10":
            return ZERO
    return ONE


def _exposes(
    node: Expr, vanishing: list[Expr], tiny: Collection[str], constants: Collection[str]
) -> Expr:
    """Whether this operation turns the floor's error into one that matters."""
    sinks = [
        ZERO if arg.names.isdisjoint(tiny) else vanishes
        for arg, vanishes in zip(node.args, vanishing, strict=True)
    ]
    match node.op:
        case "div":
            return sinks[1]
        case "log" | "log10":
            return sinks[0]
        case "where" if node.args[0].op not in COMPARISONS:
            return sinks[0]
        case "pow":
            exponent = node.args[1]
            low = below(exponent, _LOW_POWER) if exponent.names.issubset(constants) else ONE
            return _both(sinks[0], low)
        case op if op in COMPARISONS:
            return _both(any_of(sinks), _both(*vanishing))
    return ZERO


def is_deep(roots: Sequence[Expr], leaves: Mapping[str, Scaled]) -> Expr:
    """Whether a symbol of `leaves` is too small for plain arithmetic on these formulas."""
    degrees = [num(_LEAST_DEGREE)]

    def degree(node: Expr, args: list[Expr]) -> Expr:
        """The most by which the node's logarithm moves, for each e-fold of the populations."""
        if node.names.isdisjoint(leaves) or node.op in COMPARISONS:
            return ZERO
        if node.op == "sym":
            return ONE
        if node.op in ("mul", "div"):
            degrees.append(args[0] + args[1])
        elif node.op == "pow":
            degrees.append(args[0] * apply("abs", node.args[1]))
        else:
            return _greatest(args)
        return degrees[-1]

    fold(roots, degree)
    used = [leaf for name, leaf in leaves.items() if any(name in root.names for root in roots)]
    scales = dict.fromkeys(leaf.scale for leaf in used if leaf.scale is not ZERO)
    lowest = functools.reduce(lambda a, b: apply("min", a, b), scales)
    return below(lowest * _greatest(degrees), _LEAST_PRODUCT)


def any_of(conditions: Iterable[Expr]) -> Expr:
    distinct = list(conditions)
    return ONE if ONE in distinct else _greatest(distinct)


def _both(a: Expr, b: Expr) -> Expr:
    return a if a is b else a * b


def _greatest(values: Iterable[Expr]) -> Expr:
    """Of values that are not negative. Numbers go first, so that they fold into one."""
    distinct = [value for value in dict.fromkeys(values) if value is not ZERO] or [ZERO]
    distinct.sort(key=lambda value: value.op != "num")
    return functools.reduce(lambda a, b: apply("max", a, b), distinct)
