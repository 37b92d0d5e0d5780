"""Whether a Hopf bifurcation is super- or subcritical."""

import functools
import itertools

import numpy as np

from ppsens.dynamics.evaluation import WideEvaluator
from ppsens.dynamics.field import Field, Values
from ppsens.model.calculus import differentiate
from ppsens.model.expr import ZERO, substitute, sym

_DEGENERATE = 1e-7  # a coefficient this small beside its own terms is round-off


@functools.lru_cache(maxsize=16)
def _form(field: Field, states: tuple[str, ...], order: int) -> WideEvaluator:
    """The rates' exact derivative along `order` directions: #0<state>, #1<state> and so on."""
    rates = [field.rates[field.states.index(state)] for state in states]
    for k in range(order):
        moved = substitute(rates, {x: sym(x) + sym("#along") * sym(f"#{k}{x}") for x in states})
        rates = substitute(differentiate(moved, "#along"), {"#along": ZERO})
    return WideEvaluator(rates)


def lyapunov_coefficient(
    field: Field, x: np.ndarray, values: Values, present: np.ndarray, matrix: np.ndarray
) -> float:
    """The first one (Kuznetsov 2004, section 5.4): negative if the cycle that is born is stable.

    `x` is the Hopf point, (states,), and `matrix` the Jacobian there. The symbols are the book's.
    """
    states = tuple(state for state, here in zip(field.states, present, strict=True) if here)
    values = {**values, **dict(zip(field.states, x, strict=True))}
    a = matrix[np.ix_(present, present)]

    def form(*directions: np.ndarray) -> np.ndarray:
        """For complex directions, by expanding in their real and imaginary parts."""
        total = np.zeros(len(a), complex)
        for parts in itertools.product((0, 1), repeat=len(directions)):
            named = {
                f"#{k}{state}": (entry.real, entry.imag)[part]
                for k, (part, direction) in enumerate(zip(parts, directions, strict=True))
                for state, entry in zip(states, direction, strict=True)
            }
            derivative = _form(field, states, len(parts))({**values, **named}, 1)[:, 0]
            total += 1j ** sum(parts) * derivative
        return total

    spectrum, vectors = np.linalg.eig(a)
    critical = np.argmin(np.where(spectrum.imag > 0, abs(spectrum.real), np.inf))
    omega = spectrum[critical].imag
    q = vectors[:, critical]
    try:
        p = np.linalg.inv(vectors)[critical]
        mean = np.linalg.solve(a, form(q, q.conj()))
        double = np.linalg.solve(2j * omega * np.eye(len(a)) - a, form(q, q))
    except np.linalg.LinAlgError:
        return np.nan
    terms = np.array([p @ form(q, q, q.conj()), -2 * p @ form(q, mean), p @ form(q.conj(), double)])
    total = terms.sum().real
    if abs(total) <= _DEGENERATE * abs(terms).sum():
        return 0.0
    return float(total / (2 * omega))
