"""Groups of states that feed each other, such as juveniles and adults.

Juveniles cannot be rare while adults are common, so growth when rare belongs to the two together.
A state's group is a smallest set of states that holds it, and that nothing flows into once all of
them are zero.
"""

import functools
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from ppsens.model.expr import Evaluator, Expr

# Whether anything flows in is seen at so many random points, spread over these powers of ten.
_POINTS = 128
_STATE_DECADES = (-3, 6)
_OTHER_DECADES = (-2, 2)
_NEARLY_ZERO = 1e-140
_NO_FLOW = 1e-30  # above any usual power of that

Group = tuple[str, ...]


class Feeding:
    """Which states flow into which. `values` holds the parameters whose size is known."""

    def __init__(
        self,
        states: Sequence[str],
        rates: Sequence[Expr],
        values: Mapping[str, float] | None = None,
        signed: Collection[str] = (),
    ) -> None:
        self._states = states
        self._populations = [state for state in states if state not in signed]
        self._rates = Evaluator(rates)
        self._known: dict[frozenset[str], np.ndarray] = {}
        random = np.random.default_rng(0)
        self._points: dict[str, float | np.ndarray] = {}
        for name in sorted(set(states).union(*(rate.names for rate in rates))):
            decades = _STATE_DECADES if name in (*states, "t") else _OTHER_DECADES
            self._points[name] = 10 ** random.uniform(*decades, _POINTS)
        self._points |= values or {}

    @functools.cached_property
    def groups(self) -> list[Group]:
        """They may overlap. A state that is fed from outside, and never drained, is in none."""
        groups: dict[Group, None] = {}
        widest = self._unfed_within(self._populations)
        for state in self._populations:
            if state not in self._fed:
                groups[state,] = None
            elif state in widest:
                known = next((group for group in groups if state in group), widest)
                groups[self._smallest_with(state, frozenset(known))] = None
            elif (self._rate_without(state, frozenset([state])) < 0).any():
                groups[state,] = None
        return list(groups)

    def starved(self, lost: Iterable[str]) -> frozenset[str]:
        """The `lost` states, and those that only they feed."""
        gone = frozenset(lost)
        while more := {x for x in self._fed - gone if not self._flows_in(x, gone | {x})}:
            gone |= more
        return gone

    @functools.cached_property
    def _fed(self) -> frozenset[str]:
        return frozenset(x for x in self._populations if self._flows_in(x, frozenset([x])))

    def _rate_without(self, state: str, zero: frozenset[str]) -> np.ndarray:
        if zero not in self._known:
            rates = self._rates(self._points | dict.fromkeys(zero, 0.0), _POINTS)
            if np.isnan(rates).any():  # a term such as x*y/(x + y) must not hide the others
                near = self._rates(self._points | dict.fromkeys(zero, _NEARLY_ZERO), _POINTS)
                rates = np.where(np.isnan(rates), near * (abs(near) > _NO_FLOW), rates)
            self._known[zero] = rates
        return self._known[zero][self._states.index(state)]

    def _flows_in(self, state: str, zero: frozenset[str]) -> bool:
        return bool((self._rate_without(state, zero) > 0).any())

    def _unfed_within(self, states: Iterable[str]) -> frozenset[str]:
        """The largest part of `states` that nothing flows into while it is all zero."""
        part = frozenset(states)
        while fed := {state for state in part if self._flows_in(state, part)}:
            part -= fed
        return part

    def _smallest_with(self, state: str, part: frozenset[str]) -> Group:
        # Births need both adults and their food. Letting the food go first leaves the adults.
        for other in sorted(self._populations, key=self._fed.__contains__):
            if other in part and other != state:
                smaller = self._unfed_within(part - {other})
                if state in smaller:
                    part = smaller
        return tuple(x for x in self._states if x in part)


def feeding_groups(
    states: Sequence[str],
    rates: Sequence[Expr],
    values: Mapping[str, float] | None = None,
    signed: Collection[str] = (),
) -> list[Group]:
    return Feeding(states, rates, values, signed).groups
