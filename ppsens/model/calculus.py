"""Exact derivatives, and growth rates per head."""

import math
from collections.abc import Collection, Sequence

from ppsens.model.expr import (
    COMPARISONS,
    NON_SMOOTH,
    ONE,
    ZERO,
    Expr,
    apply,
    below,
    fold,
    rebuild,
    replace,
    substitute,
    sym,
    walk,
    where,
)

# Below this relative size a difference such as 1 - exp(-x) has lost five digits, and its slope
# at x/2 is the more accurate quotient.
CANCELLATION = 1e-5
_NEAR_OVERFLOW = 1e250  # a part this large can have an infinite slope though it is smooth


def differentiate(roots: Sequence[Expr], name: str) -> list[Expr]:
    """d(root)/d(name). At a kink or a jump it is the derivative of the branch in force."""

    def flat(node: Expr) -> bool:
        return name not in node.names or node.op in COMPARISONS or node.op == "floor"

    slopes: dict[Expr, Expr] = {}
    for node in walk(roots, stop=flat):
        if flat(node):
            slopes[node] = ZERO
        elif node.op == "sym":
            slopes[node] = ONE
        else:
            inner = [slopes[arg] for arg in node.args]
            slopes[node] = _past_overflow(node, inner, _chain(node, inner))
    return [slopes[root] for root in roots]


def has_kink(roots: Sequence[Expr], names: Collection[str]) -> bool:
    """Whether a formula changes branch as one of these names changes."""
    return any(
        not (node.args[0] if node.op == "where" else node).names.isdisjoint(names)
        for node in walk(roots)
        if node.op in NON_SMOOTH
    )


def part_due_to(total: Expr, name: str) -> Expr:
    """How much of a formula there would not be if `name` were 0."""
    if name not in total.names:
        return ZERO
    # Terms and products are exact, where a difference of the whole would leave round-off.
    if total.op in ("add", "sub", "neg"):
        return apply(total.op, *(part_due_to(arg, name) for arg in total.args))
    if (slope := slope_if_linear(total, name)) is not None:
        return slope * sym(name)
    [rest] = substitute([total], {name: ZERO})
    return where(apply("eq", sym(name), 0), 0, total - rest)


def slope_if_linear(formula: Expr, name: str) -> Expr | None:
    [slope] = differentiate([formula], name)
    return None if name in slope.names or has_kink([formula], [name]) else slope


def jacobian(roots: Sequence[Expr], names: Sequence[str]) -> list[Expr]:
    """d(roots)/d(names), flat and row by row."""
    columns = [differentiate(roots, name) for name in names]
    return [column[row] for row in range(len(roots)) for column in columns]


def _chain(node: Expr, slopes: list[Expr]) -> Expr:
    """The node's derivative, from those of its operands: a the first, and b the last."""
    a = node.args[0]
    b = node.args[-1]
    da = slopes[0]
    db = slopes[-1]
    match node.op:
        case "add" | "sub" | "neg":
            return apply(node.op, *slopes)
        case "mul":
            return da * b + a * db
        case "div":
            return (da - node * db) / b
        case "pow":
            # The limit of a^b log(a) at a = 0 is 0, not NaN.
            growth = where(apply("eq", a, 0), 0, node * apply("log", a))
            return b * a ** (b - 1) * da + growth * db
        case "exp":
            return node * da
        case "log":
            return da / a
        case "log10":
            return da / (math.log(10) * a)
        case "sqrt":
            return da / (2 * node)
        case "sin":
            return apply("cos", a) * da
        case "cos":
            return -apply("sin", a) * da
        case "tan":
            return (1 + node * node) * da
        case "tanh":
            return (1 - node * node) * da
        case "abs":
            return where(below(a, 0), -da, da)
        case "min":
            return where(below(b, a), db, da)
        case "max":
            return where(below(a, b), db, da)
        case "mod":
            return da - apply("floor", a / b) * db
        case "where":
            return where(a, slopes[1], db)
    pairs = zip(node.value.partials(node), slopes, strict=True)
    return sum((partial * slope for partial, slope in pairs), ZERO)


