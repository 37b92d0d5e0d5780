"""What the eigenvalues of a Jacobian say about an equilibrium."""

import numpy as np

#: The type of an equilibrium that has no Jacobian.
SINGULAR = "singular"

# A real part is round-off if it is within these shares of its own eigenvalue and of the largest.
_OWN_ROUND_OFF = 1e-11
_SHARED_ROUND_OFF = 1e-13

#: The polynomial that each explicit scheme puts in place of exp(z), highest power first.
GROWTH_FACTORS = {"euler": np.array([1, 1]), "rk4": np.array([1 / 24, 1 / 6, 1 / 2, 1, 1])}


def spectrum(matrix: np.ndarray) -> np.ndarray:
    """Eigenvalues, the leading one first, with real parts that are only round-off set to 0."""
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan, complex)
    values = np.linalg.eigvals(matrix).astype(complex)
    noise = _OWN_ROUND_OFF * abs(values) + _SHARED_ROUND_OFF * abs(values).max(initial=0)
    values.real[abs(values.real) <= noise] = 0
    return values[np.lexsort((-values.imag, -values.real))]


def classify(values: np.ndarray) -> str:
    """The type of the equilibrium that has this `spectrum`."""
    if np.isnan(values).any():
        return SINGULAR
    if not values.size:
        return "stable node"
    neutral = values.real == 0
    turning = values.imag != 0
    if neutral.any():
        return "centre" if neutral.all() and turning.all() else "non-hyperbolic"
    if values.real[0] * values.real[-1] < 0:
        return "saddle focus" if turning.any() else "saddle"
    stability = "stable" if values.real[0] < 0 else "unstable"
    shape = "focus" if turning.any() else "node"
    return f"{stability} {shape}"


def longest_stable_step(values: np.ndarray, method: str) -> float:
    """The step beyond which an explicit scheme loses a stable equilibrium; NaN for any other."""
    if not (values.real < 0).all():
        return np.nan
    coefficients = GROWTH_FACTORS[method]
    powers = np.arange(len(coefficients))[::-1]
    limits = []
    for value in values:
        # The growth factor as a polynomial in s, the step times the size of the eigenvalue.
        growth = coefficients * (value / abs(value)) ** powers
        # Dropping the constant term of |growth|^2 gives (|growth|^2 - 1)/s.
        roots = np.roots(np.polymul(growth, growth.conj()).real[:-1])
        first = roots.real[(roots.imag == 0) & (roots.real > 0)].min()
        limits.append(first / abs(value))
    return float(min(limits, default=np.inf))
