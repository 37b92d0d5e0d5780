"""Populations that an equation would take below zero, and the catch that they can still give."""

from collections.abc import Collection, Sequence

from ppsens.model.calculus import differentiate, per_capita
from ppsens.model.expr import (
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

_PROBE = "#probe"
_MOST_SHARED_PARTS = 8  # that are tried as the harvest's term


def hold_at_zero(
    states: Sequence[str], rates: Sequence[Expr], catch: Expr, held: Collection[str]
) -> tuple[list[Expr], Expr]:
    """Rates under which the `held` states stop at zero, and the catch less what is not there."""
    *rows, catch = _with_limits_at_zero([*rates, catch], held)
    missing = ZERO
    for row, state in enumerate(states):
        if state in held:
            rate = rows[row]
            short = apply("eq", sym(state), 0) * below(rate, 0)
            rows[row] = where(short, 0, rate)
            missing += where(short, _catch_missed(states, rate, catch), 0)
    return rows, where(below(0, missing), apply("max", catch - missing, 0), catch)


def _with_limits_at_zero(formulas: Sequence[Expr], held: Collection[str]) -> list[Expr]:
    """Terms such as x*log(K/x) and x*y/(x + y) have no value once held states are zero.

    One that vanishes with a state is taken to be 0 there, which is its limit.
    """
    zeros = dict.fromkeys(held, ZERO)

    def is_singular(node: Expr) -> bool:
        return node.op in ("div", "log", "log10") and substitute([node.args[-1]], zeros) == [ZERO]

    def rule(node: Expr, args: list[Expr]) -> Expr:
        term = rebuild(node, args)
        if node.op in ("mul", "div") and any(map(is_singular, walk([node]))):
            for state in sorted(node.names & {*held}):
                if per_capita(node, state):
                    term = where(apply("eq", sym(state), 0), 0, term)
        return term

    return fold(formulas, rule) if held else list(formulas)


def _catch_missed(states: Sequence[str], rate: Expr, catch: Expr) -> Expr:
    """The catch that goes with removing -rate from a state.

    The catch may be in other units than the stock. The two are tied by a part that both formulas
    hold, such as the quota: changing it shows how much catch a unit of the stock is worth.
    """
    in_rate = set(walk([rate]))
    shared = [
        node
        for node in reversed(walk([catch]))
        if node in in_rate and node.names and node.names.isdisjoint(states)
    ]
    missed = ZERO
    for part in reversed(shared[:_MOST_SHARED_PARTS]):
        opened = replace([catch, rate], {part: sym(_PROBE)})
        gained, changed = substitute(differentiate(opened, _PROBE), {_PROBE: part})
        removes = below(changed, 0) * below(0, gained)
        missed = where(removes, gained * rate / changed, missed)
    return missed
