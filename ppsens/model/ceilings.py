"""States that are shares, such as an allele's frequency, and can leave a ceiling that they near.

A solver holds such a state accurately near 0, but not its distance from the ceiling. That distance
is a population in its own right, on whose size the time and the fact of a return depend.
"""

import numpy as np

from ppsens.model.calculus import differentiate
from ppsens.model.expr import Evaluator, Expr, walk
from ppsens.model.model import Model

_TRIALS = 512
_DECADES = 3  # on either side of their starts, over which the other states are tried
_PARAMETER_FACTOR = 3.0  # and likewise for the parameters
_ROUND_OFF = 1e-10


def leavable(model: Model, end: float) -> dict[str, float]:
    """The nominal ceiling of each state whose rate vanishes there, pulling and pushing by turns."""
    found = {}
    with np.errstate(all="ignore"):
        for state, rate in zip(model.states, model.rates, strict=True):
            if state not in model.signed and rate.names - {state, *model.parameters}:
                for ceiling in _candidates(model, state, rate):
                    if _is_leavable(model, state, rate, ceiling, end):
                        found[state] = ceiling
    return found


def _candidates(model: Model, state: str, rate: Expr) -> set[float]:
    """1, and the roots of terms such as K - x, if they are above the start."""
    own = {state, *model.parameters}
    terms = [
        node
        for node in walk([rate])
        if node.op == "sub" and state in node.names and node.names <= own
    ]
    roots = {1.0}
    if terms:
        at_zero, at_one = Evaluator(terms)({**model.parameters, state: np.array([0.0, 1.0])}, 2).T
        roots.update((at_zero / (at_zero - at_one)).tolist())
    return {root for root in roots if model.nominal_start[state] < root < np.inf}


def _is_leavable(model: Model, state: str, rate: Expr, ceiling: float, end: float) -> bool:
    random = np.random.default_rng(0)
    values: dict[str, float | np.ndarray] = {"t": random.uniform(0, end, _TRIALS)}
    for name, start in model.nominal_start.items():
        values[name] = (start or 1.0) * 10 ** random.uniform(-_DECADES, _DECADES, _TRIALS)
        if name in model.signed:
            values[name] *= random.choice([-1, 1], _TRIALS)
    values[state] = ceiling
    evaluate = Evaluator([rate, *differentiate([rate], state)])
    there, slope = evaluate(model.parameters | values, _TRIALS)
    known = np.isfinite(there + slope)
    if not known.any() or (abs(there) > _ROUND_OFF * abs(slope) * ceiling)[known].any():
        return False
    # It may push only at other values of the parameters, which the study may well reach.
    for name, value in model.parameters.items():
        values[name] = value * _PARAMETER_FACTOR ** random.uniform(-1, 1, _TRIALS)
    other_there, other_slope = evaluate(values, _TRIALS)
    still_holds = abs(other_there) <= _ROUND_OFF * abs(other_slope) * ceiling
    return bool((slope > 0).any() or (other_slope[still_holds] > 0).any())


def warnings(model: Model, end: float) -> list[str]:
    return [
        f"{state} is a share that cannot pass {ceiling:g}, and its distance from there is not held "
        f"accurately. Where it comes within 0.1% of that and can leave again, its path, regime and "
        f"fate may be wrong. Make {ceiling:g} - {state} a state of its own, with the opposite "
        "rate, and use it in every equation: see Shares in docs/models.md."
        for state, ceiling in leavable(model, end).items()
    ]
