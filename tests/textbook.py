"""Models whose fate is known to hang, or not to hang, on the start."""

import numpy as np
from scipy.integrate import solve_ivp

#: Persists from between the roots of (1 - x)(x - A) = h and from above, if there are roots.
ALLEE = {
    "initial": {"x": 0.55},
    "parameters": {"A": 0.3, "h": 0.05},
    "equations": {"x": "x*(1 - x)*(x - A) - h*x"},
    "harvest": "h*x",
}
#: The winner depends on the start if, and only if, a and b are both above 1.
COMPETITION = {
    "initial": {"x": 0.5, "y": 0.4},
    "parameters": {"a": 1.5, "b": 1.5},
    "equations": {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"},
}
#: Rosenzweig and MacArthur's model. Its cycle deepens as K rises.
ENRICHED = {
    "initial": {"x": 1, "y": 1},
    "parameters": {"K": 20, "h": 0},
    "equations": {"x": "x*(1 - x/K) - x*y/(1 + x) - h*x", "y": "y*(0.5*x/(1 + x) - 0.2)"},
    "roles": {"prey": ["x"], "predator": ["y"]},
    "harvest": "h*x",
}


def with_values(model, section="parameters", **values):
    return model | {section: model[section] | values}


def allee_threshold(a, h):
    """NaN where the harvest leaves no equilibrium."""
    with np.errstate(invalid="ignore"):
        return (1 + a - np.sqrt((1 - a) ** 2 - 4 * h)) / 2


def enriched_trough(capacity, harvest=0.0):
    """The log10 of the prey's least size over its greatest, on the cycle."""

    def rates(t, logs):
        x, y = np.exp(logs)
        return [1 - x / capacity - y / (1 + x) - harvest, 0.5 * x / (1 + x) - 0.2]

    end = 25 * capacity + 300
    times = np.arange(end / 2, end, 0.1)
    path = solve_ivp(rates, (0, end), [0, 0], "LSODA", times, rtol=1e-8, atol=1e-8, max_step=2)
    return -np.ptp(path.y[0]) / np.log(10)


def said(result, words):
    """The one finding that holds these words."""
    [sentence] = [sentence for sentence in result.findings if words in sentence]
    return sentence
