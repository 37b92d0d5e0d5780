"""Populations that an equation would take below zero, and the catch that they can still give."""

from collections.abc import Collection, Sequence

from ppsens.model.calculus import differentiate
from ppsens.model.expr import ZERO, Expr, apply, below, replace, substitute, sym, walk, where

_PROBE = "#probe"
_MOST_SHARED_PARTS = 8  # that are tried as the harvest's term


def hold_at_zero(
    states: Sequence[str], rates: Sequence[Expr], catch: Expr, held: Collection[str]
) -> tuple[list[Expr], Expr]:
    """Rates under which the `held` states stop at zero, and the catch less what is not there."""
    rows = list(rates)
    missing = ZERO
    for row, state in enumerate(states):
        if state in held:
            rate = rows[row]
            short = apply("eq", sym(state), 0) * below(rate, 0)
            rows[row] = where(short, 0, rate)
            missing += where(short, _catch_missed(states, rate, catch), 0)
    return rows, where(below(0, missing), apply("max", catch - missing, 0), catch)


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
