"""Solving a formula for one of its names, as an operation of the expression graph.

The effort that lands a given catch has no closed form in general. As a node of the graph, it is
substituted, differentiated, evaluated and compiled like any other.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppsens.model.calculus import differentiate
from ppsens.model.expr import (
    ZERO,
    Evaluator,
    Expr,
    apply,
    below,
    operation,
    replace,
    substitute,
    sym,
    walk,
    where,
)

# The answer is sought between these, on the scale of its logarithm.
_LEAST = 1e-100
_GREATEST = 1e100
_CONVERGED = 1e-13  # relative, in the value or in the bracket
_NEWTON_STEPS = 40  # after which the bracket is only halved
_MOST_STEPS = _NEWTON_STEPS + 55
# A relative fall smaller than this is round-off on a plateau, and not the far side of a peak.
_FLAT = 1e-9
_UNKNOWN = "#unknown"

#: NumPy's arrays or the code generator's lanes, which have the same operators.
Values = Any


class Arithmetic(NamedTuple):
    """What the search needs besides operators, so that it is written once for both."""

    select: Callable[[Values, Values, Values], Values]
    exp: Callable[[Values], Values]
    log: Callable[[Values], Values]
    #: Applies a step to some values until it marks none of them as unfinished.
    repeat: Callable[[Callable, Sequence[Values]], Sequence[Values]]
    evaluate: Callable[[Sequence[Expr], Mapping[str, Values]], Sequence[Values]]


def least_reaching(formula: Expr, name: str, target: Expr, ceiling: float) -> Expr:
    """The least value of `name`, up to `ceiling`, at which a formula that rises from 0 reaches
    `target`. If there is none, it is where the formula is greatest, or 0 if it stays at 0."""
    parts = walk([formula], stop=lambda node: name not in node.names)
    given = [part for part in parts if part.names and name not in part.names]
    swaps = {part: sym(f"#given{i}") for i, part in enumerate(given)}
    [shape] = replace([formula], swaps | {sym(name): sym(_UNKNOWN)})
    return operation("inverse", _inverse_of(shape), target, min(ceiling, _GREATEST), *given)


@functools.cache
def _inverse_of(shape: Expr) -> Inverse:
    return Inverse(shape)


class Inverse:
    """The operation. Its operands are the target, the ceiling, and the shape's other names."""

    def __init__(self, shape: Expr) -> None:
        self.shape = shape
        [self._slope] = differentiate([shape], _UNKNOWN)

    def __reduce__(self) -> tuple[Callable[[Expr], Inverse], tuple[Expr]]:
        return _inverse_of, (self.shape,)

    def __call__(self, *operands: np.ndarray) -> np.ndarray:
        return self.solve(_NUMPY, *np.broadcast_arrays(*operands))

    def partials(self, node: Expr) -> list[Expr]:
        """The node's derivative by each operand. It is taken as 0 where the target is missed."""
        target, _, *given = node.args
        names = [f"#given{i}" for i in range(len(given))]
        others = [differentiate([self.shape], name)[0] for name in names]
        meanings = dict(zip(names, given, strict=True)) | {_UNKNOWN: node}
        value, slope, *others = substitute([self.shape, self._slope, *others], meanings)
        reached = below(apply("abs", value - target), _FLAT * target) * below(0, slope)
        by_given = [where(reached, -other / slope, 0) for other in others]
        return [where(reached, 1 / slope, 0), ZERO, *by_given]

    def solve(self, on: Arithmetic, target: Values, ceiling: Values, *given: Values) -> Values:
        """Newton's method on the logarithms, which is exact for a power law, within a bracket."""
        known = {f"#given{i}": value for i, value in enumerate(given)}
        select = on.select

        def step(state: Sequence[Values]) -> tuple[list[Values], Values]:
            u, low, high, value_at_low, count = state
            value, slope = on.evaluate([self.shape, self._slope], known | {_UNKNOWN: u})
            rising = (slope * u >= -_FLAT * value) & (value >= (1 - _FLAT) * value_at_low)
            short = (value < target) & rising
            new_low = select(short, u, low)
            new_high = select(short, high, u)
            miss = on.log(target / value)
            newton = u * on.exp(miss * value / (slope * u))
            # Until something has proved too high, a step beyond the ceiling tries the ceiling.
            untried = short & (high > ceiling) & ~(newton < ceiling)
            trusted = rising & (newton > new_low) & (newton < new_high) & (count < _NEWTON_STEPS)
            middle = on.exp(0.5 * (on.log(new_low) + on.log(new_high)))
            guess = select(untried, ceiling, select(trusted, newton, middle))
            guess = select(guess > ceiling, ceiling, guess)
            finished = (rising & (abs(miss) < _CONVERGED)) | (short & (u >= ceiling))
            finished = finished | (new_high < (1 + _CONVERGED) * new_low) | ~(target > 0.0)
            unfinished = ~finished & (count < _MOST_STEPS)
            # A finished search stands still, so that no run depends on its neighbours.
            following = [guess, new_low, new_high, select(short, value, value_at_low), count + 1.0]
            pairs = zip(following, state, strict=True)
            return [select(unfinished, new, old) for new, old in pairs], unfinished

        first = select(ceiling < 1.0, ceiling, 1.0)
        u = on.repeat(step, [first, _LEAST, 2.0 * ceiling, 0.0, 0.0])[0]
        [value] = on.evaluate([self.shape], known | {_UNKNOWN: u})
        return select((value <= 0.0) | (target <= 0.0), 0.0, u)


def _repeat(step: Callable, start: Sequence[Values]) -> Sequence[Values]:
    values, unfinished = step([np.asarray(value) for value in start])
    while unfinished.any():
        values, unfinished = step(values)
    return values


def _evaluate(roots: Sequence[Expr], values: Mapping[str, Values]) -> Sequence[Values]:
    return list(Evaluator(roots)(values))


_NUMPY = Arithmetic(np.where, np.exp, np.log, _repeat, _evaluate)
