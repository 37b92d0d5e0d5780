"""One attempted step of each method, for all lanes.

A stepper reads `y`, `step` and, if adaptive, the first slope. It writes `proposal` and `error`.
"""

import math
from collections.abc import Callable

import numpy as np

from ppsens.engine.codegen.lanes import Vec, at_least, select, splat
from ppsens.engine.kernels import tableaux
from ppsens.engine.kernels.frame import Frame, Rows, combination, evaluate, skip
from ppsens.engine.kernels.simd import inline
from ppsens.engine.kernels.stages import set_clock, weight
from ppsens.engine.ranges import TINY

# DOP853 scales its fifth-order estimate down to eighth order, by its ratio to a third-order one
# that is given this weight.
_ROUGH_WEIGHT = 0.01
# Unlimited, that turns an estimate that is small by chance into a licence for a step with a
# hundred times the tolerated error.
_LEAST_GAIN = 0.02
# For an integral the third-order pair is Simpson's rule against the trapezoid's. That is two
# orders apart, so its estimate overstates the error by far more than it does for a state.
_SIMPSON_SLACK = 30.0


@inline
def _no_stages(frame: Frame) -> None:
    pass


def _with_stage(earlier: Callable, weights: np.ndarray, fraction: float) -> Callable:
    """The `earlier` stages and then one more. Chaining functions unrolls the stages."""
    combine = combination(weights)
    index = len(weights)

    @inline
    def stages(frame: Frame) -> None:
        earlier(frame)
        for row in range(frame.states):
            total = combine(skip(frame.slopes, row), frame.active)
            frame.stage[row] = frame.y[row] + frame.step * total
        set_clock(frame, fraction)
        evaluate(frame.rates, frame, frame.stage, skip(frame.slopes, index * frame.active))

    return stages


def _explicit(tableau: tableaux.Explicit, integral_slack: float = 1.0) -> Callable:
    stages = _no_stages
    for i in range(1, len(tableau.b)):
        stages = _with_stage(stages, tableau.a[i, :i], float(tableau.c[i]))
    advance = combination(tableau.b)
    estimate = combination(tableau.error)
    rough_estimate = combination(tableau.rough_error)
    has_rough = bool(tableau.rough_error.any())

    def step(frame: Frame) -> None:
        stages(frame)
        error = rough_error = splat(0.0)
        for row in range(frame.active):
            slopes = skip(frame.slopes, row)
            total = advance(slopes, frame.active)
            fine = estimate(slopes, frame.active)
            rough = rough_estimate(slopes, frame.active)
            frame.proposal[row] = frame.y[row] + frame.step * total
            scale = frame.step * weight(frame, row)
            if row >= frame.states:
                scale *= 1.0 / integral_slack
            error += (fine * scale) * (fine * scale)
            rough_error += (rough * scale) * (rough * scale)
        if has_rough:
            gain = error / (error + _ROUGH_WEIGHT * rough_error)
            error = select(error == 0.0, 0.0, error * at_least(gain, _LEAST_GAIN * _LEAST_GAIN))
            error = select(rough_error < math.inf, error, rough_error)
        frame.error = error

    return step


@inline
def _factorise(matrix: Rows, n: int) -> None:
    """LU in place, with the pivots inverted. Each row of the matrix has n + 1 entries.

    There is no pivoting, as lanes would want different rows. A small pivot spoils the error
    estimate, and the shorter step that follows strengthens the diagonal.
    """
    for k in range(n):
        upper = skip(matrix, k * (n + 1))
        upper[k] = 1.0 / upper[k]
        for i in range(k + 1, n):
            lower = skip(matrix, i * (n + 1))
            factor = lower[k] * upper[k]
            lower[k] = factor
            for j in range(k + 1, n):
                lower[j] = lower[j] - factor * upper[j]


@inline
def _solve(matrix: Rows, n: int, x: Rows) -> None:
    """In place, from the factors."""
    for i in range(1, n):
        total = x[i]
        for j in range(i):
            total -= matrix[i * (n + 1) + j] * x[j]
        x[i] = total
    for i in range(n - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, n):
            total -= matrix[i * (n + 1) + j] * x[j]
        x[i] = total * matrix[i * (n + 1) + i]


@inline
def _earlier_increments(frame: Frame, weights: np.ndarray, count: int, row: int) -> Vec:
    """A weighted sum of the first `count`. They follow the first slope in `slopes`."""
    total = splat(0.0)
    for j in range(count):
        total += weights[j] * frame.slopes[(j + 1) * frame.active + row]
    return total


def _rosenbrock(tableau: tableaux.Rosenbrock) -> Callable:
    gamma, a, coupling, c, d, estimate = tableau
    count = len(c)

    def step(frame: Frame) -> None:
        n = frame.states
        h = frame.step
        per_h = 1.0 / h
        matrix = frame.matrix
        evaluate(frame.jacobian, frame, frame.y, matrix)
        for i in range(n):
            matrix[i * (n + 2)] = matrix[i * (n + 2)] - per_h * (1 / gamma)
        _factorise(matrix, n)
        for i in range(count):
            increment = skip(frame.slopes, (i + 1) * frame.active)
            for row in range(frame.active):
                frame.proposal[row] = frame.y[row] + _earlier_increments(frame, a[i], i, row)
            slope = frame.slopes
            if i > 0:
                set_clock(frame, c[i])
                evaluate(frame.rates, frame, frame.proposal, increment)
                slope = increment
            for row in range(frame.active):
                coupled = per_h * _earlier_increments(frame, coupling[i], i, row)
                drift = d[i] * h * matrix[row * (n + 1) + n]
                increment[row] = -(slope[row] + coupled + drift)
            _solve(matrix, n, increment)
            for row in range(n, frame.active):  # nothing depends on an integral, so no solve
                total = -increment[row]
                for j in range(n):
                    total += matrix[row * (n + 1) + j] * increment[j]
                increment[row] = gamma * h * total
        error = splat(0.0)
        for row in range(frame.active):
            last = frame.slopes[count * frame.active + row]
            frame.proposal[row] = frame.proposal[row] + last
            scale = weight(frame, row)
            other = _earlier_increments(frame, estimate, count, row)
            error += (last * scale) * (last * scale) + (other * scale) * (other * scale)
        frame.error = error

    return step


def fixed(frame: Frame) -> None:
    """The model's function is the whole scheme: it gives the next state and the integrands."""
    evaluate(frame.rates, frame, frame.y, frame.proposal)
    error = splat(0.0)
    for row in range(frame.states):
        value = frame.proposal[row]
        # Underflow to zero would pass for extinction.
        value = select((value > 0.0) & (value < TINY), TINY, value)
        frame.proposal[row] = value
        frame.slopes[row] = frame.end_slope[row] = (value - frame.y[row]) / frame.step
        error = select(value != value, value, error)
    for row in range(frame.states, frame.active):
        frame.proposal[row] = frame.y[row] + frame.step * frame.proposal[row]
    frame.error = error


dop853 = _explicit(tableaux.dop853())
rk45 = _explicit(tableaux.rk45())
rk23 = _explicit(tableaux.rk23(), _SIMPSON_SLACK)
rodas5 = _rosenbrock(tableaux.rodas5())
