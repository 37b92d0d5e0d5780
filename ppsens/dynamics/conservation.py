"""Conserved totals: weighted sums of the states whose rate is zero everywhere.

The rates are evaluated at scattered points, and a total is a combination of them that cancels at
every one. Only linear totals are found. They are those of the equations, which Euler's and the
Runge-Kutta methods keep too, but a non-standard scheme may not.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.evaluation import WideEvaluator, sizes_of_terms
from ppsens.dynamics.field import Values, pick
from ppsens.engine.system import System
from ppsens.model.expr import COMPARISONS, Expr, fold, rebuild, sym, walk, where

_POINTS = 24
_POINTS_PER_STATE = 6
_DECADES = (0.5, 8.0)  # either side of the start, for the nearest and the widest points
_RUNS_AT_ONCE = 1024  # bounds the memory

# As shares of the terms that cancel.
_ROUND_OFF = 2e-14  # a leak that is larger than this is real
_BLUR = 4e-15  # of a weight, if no other combination comes near to cancelling
_ROUND_DIGITS = 3  # a weight within its blur of a number with so few digits is that number

_MOST_BASES = 300  # that are tried for one with no negative weight
_INDEPENDENT = 1e-9  # the least determinant of orthonormal weights on the states of a basis

_RESCALINGS = 60
_ON_TOTAL = 1e-13  # as a share of the terms of the total

# Through these, a function of time can be zero at every point that is tried, and not everywhere.
_ARITHMETIC = ("add", "sub", "mul", "div", "neg", "where")


def totals(system: System, values: Values, count: int) -> np.ndarray:
    """The weights, (totals, states, runs), of the totals that every one of `count` runs keeps.

    Each total has as few states as it can, no negative weight if that is possible, and a first
    weight of 1. A total that only some of the runs keep, as where a loss is 0, is left out.
    """
    none = np.zeros((0, system.size, count))
    if not count or _is_disturbed(system):
        return none
    values = {**system.model.parameters, **values}
    probe = _probe(system)
    # Most models have no total, and one run shows that.
    first = probe.cancelling(pick(values, np.arange(1)), 1)
    if not first.found[0]:
        return none
    shared = not any(np.ndim(values[name]) for name in probe.parameters)
    every = first if shared else probe.cancelling(values, count)
    number = every.found.min()
    if not number:
        return none
    usual = int(np.argmin(every.found))
    weights = every.like(every.plainest(usual))
    return np.broadcast_to(weights, (number, system.size, count)).copy()


def continued(system: System, values: Values, count: int, known: np.ndarray) -> np.ndarray:
    """The weights at other values of the totals `known`, (totals, states); NaN where they fail."""
    values = {**system.model.parameters, **values}
    probe = _probe(system)
    # Many starts share each set of values.
    columns = [np.broadcast_to(values[name], count) for name in probe.parameters]
    table = np.reshape(columns, (len(columns), count))
    _, first, position = np.unique(table, axis=1, return_index=True, return_inverse=True)
    return probe.cancelling(pick(values, first), len(first)).like(known)[:, :, position.ravel()]


def amounts(weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(totals, runs): the value of each total at the states x, (states, runs)."""
    return (weights * x).sum(axis=1)


