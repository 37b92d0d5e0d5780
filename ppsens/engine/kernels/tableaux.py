"""Coefficients of the adaptive methods."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853, RK45


class Explicit(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    error: np.ndarray
    rough_error: np.ndarray  # of lower order; zeros if the method has none


class Rosenbrock(NamedTuple):
    """In the transformed variables of Hairer and Wanner (1996), section IV.7."""

    gamma: float
    a: np.ndarray
    coupling: np.ndarray
    c: np.ndarray
    d: np.ndarray
    error: np.ndarray


def dop853() -> Explicit:
    """Dormand and Prince's 8(5,3) pair (Hairer, Nørsett and Wanner 1993)."""
    return Explicit(DOP853.A, DOP853.B, DOP853.C, DOP853.E5[:-1], DOP853.E3[:-1])


def rk45() -> Explicit:
    """Dormand and Prince's (1980) 5(4) pair, with the slope at the end as a seventh stage."""
    b = np.append(RK45.B, 0)
    a = np.zeros((7, 7))
    a[:6, :5] = RK45.A
    a[6] = b
    return Explicit(a, b, np.append(RK45.C, 1), RK45.E, np.zeros(7))


def rk23() -> Explicit:
    """Shu and Osher's (1988) third-order method, against the trapezoid rule.

    Bogacki and Shampine's pair would cost a fourth stage, as no slope survives a shock or event.
    """
    b = np.array([1, 1, 4]) / 6
    trapezoid = np.array([1, 1, 0]) / 2
    a = _lower([[1.0], [0.25, 0.25]])
    return Explicit(a, b, a.sum(axis=1), b - trapezoid, np.zeros(3))


def rodas5() -> Rosenbrock:
    """Steinebach's (2023) Rodas5P, with the second error estimate of his Rodas5Pe.

    The usual estimate, the last increment, is blind to the error of a plain quadrature, and that
    is what the logarithm of a rare population is.
    """
    # fmt: off
    last = [-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
            0.030198172008377946]
    a = _lower([
        [3.0],
        [2.849394379747939, 0.45842242204463923],
        [-6.954028509809101, 2.489845061869568, -10.358996098473584],
        [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
        last, [*last, 1], [*last, 1, 1],
    ])
    coupling = _lower([
        [-14.155112264123755],
        [-17.97296035885952, -2.859693295451294],
        [147.12150275711716, -1.41221402718213, 71.68940251302358],
        [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
        [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
         -0.6610691825249471],
        [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
         -19.097331116725623, -28.087943162872662],
        [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
         -40.06618937091002, -54.66780262877968, -9.48861652309627],
    ])
    error = np.array([
        0.2606326497975715, -0.005158627295444251, 1.3038988631109731, 1.235000722062074,
        -0.7931985603795049, -1.005448461135913, -0.18044626132120234, 0.17051519239113755,
    ])
    # fmt: on
    gamma = 0.21193756319429014
    d = np.linalg.solve(np.eye(8) / gamma - coupling, np.ones(8))
    return Rosenbrock(gamma, a, coupling, a @ d, d, error)


def _lower(rows: list[list[float]]) -> np.ndarray:
    matrix = np.zeros((len(rows) + 1, len(rows) + 1))
    for i, row in enumerate(rows, 1):
        matrix[i, :i] = row
    return matrix
