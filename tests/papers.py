"""The papers' models as growth rates per head, and what SciPy makes of them.

Nothing here uses ppsens. A guess only picks out which solution is wanted.
"""

import numpy as np
from reference import in_logs
from scipy.optimize import brentq, fsolve, minimize_scalar

_IMAGINARY_STEP = 1e-30


def luis(n, p, b=0.5, K=100, m=0.05, mu=0.1, c1=0.02, c2=0.01, beta=0.1, c3=0.01):
    return b * (1 - n / K) - m * p - mu, c1 + c2 * n - beta - c3 * p / (1 + p)


def luis_nsfd(x, dt, b=0.5, K=100, m=0.05, mu=0.1, c1=0.02, c2=0.01, beta=0.1, c3=0.01):
    """One step: gains explicit, losses implicit, and the predator sees the new prey."""
    n, p = x
    n = n * (1 + dt * b) / (1 + dt * (b * n / K + m * p + mu))
    return np.array([n, p * (1 + dt * (c1 + c2 * n)) / (1 + dt * (beta + c3 * p / (1 + p)))])


def imamah(xs, xi, y, r, k, a1, e, c, a2, delta, d1, d2, beta, q, gamma, mu, h):
    return (
        r * (1 - (xs + xi) / k) - a1 * y - c * xi - e,
        c * xs - a2 * y - delta,
        d1 * xs + d2 * xi - beta * y / (q + y) + gamma - mu - h,
    )


def ghani(x, y, k=2, mu=3.01):
    return 3 - 5 * x - y / (1 + k * x), 88 * x / (1 + k * x) - 1 - mu


def firdiansyah(s, i, y, sigma=0.42, h=0.7):
    exposed = (1 - sigma) * i
    return (
        5.5 - 0.3 * (s + i) - 0.09 * i - h,
        0.09 * s - 1.4 * (1 - sigma) * exposed * y / (0.2 + exposed**2) - 0.6,
        0.2 - 0.4 * y / (0.2 + exposed),
    )


def rest(growth, guess, **values):
    """The equilibrium near `guess`, with the same populations absent."""
    x = np.array(guess, float)
    present = x > 0

    def residuals(own):
        x[present] = own
        return np.array(growth(*x, **values))[present]

    if present.any():
        residuals(fsolve(residuals, x[present], xtol=1e-11, full_output=True)[0])
    return x


def slopes(function, x):
    steps = 1j * _IMAGINARY_STEP * np.eye(len(x))
    return np.array([function(x + step).imag for step in steps]).T / _IMAGINARY_STEP


def leading(growth, guess, **values):
    """The eigenvalue of largest real part at that equilibrium, with no negative imaginary part."""
    jacobian = slopes(lambda x: x * growth(*x, **values), rest(growth, guess, **values))
    return max(np.linalg.eigvals(jacobian), key=lambda own: (round(own.real, 12), own.imag))


def hopf(growth, guess, name, low, high):
    return brentq(lambda value: leading(growth, guess, **{name: value}).real, low, high, xtol=1e-12)


def cycle(growth, start, end, **values):
    """The period at time `end`, and then each population's least and greatest size."""

    def own(*x):
        return growth(*x, **values)

    turns = [lambda _, u, i=i: own(*np.exp(u))[i] for i in range(len(start))]
    path = in_logs(own, start, end, events=turns)
    ranges = [sorted(np.exp(path.y_events[i][-2:, i])) for i in range(len(start))]
    return [path.t_events[0][-1] - path.t_events[0][-3], *np.ravel(ranges)]


def luis_at_300(high):
    """At time 300 from the model's start, with the rate `high` on 10 days in 30, else 0.1."""
    x = (40, 9)
    for mu, days in [(high, 10), (0.1, 20)] * 10:
        x = np.exp(in_logs(lambda *x, mu=mu: luis(*x, mu=mu), x, days).y[:, -1])
    return x


def peak(function, low, high):
    """Where a function is highest, and its value there."""
    found = minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-10})
    return found.x, -found.fun
