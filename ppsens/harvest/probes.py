"""Trying formulas at scattered states and times, to learn what a parameter does to them."""

from collections.abc import Collection, Sequence

import numpy as np

from ppsens.model.expr import Evaluator, Expr
from ppsens.model.model import Model

_COUNT = 256
_DECADES = 1.0  # on either side of each initial value
_LATEST = 1000.0
_SWITCHED_ON = 0.5  # stands in for a parameter of 0, which would hide its term


class Probes:
    def __init__(self, model: Model) -> None:
        random = np.random.default_rng(0)
        self._values: dict[str, float | np.ndarray] = {
            name: value or _SWITCHED_ON for name, value in model.parameters.items()
        }
        for state, size in zip(model.states, model.start({}, 1)[:, 0], strict=True):
            factors = 10 ** random.uniform(-_DECADES, _DECADES, _COUNT)
            self._values[state] = (abs(size) or 1.0) * factors
        times = random.uniform(0, _LATEST, _COUNT)
        # A record of past catches may end early, so half of the times crowd towards the start.
        times[::2] *= 10 ** random.uniform(-5, 0, _COUNT // 2)
        self._values["t"] = times

    def __call__(self, formulas: Sequence[Expr], zeros: Collection[str] = ()) -> np.ndarray:
        """(formulas, probes), with the parameters `zeros` at 0. A missing value reads as 0."""
        values = Evaluator(formulas)(self._values | dict.fromkeys(zeros, 0.0), _COUNT)
        return np.where(np.isfinite(values), values, 0.0)