def onto_totals(weights: np.ndarray, x: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The states x, (states, runs), rescaled to have the `wanted` totals, (totals, runs).

    The states of a lone total all change by one factor. A zero stays zero, and a state that is in
    no total is left alone. A run is NaN if no rescaling gives it those totals.
    """
    x = np.array(x, dtype=float)
    if not len(weights):
        return x
    with np.errstate(all="ignore"):
        for _ in range(_RESCALINGS):
            for own, amount in zip(weights, wanted, strict=True):
                x *= _factors(own * x, amount)
            gap = wanted - amounts(weights, x)
            reached = (abs(gap) <= _ON_TOTAL * amounts(abs(weights), abs(x))).all(axis=0)
            if (reached | np.isnan(gap).any(axis=0)).all():
                break
            x *= np.where(reached, 1.0, _joint_factors(weights * x, gap))
    return np.where(reached, x, np.nan)


def _factors(terms: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """Positive terms times f and negative ones over f sum to `amount`. This gives each its own."""
    gains = np.maximum(terms, 0).sum(axis=0)
    losses = np.maximum(-terms, 0).sum(axis=0)
    root = np.sqrt(amount**2 + 4 * gains * losses)
    up = np.where(amount >= 0, (root + amount) / (2 * gains), 2 * losses / (root - amount))
    down = np.where(amount > 0, 1 / up, (root - amount) / (2 * losses))
    return np.select([terms > 0, terms < 0], [up, down], 1.0)


def _joint_factors(terms: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """Newton's step for totals that share states, which rescaling in turn nears only slowly."""
    signs = np.sign(terms)
    size = abs(terms).sum(axis=1)
    slopes = np.nan_to_num(np.einsum("kir,lir->rkl", terms / size[:, None], signs))
    logs = np.einsum("rlk,kr->lr", np.linalg.pinv(slopes), np.nan_to_num(gap / size))
    logs /= np.maximum(abs(logs).max(axis=0), 1)
    return np.exp(np.einsum("lir,lr->ir", signs, logs))


def _is_disturbed(system: System) -> bool:
    """Whether something besides the equations changes the states."""
    changed = {name for event in system.terms.events for name, _ in event.changes}
    return bool(system.terms.noise) or not changed.isdisjoint(system.model.states)


@dataclass(frozen=True)
class _Cancelling:
    """The combinations of the rates that cancel, in each of some runs."""

    directions: np.ndarray  # (runs, states, states): orthonormal rows
    found: np.ndarray  # (runs,): how many of those rows, from the first, cancel
    units: np.ndarray  # (runs, states), of each rate in the directions
    blur: np.ndarray  # (runs,): the round-off in the entries of those rows

    def plainest(self, run: int) -> np.ndarray:
        """(totals, states): the basis of one run's totals that is easiest to read."""
        number = self.found[run]
        rows = self.directions[run, :number]
        involved = np.flatnonzero(abs(rows).max(axis=0) > self.blur[run])
        candidates = itertools.islice(itertools.combinations(involved, number), _MOST_BASES)
        bases = [
            _cleaned(np.linalg.solve(rows[:, own], rows), self.blur[run])
            for own in map(list, [*candidates, _independent_columns(rows)])
            if abs(np.linalg.det(rows[:, own])) > _INDEPENDENT
        ]
        best = min(bases or [rows], key=lambda basis: ((basis < 0).sum(), (basis != 0).sum()))
        in_order = best[np.argsort((best != 0).argmax(axis=1), kind="stable")]
        return _in_own_units(in_order, self.units[run], self.blur[run])

    def like(self, known: np.ndarray) -> np.ndarray:
        """(totals, states, runs): each run's totals in the basis of `known`; NaN if it lacks some.

        A total of that basis has a state that no other has, which tells them apart in any run.
        """
        number, size = known.shape
        alone = (known != 0) & ((known != 0).sum(axis=0) == 1)
        own = alone.argmax(axis=1)
        rows = self.directions * (np.arange(size) < self.found[:, None])[:, :, None]
        # Where a run has more totals than these, the nearest of them are meant.
        nearest = known * self.units[:, None] @ rows.transpose(0, 2, 1) @ rows
        basis = np.where((self.found == number)[:, None, None], rows[:, :number], nearest)
        basis /= np.maximum(abs(basis).max(axis=2, keepdims=True), np.finfo(float).tiny)
        apart = abs(np.linalg.det(basis[:, :, own])) > self.blur
        basis[apart] = np.linalg.solve(basis[apart][:, :, own], basis[apart])
        blur = self.blur[:, None, None]
        weights = _in_own_units(_cleaned(basis, blur), self.units[:, None], blur)
        weights[self.found < number] = np.nan
        return weights.transpose(1, 2, 0)


def _independent_columns(rows: np.ndarray) -> list[int]:
    from scipy.linalg import qr

    return sorted(qr(rows, mode="r", pivoting=True)[1][: len(rows)])


def _cleaned(basis: np.ndarray, blur: np.ndarray) -> np.ndarray:
    return np.where(abs(basis) > blur * abs(basis).max(axis=-1, keepdims=True), basis, 0.0)


def _in_own_units(basis: np.ndarray, units: np.ndarray, blur: np.ndarray) -> np.ndarray:
    """The weights, along the last axis, with the first of each total made 1."""
    first = (basis != 0).argmax(axis=-1)[..., None]
    with np.errstate(all="ignore"):
        weights = basis / units
        weights = weights / np.take_along_axis(weights, first, axis=-1)
        error = blur * abs(basis).max(axis=-1, keepdims=True) / abs(basis)
        error = error + np.take_along_axis(error, first, axis=-1)
        shift = 10 ** (_ROUND_DIGITS - np.ceil(np.log10(abs(weights))))
        plain = np.round(weights * shift) / shift
        return np.where(abs(plain / weights - 1) <= error, plain, weights) + 0.0


class _Probe:
    """A system's rates at the same scattered points, for any values of the parameters."""

    def __init__(self, system: System) -> None:
        model = system.model
        rates = _with_free_switches(system.equations, model.states)
        self._evaluate = WideEvaluator([*rates, *sizes_of_terms(rates)])
        self._size = system.size
        self._count = _POINTS + _POINTS_PER_STATE * system.size
        names = set[str]().union(*(rate.names for rate in rates))
        self.parameters = sorted(names & set(model.parameters))

        random = np.random.default_rng(0)
        decades = np.linspace(*_DECADES, self._count)
        start = abs(model.start({}, 1)[:, 0])
        sizes = dict(zip(model.states, np.where(start > 0, start, start.max() or 1), strict=True))
        self._points = {}
        for name in sorted(names - set(model.parameters)):
            spread = random.uniform(-1, 1, self._count)
            if name.startswith("#switch"):
                self._points[name] = (spread > 0).astype(float)
            else:
                self._points[name] = sizes.get(name, 1.0) * 10 ** (decades * spread)
            if name in model.signed:
                self._points[name] *= random.choice([-1, 1], self._count)

    def cancelling(self, values: Values, count: int) -> _Cancelling:
        batches = np.split(np.arange(count), range(_RUNS_AT_ONCE, count, _RUNS_AT_ONCE))
        parts = [self._of_batch(pick(values, runs), len(runs)) for runs in batches]
        return _Cancelling(
            np.concatenate([part.directions for part in parts]),
            np.concatenate([part.found for part in parts]),
            np.concatenate([part.units for part in parts]),
            np.concatenate([part.blur for part in parts]),
        )

    def _of_batch(self, values: Values, runs: int) -> _Cancelling:
        inputs = {name: np.tile(points, runs) for name, points in self._points.items()}
        for name in self.parameters:
            inputs[name] = np.repeat(np.broadcast_to(values[name], runs), self._count)
        rows = self._evaluate(inputs, runs * self._count)
        usable = np.isfinite(rows).all(axis=0)
        stacked = np.where(usable, rows, 0.0).reshape(2, self._size, runs, self._count)
        rates, sizes = stacked.transpose(0, 2, 3, 1)

        # Neither the units of a state nor the size of a point's terms may decide anything.
        counted = np.maximum((sizes > 0).sum(axis=1, keepdims=True), 1)
        units = np.exp(np.log(_or_one(sizes)).sum(axis=1, keepdims=True) / counted)
        by_point = _or_one((sizes / units).max(axis=2, keepdims=True))
        units = _or_one((sizes / by_point).max(axis=1, keepdims=True))
        _, strengths, directions = np.linalg.svd(rates / by_point / units, full_matrices=False)
        cancels = strengths <= _ROUND_OFF * np.sqrt(self._count)
        blur = _BLUR / np.where(cancels, 1.0, strengths).min(axis=1, initial=1.0)
        # With few points at which the rates have a value, anything would seem to cancel.
        enough = usable.reshape(runs, -1).sum(axis=1) > 2 * self._size
        return _Cancelling(directions[:, ::-1], cancels.sum(axis=1) * enough, units[:, 0], blur)


def _or_one(sizes: np.ndarray) -> np.ndarray:
    return np.where(sizes > 0, sizes, 1.0)


@functools.lru_cache(maxsize=64)
def _probe(system: System) -> _Probe:
    return _Probe(system)


def _with_free_switches(rates: Sequence[Expr], states: Sequence[str]) -> list[Expr]:
    """The rates with each choice of a branch, and each function of time, as a symbol of its own.

    A loss that acts only in a narrow band of the states, or for a moment, is then sure to be seen.
    """
    position = {node: i for i, node in enumerate(walk(rates))}

    def rule(node: Expr, args: list[Expr]) -> Expr:
        if node.names.isdisjoint([*states, "t"]) or not args:
            return node
        if node.op in COMPARISONS:
            return sym(f"#switch{position[node]}")
        if node.names.isdisjoint(states) and node.op not in _ARITHMETIC:
            return sym(f"#course{position[node]}")
        if node.op in ("min", "max"):
            # min(a, b) and min(b, a) are one choice, and max(a, b) is the other operand.
            a, b = (position[arg] for arg in node.args)
            switch = sym(f"#switch{min(a, b)},{max(a, b)}")
            first, second = args if (a < b) == (node.op == "min") else args[::-1]
            return where(switch, first, second)
        return rebuild(node, args)

    return fold(rates, rule)
