"""Trying formulas at scattered states and times, to learn what a parameter does to them."""

import copy
from collections.abc import Collection, Sequence
from typing import Self

import numpy as np

from ppsens.model.expr import Evaluator, Expr
from ppsens.model.model import Model

_COUNT = 256
_DECADES = 1.0  # on either side of each initial value
_LATEST = 1000.0
_EARLY_DECADES = 5.0
# A parameter of 0 would hide its term, so it is spread over these powers of 10.
_SWITCHED_ON = (-2.0, 0.0)


class Probes:
    def __init__(self, model: Model, varying: Collection[str]) -> None:
        """A parameter of 0 is switched on only if it is `varying`."""
        random = np.random.default_rng(0)
        self._values: dict[str, float | np.ndarray] = dict(model.parameters)
        for name, value in model.parameters.items():
            if value == 0 and name in varying:
                self._values[name] = 10 ** random.uniform(*_SWITCHED_ON, _COUNT)
        for state, size in model.nominal_start.items():
            factors = 10 ** random.uniform(-_DECADES, _DECADES, _COUNT)
            self._values[state] = (abs(size) or 1.0) * factors
        times = random.uniform(0, _LATEST, _COUNT)
        # A record of past catches may end early, so half of the times crowd towards the start.
        times[::2] *= 10 ** random.uniform(-_EARLY_DECADES, 0, _COUNT // 2)
        self._values["t"] = times

    def scaling(self, name: str, factor: float) -> Self:
        """A copy with one parameter so many times larger."""
        scaled = copy.copy(self)
        scaled._values = self._values | {name: factor * self._values[name]}
        return scaled

    def __call__(self, formulas: Sequence[Expr], zeros: Collection[str] = ()) -> np.ndarray:
        """(formulas, probes), with the parameters `zeros` at 0. A missing value reads as 0."""
        values = Evaluator(formulas)(self._values | dict.fromkeys(zeros, 0.0), _COUNT)
        return np.where(np.isfinite(values), values, 0.0)
