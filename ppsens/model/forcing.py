"""How formulas depend on time: where they switch, and whether they repeat."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce

from ppsens.model.calculus import differentiate
from ppsens.model.expr import (
    COMPARISONS,
    NON_SMOOTH,
    TIME,
    ZERO,
    Expr,
    apply,
    below,
    num,
    substitute,
    walk,
    where,
)

_NEVER = num(math.inf)
_STEPS_PER_WAVE = 8


@dataclass(frozen=True)
class Forcing:
    """All expressions are of the parameters; `clearance` is of t as well."""

    periods: tuple[Expr, ...]
    one_off_times: tuple[Expr, ...]
    aperiodic: bool  # t also enters in a way that neither repeats nor stops
    switches: bool
    clearance: Expr | None  # the longest step from t that passes over no switch or wave

    @property
    def autonomous(self) -> bool:
        return not (self.periods or self.one_off_times or self.aperiodic)


def analyse(roots: Sequence[Expr], states: Collection[str]) -> Forcing:
    def on_clock(node: Expr) -> bool:
        return "t" in node.names and node.names.isdisjoint(states)

    def slope(node: Expr) -> Expr:
        return differentiate([node], "t")[0]

    def linear(node: Expr) -> bool:
        kinked = any(n.op in NON_SMOOTH and "t" in n.names for n in walk([node]))
        return on_clock(node) and not kinked and "t" not in slope(node).names

    def period(node: Expr) -> Expr | None:
        if node.op in ("sin", "cos", "tan") and linear(node.args[0]):
            return apply("abs", 2 * math.pi / slope(node.args[0]))
        if node.op == "mod" and on_clock(node):
            clock, length = node.args
            if clock.op == "floor":  # a day counter, as in mod(floor(t), 30)
                clock = clock.args[0]
            if linear(clock) and "t" not in length.names:
                return apply("abs", length / slope(clock))
        if node.op == "sub" and node.args[1] is apply("floor", node.args[0]):
            return apply("abs", 1 / slope(node.args[0])) if linear(node.args[0]) else None
        return None

    def one_off(node: Expr) -> Expr | None:
        if node.op in COMPARISONS and linear(gap := node.args[0] - node.args[1]):
            return -substitute([gap], {"t": ZERO})[0] / slope(gap)
        return None

    outer = walk(roots, stop=lambda node: bool(period(node) or one_off(node)))
    timed = [node for node in walk(roots) if "t" in node.names]
    waves = [p / _STEPS_PER_WAVE for n in timed if n.op not in ("mod", "sub") and (p := period(n))]
    jumps = [
        _time_to_zero(gap, slope(gap))
        for node in timed
        for gap in _gaps(node)
        if on_clock(gap) and slope(gap) is not ZERO
    ]
    limits = jumps + waves
    return Forcing(
        periods=tuple(dict.fromkeys(p for node in outer if (p := period(node)))),
        one_off_times=tuple(time for node in outer if (time := one_off(node))),
        aperiodic=TIME in outer,
        switches=bool(jumps),
        clearance=reduce(lambda a, b: apply("min", a, b), limits) if limits else None,
    )


def _gaps(node: Expr) -> list[Expr]:
    """Quantities that pass through zero where the node changes branch."""
    if node.op in COMPARISONS or node.op in ("min", "max"):
        return [node.args[0] - node.args[1]]
    if node.op == "abs":
        return [node.args[0]]
    if node.op == "mod":
        return [node, node - node.args[1]]
    if node.op == "floor":
        return [node.args[0] - node, node.args[0] - node - 1]
    return []


def _time_to_zero(gap: Expr, slope: Expr) -> Expr:
    """Exact for a gap that is linear in time; otherwise Newton's step, which homes in on it."""
    return where(below(gap * slope, 0), -gap / slope, _NEVER)
