"""Formulas whose parts leave the range of a double, although the whole does not.

In 1/(1 + exp(x)), a steep Hill function or their derivatives, a part can overflow or underflow,
and leave inf*0, inf/inf or 0/0. Such points are worked out again with the exponents held apart.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppsens.model.expr import COMPARISONS, OPERATIONS, Evaluator, Expr, apply, fold, walk

_OUT_OF_RANGE = 2200  # a shift by so many binary places takes any double to zero or infinity
_NORMAL = 1000  # a double with a smaller binary exponent, of either sign, has all its digits
_LARGEST_EXPONENT = 1e300  # exp(exp(x)) can pass even this, and is then just very large
_STEEP = ("exp", "pow")  # nothing else takes numbers of ordinary size out of range
_HUGE = 1e150  # a product of two such numbers is about to overflow
_FEW_DIGITS = 1e-305  # below this a double soon loses digits


class WideEvaluator:
    """As `Evaluator`, for `count` points. NaN is left only where a formula has no value."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        self._roots = list(roots)
        self._nodes = walk(roots)
        self._names = frozenset[str]().union(*(root.names for root in roots))
        self._plain = Evaluator([*roots, *(node for node in self._nodes if node.op in _STEEP)])

    def __call__(self, values: Mapping[str, Any], count: int) -> np.ndarray:
        """(formulas, count)."""
        everything = self._plain(values, count)
        rows = everything[: len(self._roots)]
        steep = abs(everything[len(self._roots) :])
        if not steep.size:
            return rows
        # Overflow can leave a finite answer that is wrong, as 1/log(1 + exp(x)) does.
        extreme = (steep > _HUGE) | ((steep < _FEW_DIGITS) & (steep > 0))
        again = extreme.any(axis=0) | ~np.isfinite(rows).all(axis=0)
        if not again.any():
            return rows
        inputs = {name: np.broadcast_to(values[name], count) for name in self._names}
        for column in inputs.values():
            again &= np.isfinite(column)
        if again.any():
            own = {name: column[again] for name, column in inputs.items()}
            with np.errstate(all="ignore"):
                for row, value in zip(rows, self._widely(own), strict=True):
                    row[again] = value
        return rows

    def _widely(self, values: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        done: dict[Expr, _Wide] = {}
        for node in self._nodes:
            if node.args:
                done[node] = _operate(node, [done[arg] for arg in node.args])
            else:
                done[node] = _wide(values[node.value] if node.op == "sym" else node.value)
        return [done[root].plain for root in self._roots]


class _Wide(NamedTuple):
    """The numbers fraction * 2^exponent. The exponent of zero is -inf."""

    fraction: np.ndarray
    exponent: np.ndarray

    @property
    def plain(self) -> np.ndarray:
        return self.in_units_of(0.0)

    @property
    def ordinary(self) -> np.ndarray:
        """Whether `plain` loses nothing."""
        return (abs(self.exponent) < _NORMAL) | (self.fraction == 0)

    def in_units_of(self, exponent: np.ndarray | float) -> np.ndarray:
        shift = np.fmin(np.fmax(self.exponent - exponent, -_OUT_OF_RANGE), _OUT_OF_RANGE)
        return np.ldexp(self.fraction, shift.astype(np.int32))

    def log2(self) -> np.ndarray:
        return np.log2(self.fraction) + self.exponent


def _wide(number: np.ndarray | float, exponent: np.ndarray | float = 0.0) -> _Wide:
    fraction, own = np.frexp(number)
    total = np.where(np.isfinite(fraction), own + exponent, 0.0)
    return _Wide(fraction, np.where(fraction == 0, -np.inf, total))


def _choose(condition: np.ndarray, a: _Wide, b: _Wide) -> _Wide:
    fraction = np.where(condition, a.fraction, b.fraction)
    return _Wide(fraction, np.where(condition, a.exponent, b.exponent))


def _two_to(power: np.ndarray, sign: np.ndarray | float = 1.0) -> _Wide:
    power = np.clip(power, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    whole = np.floor(power)
    return _wide(sign * np.exp2(power - whole), whole)


def _power(a: _Wide, b: np.ndarray) -> _Wide:
    direct = _wide(np.power(a.plain, b))
    exact = a.ordinary & (abs(direct.exponent) < _NORMAL) & np.isfinite(direct.fraction)
    size = _Wide(abs(a.fraction), a.exponent)
    far = _two_to(b * size.log2(), np.power(np.sign(a.fraction), b))
    return _choose(exact | (a.fraction == 0) | ~np.isfinite(a.fraction), direct, far)


def _operate(node: Expr, operands: list[_Wide]) -> _Wide:
    a = operands[0]
    b = operands[-1]
    function: Callable[..., np.ndarray] = node.value or OPERATIONS[node.op]
    match node.op:
        case "mul":
            return _wide(a.fraction * b.fraction, a.exponent + b.exponent)
        case "div":
            return _wide(a.fraction / b.fraction, a.exponent - b.exponent)
        case "neg" | "abs":
            return _Wide(function(a.fraction), a.exponent)
        case "pow":
            return _power(a, b.plain)
        case "sqrt":
            return _power(a, np.array(0.5))
        case "where":
            chosen = _choose(a.fraction != 0, operands[1], b)
            return _choose(np.isnan(a.fraction), a, chosen)
        case op if op in ("add", "sub", "min", "max") or op in COMPARISONS:
            return _of_like_sizes(op, a, b)
    direct = _wide(function(*(operand.plain for operand in operands)))
    match node.op:
        case "exp":
            exact = (abs(a.plain) < _NORMAL * np.log(2)) | np.isinf(a.fraction)
            return _choose(exact, direct, _two_to(a.plain / np.log(2)))
        case "log" | "log10":
            return _choose(a.ordinary, direct, _wide(a.log2() * function(2.0)))
        case "sin" | "tan" | "tanh":
            return _choose(a.exponent < -_NORMAL, a, direct)
    return direct


def _of_like_sizes(op: str, a: _Wide, b: _Wide) -> _Wide:
    """Sums and comparisons, which are made in units of the larger operand."""
    unit = np.maximum(a.exponent, b.exponent)
    first = a.in_units_of(unit)
    second = b.in_units_of(unit)
    result = OPERATIONS[op](first, second)
    if op in COMPARISONS:
        return _wide(result)
    if op in ("add", "sub"):
        return _wide(result, unit)
    return _choose((result == first) | np.isnan(first), a, b)


def sizes_of_terms(roots: Sequence[Expr]) -> list[Expr]:
    """What each formula would come to if all its terms were positive."""

    def rule(node: Expr, sizes: list[Expr]) -> Expr:
        match node.op:
            case "add" | "sub":
                return sizes[0] + sizes[1]
            case "mul":
                return sizes[0] * sizes[1]
            case "div":
                return sizes[0] / apply("abs", node.args[1])
            case "neg":
                return sizes[0]
        return apply("abs", node)

    return fold(roots, rule)
