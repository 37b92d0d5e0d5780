"""Equilibrium conditions on a face: the part of state space where certain populations are absent.

On each face a present population's rate is divided by its size. That removes the solution in
which it is absent, so branches do not cross each other at transcritical points. A conserved
total takes the place of one condition, which the others imply.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.totals import NO_PIVOT, Level, Totals
from ppsens.dynamics.evaluation import WideEvaluator, sizes_of_terms
from ppsens.dynamics.field import Field, Linearisation, Values, field_of
from ppsens.engine.system import System
from ppsens.errors import refuse
from ppsens.model import forcing
from ppsens.model.calculus import jacobian

# A limit at zero is taken from two points this near to it, in different directions. The product of
# two such sizes is still a normal number.
_VANISHING = 1e-140
_SAME_LIMIT = 1e-5  # as a share of the Jacobian's largest entry
_SAME_ZERO = 1e-20  # for a Jacobian that vanishes as a whole
_VANISHED = 1e-40  # an entry this small is a power of _VANISHING, so its limit is zero
_DIFFERENCE = 1e-7  # as a share of the parameter, for the slope of a total
_LEAST_SIZE = 1e-3  # that a parameter of 0 counts as, in that difference


class Residuals(NamedTuple):
    """Only the rows of present states are conditions."""

    values: np.ndarray  # (states, points)
    slopes: np.ndarray  # (states, states + 1, points): by each state, then by the parameter


class Conditions:
    """The conditions of every face at once. Get one from `conditions_of`, which shares them."""

    def __init__(self, system: System, parameter: str) -> None:
        _require_autonomous(system)
        self.system = system
        self.states = system.model.states
        self.parameter = parameter
        self.totals = Totals.none(system)
        pairs = zip(system.growth, system.equations, strict=True)
        self._rows = [growth or rate for growth, rate in pairs]

    def __call__(self, x: np.ndarray, values: Values) -> Residuals:
        size, points = x.shape
        rows = self._with_slopes(self._named(x, values), points)
        residuals = Residuals(rows[:size], rows[size:].reshape(size, size + 1, points))
        if self.totals:
            level = self.totals.level(values, points)
            pivots = self.totals.pivots(level, x)
            by_parameter = self._slopes_of_gaps(level, x, values)
            _put(residuals.values, pivots, level.gaps(x))
            _put(residuals.slopes, pivots, np.hstack([level.weights, by_parameter[:, None]]))
        return residuals

    def keeping(self, totals: Totals) -> Conditions:
        """The conditions for equilibria at which these totals are those of the model's start."""
        if not (totals or self.totals):
            return self
        kept = Conditions(self.system, self.parameter)
        kept.totals = totals
        return kept

    def term_sizes(self, x: np.ndarray, values: Values) -> np.ndarray:
        """How large the terms of each residual are, which says when it is as good as zero."""
        sizes = self._term_sizes(self._named(x, values), x.shape[1])
        if self.totals:
            level = self.totals.level(values, x.shape[1])
            _put(sizes, self.totals.pivots(level, x), level.sizes(x))
        return sizes

    def _slopes_of_gaps(self, level: Level, x: np.ndarray, values: Values) -> np.ndarray:
        """By the parameter, which may set a weight or the start. Weights have no formula."""
        in_start = any(self.parameter in first.names for first in self.system.model.initial)
        if not self.parameter or (self.totals.constant and not in_start):
            return np.zeros_like(level.amounts)
        value = values[self.parameter]
        step = _DIFFERENCE * (value + _LEAST_SIZE * (value == 0))
        moved = self.totals.level({**values, self.parameter: value + step}, x.shape[1])
        return (moved.gaps(x) - level.gaps(x)) / step

    @property
    def field(self) -> Field:
        return field_of(self.system, discrete=False)

    def _named(self, x: np.ndarray, values: Values) -> Values:
        return {**values, **dict(zip(self.states, x, strict=True))}

    # Derivatives are taken on first use, so a model too large to search is refused at once.
    @functools.cached_property
    def _with_slopes(self) -> WideEvaluator:
        return WideEvaluator([*self._rows, *jacobian(self._rows, [*self.states, self.parameter])])

    @functools.cached_property
    def _term_sizes(self) -> WideEvaluator:
        return WideEvaluator(sizes_of_terms(self._rows))

    def __reduce__(self) -> tuple[Callable[..., Conditions], tuple[System, str, Totals]]:
        return _restored, (self.system, self.parameter, self.totals)


def _restored(system: System, parameter: str, totals: Totals) -> Conditions:
    return conditions_of(system, parameter).keeping(totals)


def _put(rows: np.ndarray, pivots: np.ndarray, of_totals: np.ndarray) -> None:
    """Write each total's row over that of its pivot. Points are the last axis."""
    for pivot, own in zip(pivots, of_totals, strict=True):
        points = np.flatnonzero(pivot != NO_PIVOT)
        rows[pivot[points], ..., points] = own[..., points].T


@functools.lru_cache(maxsize=16)
def conditions_of(system: System, parameter: str = "") -> Conditions:
    """With no `parameter`, the last column of slopes is zero."""
    return Conditions(system, parameter)


def _require_autonomous(system: System) -> None:
    # System.forcing would count a catch that changes with time, which moves no equilibrium.
    if not forcing.analyse(system.equations, system.model.states).autonomous:
        rule = (
            "the equations depend on t (through a formula or a schedule), "
            "so no state stays at rest and there are no equilibria"
        )
        raise refuse("model", rule, fix="Use study=simulate, outcomes or regimes for its long run.")


def linearise(field: Field, x: np.ndarray, values: Values) -> Linearisation:
    """Rates and Jacobian. Where a formula has no value at zero, its limit there, if it has one."""
    exact = field(x, values)
    regular = np.isfinite(exact.jacobian).all(axis=(0, 1))
    if regular.all() and np.isfinite(exact.rates).all():
        return exact
    # The two approaches differ both in distance and in the ratios of the absent states.
    ramp = np.linspace(1, 7, len(x))[:, None]
    near = field(np.where(x == 0, _VANISHING * ramp, x), values)
    other = field(np.where(x == 0, _VANISHING * (1e3 * ramp[::-1]), x), values)
    with np.errstate(all="ignore"):
        allowed = _SAME_LIMIT * abs(near.jacobian).max(axis=(0, 1)) + _SAME_ZERO
        has_limit = (abs(near.jacobian - other.jacobian) <= allowed).all(axis=(0, 1))
    limit = np.where(abs(near.jacobian) < _VANISHED, 0.0, near.jacobian)
    limit[:, :, ~has_limit] = np.nan
    return Linearisation(
        np.where(np.isfinite(exact.rates), exact.rates, near.rates),
        np.where(regular, exact.jacobian, limit),
    )


def jacobian_at(field: Field, x: np.ndarray, values: Values) -> np.ndarray:
    """(states, states), at the one point `x`."""
    return linearise(field, x[:, None], values).jacobian[:, :, 0]
