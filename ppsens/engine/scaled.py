"""Formulas rewritten for numbers of any size, each held as mantissa * exp(scale).

Products add scales, and a sum takes the scale of its larger term, so nothing underflows. Zeros,
infinities and NaNs are the mantissa's, and behave as they do in plain arithmetic. The result is
an ordinary expression graph, which is compiled or evaluated like any other.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ppsens.engine.program import BoundedExp
from ppsens.model.expr import (
    COMPARISONS,
    ONE,
    ZERO,
    Expr,
    apply,
    below,
    fold,
    num,
    operation,
    rebuild,
    where,
)

# Stands for the scale of a zero. It is finite, so that scales can still be added and subtracted.
_BOTTOM = -1e300
# Down to about 1e-287: below the least plain population, and clear of the slow subnormal numbers.
_EXP = BoundedExp(-660.0)
# Below this size sin, tan and tanh equal their argument, to double precision.
_LINEAR = 1e-8
# A number in a formula beyond this size, or its inverse, is too extreme for a mantissa.
_EXTREME = 1e30
_LOW_POWER = 4  # a higher one could take a mantissa out of range


class Scaled(NamedTuple):
    mantissa: Expr
    scale: Expr = ZERO

    @classmethod
    def of(cls, value: Expr) -> "Scaled":
        """A plain number, with all of its size in the scale."""
        sign = below(0, value) - below(value, 0)
        return cls(sign, where(sign, apply("log", apply("abs", value)), 0))

    def plain(self) -> Expr:
        """The number itself, as far as a double can hold it. Only a zero mantissa gives zero."""
        if self.scale is ZERO:
            return self.mantissa
        return self.mantissa * operation("bounded_exp", _EXP, self.scale)


def at_any_depth(roots: Sequence[Expr], leaves: Mapping[str, Scaled]) -> list[Expr]:
    """The same formulas, in terms of the mantissas and scales of the symbols in `leaves`."""
    return [result.plain() for result in scaled(roots, leaves)]


def scaled(roots: Sequence[Expr], leaves: Mapping[str, Scaled]) -> list[Scaled]:
    """As `at_any_depth`, with the results still apart from their scales."""

    def rule(node: Expr, args: list[Scaled]) -> Scaled:
        if node.op == "sym":
            return leaves.get(node.value, Scaled(node))
        if node.op == "num" and 0 < abs(node.value) < math.inf:
            size = math.log(abs(node.value))
            if abs(size) > math.log(_EXTREME):
                return Scaled(num(math.copysign(1, node.value)), num(size))
        if node.names.isdisjoint(leaves):
            return Scaled(node)
        return _operate(node, args)

    return fold(roots, rule)


def _operate(node: Expr, args: list[Scaled]) -> Scaled:
    a = args[0]
    b = args[-1]
    match node.op:
        case "mul":
            return Scaled(a.mantissa * b.mantissa, a.scale + b.scale)
        case "div":
            return Scaled(a.mantissa / b.mantissa, a.scale - b.scale)
        case "neg" | "abs":
            return Scaled(apply(node.op, a.mantissa), a.scale)
        case "sqrt":
            return Scaled(apply("sqrt", a.mantissa), 0.5 * a.scale)
        case "pow":
            return _power(a, b.plain())
        case "add" | "sub":
            first, second, scale = _aligned(a, b)
            return Scaled(apply(node.op, first, second), scale)
        case op if op in COMPARISONS:
            first, second, _ = _aligned(a, b)
            return Scaled(apply(op, first, second))
        case "min":
            return _either(_is_less(b, a), b, a)
        case "max":
            return _either(_is_less(a, b), b, a)
        case "where":
            return _either(a.mantissa, args[1], b)
        case "exp":
            exponent = a.plain()
            finite = below(apply("abs", exponent), math.inf)
            return _either(finite, Scaled(ONE, exponent), Scaled(apply("max", exponent, 0)))
        case "log":
            return Scaled(apply("log", a.mantissa) + a.scale)
        case "log10":
            return Scaled(apply("log10", a.mantissa) + a.scale * math.log10(math.e))
        case "sin" | "tan" | "tanh" if a.scale is not ZERO:
            small = below(apply("abs", a.plain()), _LINEAR)
            return _either(small, a, Scaled(apply(node.op, a.plain())))
    return Scaled(rebuild(node, [arg.plain() for arg in args]))


def _power(base: Scaled, exponent: Expr) -> Scaled:
    low = exponent.op == "num" and abs(exponent.value) <= _LOW_POWER
    if not (low or base.mantissa is ONE):
        own = Scaled.of(base.mantissa)
        base = Scaled(own.mantissa, own.scale + base.scale)
    return Scaled(base.mantissa**exponent, base.scale * exponent)


def _aligned(a: Scaled, b: Scaled) -> tuple[Expr, Expr, Expr]:
    """Both mantissas on the larger scale, and that scale."""
    if a.scale is b.scale:
        return a.mantissa, b.mantissa, a.scale
    first, second = (where(apply("eq", x.mantissa, 0), _BOTTOM, x.scale) for x in (a, b))
    shrunk = Scaled(ONE, -apply("abs", first - second)).plain()
    smaller = below(first, second)
    return (
        a.mantissa * where(smaller, shrunk, 1),
        b.mantissa * where(smaller, 1, shrunk),
        where(smaller, b.scale, a.scale),
    )


def _is_less(a: Scaled, b: Scaled) -> Expr:
    first, second, _ = _aligned(a, b)
    return below(first, second)


def _either(condition: Expr, then: Scaled, otherwise: Scaled) -> Scaled:
    return Scaled(
        where(condition, then.mantissa, otherwise.mantissa),
        where(condition, then.scale, otherwise.scale),
    )
