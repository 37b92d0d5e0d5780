"""Stiff runs a second on one core, beside SciPy's stiff methods with exact Jacobians."""

import functools
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

import ppsens
from benchmarks import release
from benchmarks.cases import Case
from benchmarks.solvers import SetUps, Solve, race, with_ppsens
from benchmarks.timing import one_core, rounded, table

_CHECKED = 16


def fast_prey(x: np.ndarray, a: float, d: float) -> tuple[list, list]:
    n, p = x.tolist()
    rates = [1e6 * n * (1 - n - a * p), p * (n - d)]
    return rates, [[1e6 * (1 - 2 * n - a * p), -1e6 * a * n], [p, n - d]]


def robertson(x: np.ndarray, k1: float, k2: float) -> tuple[list, list]:
    a, b, c = x.tolist()
    rates = [-k1 * a + k2 * b * c, k1 * a - k2 * b * c - 3e7 * b * b, 3e7 * b * b]
    return rates, [[-k1, k2 * c, k2 * b], [k1, -k2 * c - 6e7 * b, -k2 * b], [0, 6e7 * b, 0]]


_PREY = ppsens.Model(
    initial={"x": 0.2, "y": 0.1},
    parameters={"a": 0.5, "d": 0.4},
    equations={"x": "1e6*x*(1 - x - a*y)", "y": "y*(x - d)"},
)
_ROBERTSON = ppsens.Model(
    initial={"a": 1, "b": 0, "c": 0},
    parameters={"k1": 0.04, "k2": 1e4},
    equations={"a": "-k1*a + k2*b*c", "b": "k1*a - k2*b*c - 3e7*b^2", "c": "3e7*b^2"},
)
CASES = {
    "fast prey, slow predator": (Case(_PREY, {"a": (0.3, 0.8), "d": (0.2, 0.6)}, 10), fast_prey),
    "Robertson": (Case(_ROBERTSON, {"k1": (0.03, 0.05), "k2": (8e3, 1.2e4)}, 1e5), robertson),
}


def with_scipy(case: Case, equations: Callable) -> SetUps:
    def make(method: str, tolerance: float) -> Solve:
        options = {
            "rtol": tolerance,
            "atol": 1e-4 * tolerance,
            "jac": lambda _, x, *p: np.array(equations(x, *p)[1]),
        }
        return lambda rows: np.array(
            [
                solve_ivp(
                    lambda _, x, *p: equations(x, *p)[0],
                    (0, case.end),
                    start,
                    method,
                    args=p,
                    **options,
                ).y[:, -1]
                for p in rows.tolist()
            ]
        )

    start = case.start
    for method in ("LSODA", "BDF", "Radau"):
        yield method, functools.partial(make, method)


def main() -> None:
    header = ("model", "ppsens, runs a second", "rival", "runs a second", "ppsens ahead by")
    old = release.released()
    with one_core(), table(*header) as row:
        for name, (case, equations) in CASES.items():
            exact = dict(with_scipy(case, equations))["Radau"](1e-11)(case.sample(_CHECKED))
            rivals = {"SciPy": with_scipy(case, equations)}
            if old:
                rivals[release.LABEL] = with_ppsens(case, old)
            ours, *others = race(case, {"ppsens": with_ppsens(case)} | rivals, exact)
            for rival, theirs in zip(rivals, others, strict=True):
                ratio = rounded(ours.speed / theirs.speed)
                best = f"{rival}: {theirs.name}"
                row(name, rounded(ours.speed), best, rounded(theirs.speed), ratio)
