"""Differences that vanish with the populations, such as 1 - exp(-a*x), in a form that keeps its
relative accuracy however small they are."""

from collections.abc import Collection, Sequence

import numpy as np

from ppsens.model.calculus import CANCELLATION, differentiate
from ppsens.model.expr import (
    ZERO,
    Evaluator,
    Expr,
    apply,
    below,
    num,
    rebuild,
    replace,
    substitute,
    sym,
    walk,
    where,
)

_SHARE = "#share"
_ROUND_OFF = 1e-14
_TRIALS = 8
_CANCELLING = ("add", "sub", "log", "log10")
_ZERO_AT_ZERO = ("div", "pow", "neg", "abs", "sqrt", "sin", "tan", "tanh")  # of the first operand


def without_cancellation(roots: Sequence[Expr], populations: Collection[str]) -> list[Expr]:
    """The same formulas. Where such a difference is tiny, it is found from its slope instead."""

    def is_left_alone(node: Expr) -> bool:
        return node.names.isdisjoint(populations) or _is_guarded_quotient(node)

    done: dict[Expr, Expr] = {}
    small: set[Expr] = set()  # the new nodes that may vanish with some populations
    for node in walk(roots, stop=is_left_alone):
        if is_left_alone(node):
            done[node] = node
            continue
        new = rebuild(node, [done[arg] for arg in node.args])
        if _vanishes(new, small):
            small.add(new)
        elif new.op in _CANCELLING and (guarded := _guarded(new, small, populations)):
            new = guarded
            small.add(new)
        done[node] = new
    return [done[root] for root in roots]


def _is_guarded_quotient(node: Expr) -> bool:
    """Whether `per_capita` has done the same for it already."""
    if node.op != "where" or node.args[2].op != "div":
        return False
    difference = node.args[2].args[0]
    return difference.op in _CANCELLING and difference in walk([node.args[0]])


def _vanishes(node: Expr, small: set[Expr]) -> bool:
    operands = [arg in small for arg in node.args]
    match node.op:
        case "sym":
            return True
        case "add" | "sub" | "max":
            return all(operands)
        case "mul" | "min":
            return any(operands)
        case "where":
            return any(operands[1:])
    return node.op in _ZERO_AT_ZERO and operands[0]


def _guarded(node: Expr, small: set[Expr], populations: Collection[str]) -> Expr | None:
    """None unless the node is zero, by cancelling, when its small parts are."""
    if any(arg in small for arg in node.args):
        return None
    inside = walk([node], stop=lambda part: part in small or part.names.isdisjoint(populations))
    parts = [part for part in inside if part in small]
    if not parts:
        return None
    [shrunk] = replace([node], {part: sym(_SHARE) * part for part in parts})
    first, rest = replace([node.args[0], node], dict.fromkeys(parts, ZERO))
    if not _cancels(first, rest):
        return None
    # From none of the small parts to all of them, it rises by its slope half way.
    [slope] = substitute(differentiate([shrunk], _SHARE), {_SHARE: num(0.5)})
    tiny = below(apply("abs", node) + apply("abs", slope), CANCELLATION * apply("abs", first))
    return where(tiny, slope, node)


def _cancels(first: Expr, rest: Expr) -> bool:
    """Tried at arbitrary values, since the graph does not know that k/k is 1."""
    names = sorted(first.names | rest.names)
    trials = np.random.default_rng(0).uniform(0.1, 1, (len(names), _TRIALS))
    size, left = abs(Evaluator([first, rest])(dict(zip(names, trials, strict=True)), _TRIALS))
    return bool((left < _ROUND_OFF * size).all())
