"""Answers that owe nothing to ppsens: closed forms, and models written out for SciPy."""

import numpy as np
from scipy.integrate import solve_ivp

# By quadrature over the default ranges: (S1, ST) for c3, mu and sigma.
DEFAULT_INDICES = {
    "N_final": [(0.0362, 0.0765), (0.5380, 0.7457), (0.2142, 0.3981)],
    "P_final": [(0.0493, 0.1635), (0.7136, 0.8766), (0.0548, 0.1886)],
    "coexistence": [(0, 0), (0.7301, 0.9313), (0.0687, 0.2699)],
}
DEFAULT_CHANCES = {"coexistence": 0.662771, "predator_extinct": 0.170562, "all_extinct": 1 / 6}

HOLLING = {
    "initial": {"x": 5, "y": 2},
    "parameters": {"r": 1, "K": 10, "a": 1, "h": 0.5, "e": 0.5, "d": 0.2},
    "definitions": {"eaten": "a*x*y/(1 + a*h*x)"},
    "equations": {"x": "r*x*(1 - x/K) - eaten", "y": "e*eaten - d*y"},
    "roles": {"prey": ["x"], "predator": ["y"]},
}
LOGISTIC = {
    "initial": {"x": 1},
    "parameters": {"r": 1, "K": 10, "h": 0},
    "equations": {"x": "r*x*(1 - x/K) - h*x"},
    "harvest": "h*x",
}


def default_fate(mu, sigma):
    invades = 0.02 + 0.01 * (1 - sigma) * 100 * (1 - mu / 0.5) > 0.1
    return np.where(mu >= 0.5, "all_extinct", np.where(invades, "coexistence", "predator_extinct"))


def default_growth(n, p, c3, mu, sigma):
    return (
        0.5 * (1 - n / 100) - 0.05 * (1 - sigma) * p - mu,
        0.02 + 0.01 * (1 - sigma) * n - 0.1 - c3 * p / (1 + p),
    )


def holling_growth(x, y, K, d):
    return 1 - x / K - y / (1 + 0.5 * x), 0.5 * x / (1 + 0.5 * x) - d


def in_logs(growth, start, end, *args, **options):
    """SciPy's DOP853 on the logarithms of the states."""

    def rates(_, u):
        return growth(*np.exp(np.minimum(u, 50)), *args)

    return solve_ivp(rates, (0, end), np.log(start), "DOP853", rtol=1e-13, atol=1e-13, **options)


def logistic(t, r, K, start):
    return K / (1 + (K / start - 1) * np.exp(-r * t))


def ishigami(x1, x2, x3):
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


ISHIGAMI_INPUTS = {name: [-np.pi, np.pi] for name in ("x1", "x2", "x3")}
_PARTS = np.array([0.5 * (1 + 0.1 * np.pi**4 / 5) ** 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225])
#: Shares of the variance from x1 alone, x2 alone, and x1 with x3.
ISHIGAMI_1, ISHIGAMI_2, ISHIGAMI_13 = _PARTS / _PARTS.sum()
