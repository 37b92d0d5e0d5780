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
    replace,
    substitute,
    walk,
    where,
)

_NEVER = num(math.inf)
_WAVE_HELD_AT = num(0.7)  # a value that hides no factor, as 0 or 1 might
_WAVES = ("sin", "cos", "tan")
_STEPS_PER_WAVE = 8  # a longer step could see the same phase at every stage


@dataclass(frozen=True)
class Forcing:
    """All expressions are of the parameters; `clearance` is of t as well."""

    periods: tuple[Expr, ...]
    one_off_times: tuple[Expr, ...]
    aperiodic: bool  # t also enters in a way that neither repeats nor stops
    switches: bool
    clearance: Expr | None  # the longest step from t that passes over no switch or wave
    trends: tuple[
        Expr, ...
    ] = ()  # of t too: the parts that make it aperiodic, with waves held still

    @property
    def autonomous(self) -> bool:
        return not (self.periods or self.one_off_times or self.aperiodic)


def analyse(roots: Sequence[Expr], states: Collection[str]) -> Forcing:
    clock = _Clock(frozenset(states))
    timed = [node for node in walk(roots) if "t" in node.names]
    # Within a repeating part or a one-off switch, t has no further effect of its own.
    outer = walk(roots, stop=lambda node: bool(clock.period(node) or clock.one_off_time(node)))
    periods = filter(None, map(clock.period, outer))
    wave_periods = filter(None, [clock.period(node) for node in timed if node.op in _WAVES])
    jumps = [
        _time_to_zero(gap)
        for node in timed
        for gap in _gaps(node)
        if clock.is_timed(gap) and _slope(gap) is not ZERO
    ]
    limits = jumps + [period / _STEPS_PER_WAVE for period in wave_periods]
    return Forcing(
        periods=tuple(dict.fromkeys(periods)),
        one_off_times=tuple(filter(None, map(clock.one_off_time, outer))),
        aperiodic=TIME in outer,
        switches=bool(jumps),
        clearance=reduce(lambda a, b: apply("min", a, b), limits) if limits else None,
        trends=_trends(roots, outer, clock),
    )


def _trends(roots: Sequence[Expr], outer: list[Expr], clock: "_Clock") -> tuple[Expr, ...]:
    """The largest parts that follow the clock alone. `outer` has no node from within a wave."""
    held = {node: _WAVE_HELD_AT for node in outer if clock.period(node)}
    operands = [arg for node in outer if not clock.is_timed(node) for arg in node.args]
    parts = [node for node in dict.fromkeys([*roots, *operands]) if clock.is_timed(node)]
    return tuple(part for part in replace(parts, held) if "t" in part.names)


@dataclass(frozen=True)
class _Clock:
    """Recognises the parts of formulas that follow the clock, whatever the states do."""

    states: frozenset[str]

    def is_timed(self, node: Expr) -> bool:
        return "t" in node.names and node.names.isdisjoint(self.states)

    def is_linear(self, node: Expr) -> bool:
        if not self.is_timed(node):
            return False
        kinked = any(part.op in NON_SMOOTH and "t" in part.names for part in walk([node]))
        return not kinked and "t" not in _slope(node).names

    def period(self, node: Expr) -> Expr | None:
        """If the node is a wave or a sawtooth in time."""
        if node.op in _WAVES and self.is_linear(node.args[0]):
            return apply("abs", 2 * math.pi / _slope(node.args[0]))
        if node.op == "mod" and self.is_timed(node):
            time, length = node.args
            if time.op == "floor":  # a day counter, as in mod(floor(t), 30)
                time = time.args[0]
            if self.is_linear(time) and "t" not in length.names:
                return apply("abs", length / _slope(time))
        if node.op == "sub" and self.is_timed(node):
            time, whole = node.args
            if whole is apply("floor", time) and self.is_linear(time):
                return apply("abs", 1 / _slope(time))
        return None

    def one_off_time(self, node: Expr) -> Expr | None:
        """If the node is a comparison that changes once."""
        if node.op not in COMPARISONS:
            return None
        gap = node.args[0] - node.args[1]
        return -substitute([gap], {"t": ZERO})[0] / _slope(gap) if self.is_linear(gap) else None


def _slope(node: Expr) -> Expr:
    return differentiate([node], "t")[0]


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


def _time_to_zero(gap: Expr) -> Expr:
    """Exact for a gap that is linear in time; otherwise Newton's step, which homes in on it."""
    slope = _slope(gap)
    return where(below(gap * slope, 0), -gap / slope, _NEVER)