def _past_overflow(node: Expr, slopes: list[Expr], slope: Expr) -> Expr:
    """The `slope` of a node that levels off, as 1/(1 + exp(x)) does, where its operand overflows.

    The chain rule gives 0*inf there, though the node has a value and that operand cannot move it.
    """
    if node.op not in ("div", "pow", "exp", "tanh"):
        return slope
    position = 1 if node.op == "div" else 0
    operand = node.args[position]
    if slopes[position] is ZERO or not any(map(_is_steep, walk([operand]))):
        return slope
    size = apply("abs", operand)
    too_steep = below(_NEAR_OVERFLOW, size) * apply("eq", apply("abs", slopes[position]), math.inf)
    overflows = where(apply("eq", size, math.inf), 1, too_steep)
    level = slopes[0] / operand if node.op == "div" else ZERO
    return where(overflows * apply("le", apply("abs", node), 1), level, slope)


def _is_steep(node: Expr) -> bool:
    """Whether it can overflow for a population that has not blown up."""
    if node.op == "pow":
        exponent = node.args[1]
        return not (exponent.op == "num" and 0 <= exponent.value <= 2)
    return node.op == "exp"


def vanishes_with(rate: Expr, names: Collection[str]) -> bool:
    """Whether each term of a rate is zero when all of these are. So counts x*y/(x + y)."""

    def at_zero(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "sym":
            return ZERO if node.value in names else node
        if node.op in ("mul", "min") and ZERO in args:
            return ZERO
        if node.op in ("div", "pow") and args[0] is ZERO:
            return ZERO
        return rebuild(node, args)

    return fold([rate], at_zero)[0] is ZERO


def per_capita(rate: Expr, name: str) -> Expr | None:
    """rate/x in a form that stays accurate for tiny x; None unless rate vanishes with x."""
    x = sym(name)

    def rule(node: Expr, parts: list[tuple[Expr | None, Expr]]) -> tuple[Expr | None, Expr]:
        """The node's quotient by x if it has one, and its value at x = 0."""
        if name not in node.names:
            return (ZERO if node is ZERO else None), node
        if node is x:
            return ONE, ZERO
        at_zero = rebuild(node, [value for _, value in parts])
        quotient = _factor(node, [part for part, _ in parts], x)
        if quotient is None and at_zero is ZERO:
            quotient = node / x
            if node.op in ("add", "sub", "log", "log10"):
                size = CANCELLATION * apply("abs", parts[0][1])
                [slope] = replace(differentiate([node], name), {x: 0.5 * x})
                tiny = below(apply("abs", node) + apply("abs", slope * x), size)
                quotient = where(tiny, slope, quotient)
        return quotient, (at_zero if quotient is None else ZERO)

    return fold([rate], rule)[0][0]


def _factor(node: Expr, quotients: list[Expr | None], x: Expr) -> Expr | None:
    """node/x from the quotients of its operands, where x is a visible factor."""
    a = node.args[0]
    b = node.args[-1]
    qa = quotients[0]
    qb = quotients[-1]
    match node.op:
        case "add" | "sub" | "min" | "max" if qa and qb:
            return apply(node.op, qa, qb)
        case "neg" | "abs" if qa:
            return apply(node.op, qa)
        case "mul" if qa or qb:
            return qa * b if qa else a * (qb or ZERO)
        case "div" if qa and not qb:
            return qa / b
        case "pow" if qa and not (b.op == "num" and b.value <= 0):
            return qa * a ** (b - 1)
        case "min" if qa or qb:
            # A capped loss such as min(quota, h*x).
            return node / x
        case "where" if quotients[1] and qb:
            return where(a, quotients[1], qb)
    return None
