"""One attempted step of each method, for all lanes."""

from collections.abc import Callable

import numpy as np

from ppsens.engine import layout as at
from ppsens.engine.kernels import tableaux
from ppsens.engine.kernels.simd import (
    Pointer,
    at_least,
    combination,
    inline,
    load,
    rows,
    select,
    splat,
    store,
)
from ppsens.engine.kernels.stages import evaluate, set_clock, state_rows, weight

# DOP853 scales its fifth-order estimate down to eighth order. Unlimited, that turns an estimate
# that is small by chance into a licence for a step with a hundred times the tolerated error.
_LEAST_GAIN = 0.02


@inline
def _no_stages(plan: Pointer, work: Pointer) -> None:
    pass


def _with_stage(earlier: Callable, weights: np.ndarray, fraction: float) -> Callable:
    """The `earlier` stages and then one more. Chaining functions unrolls the stages."""
    combine, index = combination(weights), len(weights)

    @inline
    def stages(plan: Pointer, work: Pointer) -> None:
        earlier(plan, work)
        n = plan[at.STATES]
        y, slopes, stage = state_rows(work), rows(work, plan[at.SLOPES]), rows(work, plan[at.STAGE])
        for row in range(n):
            total = combine(rows(slopes, row), 2 * n + 1)
            store(stage, row, load(y, row) + load(work, at.STEP) * total)
        set_clock(plan, work, fraction)
        evaluate(plan, work, at.RATES, stage, rows(slopes, index * (2 * n + 1)))

    return stages


def _explicit(tableau: tableaux.Explicit) -> Callable:
    stages, has_rough = _no_stages, bool(tableau.rough_error.any())
    for i in range(1, len(tableau.b)):
        stages = _with_stage(stages, tableau.a[i, :i], float(tableau.c[i]))
    advance, fine, rough = map(combination, (tableau.b, tableau.error, tableau.rough_error))

    def step(plan: Pointer, reals: Pointer, work: Pointer) -> None:
        stages(plan, work)
        stride, error, rough_error = 2 * plan[at.STATES] + 1, splat(0.0), splat(0.0)
        for row in range(plan[at.ACTIVE]):
            slopes = rows(work, plan[at.SLOPES] + row)
            total, first, second = (
                advance(slopes, stride),
                fine(slopes, stride),
                rough(slopes, stride),
            )
            store(
                work,
                plan[at.PROPOSAL] + row,
                load(state_rows(work), row) + load(work, at.STEP) * total,
            )
            scale = load(work, at.STEP) * weight(plan, reals, work, row)
            error += (first * scale) * (first * scale)
            rough_error += (second * scale) * (second * scale)
        if has_rough:
            gain = at_least(error / (error + 0.01 * rough_error), _LEAST_GAIN * _LEAST_GAIN)
            error = select(error == 0.0, 0.0, error * gain)
            error = select(rough_error < np.inf, error, rough_error)
        store(work, at.ERROR, error)

    return step


@inline
def _factorise(matrix: Pointer, n: int) -> None:
    """LU in place, with the pivots inverted.

    There is no pivoting, as lanes would want different rows. A small pivot spoils the error
    estimate, and the shorter step that follows strengthens the diagonal.
    """
    for k in range(n):
        pivot = 1.0 / load(matrix, k * (n + 1) + k)
        store(matrix, k * (n + 1) + k, pivot)
        for i in range(k + 1, n):
            factor = load(matrix, i * (n + 1) + k) * pivot
            store(matrix, i * (n + 1) + k, factor)
            for j in range(k + 1, n):
                entry = load(matrix, i * (n + 1) + j) - factor * load(matrix, k * (n + 1) + j)
                store(matrix, i * (n + 1) + j, entry)


@inline
def _solve(matrix: Pointer, n: int, x: Pointer) -> None:
    for i in range(1, n):
        total = load(x, i)
        for j in range(i):
            total -= load(matrix, i * (n + 1) + j) * load(x, j)
        store(x, i, total)
    for i in range(n - 1, -1, -1):
        total = load(x, i)
        for j in range(i + 1, n):
            total -= load(matrix, i * (n + 1) + j) * load(x, j)
        store(x, i, total * load(matrix, i * (n + 1) + i))


def _rosenbrock(tableau: tableaux.Rosenbrock) -> Callable:
    gamma, a, coupling, c, d, estimate = tableau
    count = len(c)

    def step(plan: Pointer, reals: Pointer, work: Pointer) -> None:
        n, active = plan[at.STATES], plan[at.ACTIVE]
        stride = 2 * n + 1
        y, slope = state_rows(work), rows(work, plan[at.SLOPES])
        increments, stage = rows(slope, stride), rows(work, plan[at.PROPOSAL])
        h = load(work, at.STEP)
        per_h = 1.0 / h
        # A row of the matrix holds the derivatives by each state and then by time.
        matrix = rows(work, plan[at.MATRIX])
        evaluate(plan, work, at.JACOBIAN, y, matrix)
        for i in range(n):
            store(matrix, i * (n + 2), load(matrix, i * (n + 2)) - per_h * (1 / gamma))
        _factorise(matrix, n)
        for i in range(count):
            k = rows(increments, i * stride)
            for row in range(active):
                total = load(y, row)
                for j in range(i):
                    total += a[i, j] * load(increments, j * stride + row)
                store(stage, row, total)
            if i > 0:
                set_clock(plan, work, c[i])
                evaluate(plan, work, at.RATES, stage, k)
            for row in range(active):
                total = splat(0.0)
                for j in range(i):
                    total += coupling[i, j] * load(increments, j * stride + row)
                drift = d[i] * h * load(matrix, row * (n + 1) + n)
                store(k, row, -(load(k if i > 0 else slope, row) + per_h * total + drift))
            _solve(matrix, n, k)
            for row in range(n, active):  # nothing depends on an integral, so no solve
                total = -load(k, row)
                for j in range(n):
                    total += load(matrix, row * (n + 1) + j) * load(k, j)
                store(k, row, gamma * h * total)
        error = splat(0.0)
        for row in range(active):
            last = load(increments, (count - 1) * stride + row)
            store(stage, row, load(stage, row) + last)
            other, scale = splat(0.0), weight(plan, reals, work, row)
            for j in range(count):
                other += estimate[j] * load(increments, j * stride + row)
            error += (last * scale) * (last * scale) + (other * scale) * (other * scale)
        store(work, at.ERROR, error)

    return step


def fixed(plan: Pointer, reals: Pointer, work: Pointer) -> None:
    """The model's function is the whole scheme: it gives the next state and the integrands."""
    n, h = plan[at.STATES], load(work, at.STEP)
    y, proposal = state_rows(work), rows(work, plan[at.PROPOSAL])
    store(work, at.CLOCK + 1, h)
    store(work, at.CLOCK + 2, load(work, at.LATEST))
    evaluate(plan, work, at.RATES, y, proposal)
    error = splat(0.0)
    for row in range(n):
        value = load(proposal, row)
        # Underflow to zero would pass for extinction.
        value = select((value > 0.0) & (value < at.TINY), at.TINY, value)
        store(proposal, row, value)
        store(work, plan[at.END_SLOPE] + row, (value - load(y, row)) / h)
        error = select(value != value, value, error)
    for row in range(n, plan[at.ACTIVE]):
        store(proposal, row, load(y, row) + h * load(proposal, row))
    store(work, at.ERROR, error)


dop853 = _explicit(tableaux.dop853())
rk45 = _explicit(tableaux.rk45())
rodas5 = _rosenbrock(tableaux.rodas5())
