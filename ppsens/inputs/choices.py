"""An input that takes one of a few values: numbers, or for a Python function any labels."""

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.model.model import Range

Label = str | bool | float | None

MAX_VALUES = 10_000


class Choice:
    """Numbers stand for themselves. Other labels are sampled as their positions, from 0."""

    def __init__(self, values: object, weights: object, where: str) -> None:
        given = checks.sequence(values, f"{where}.values")
        simple = all(value is None or isinstance(value, str | int | float) for value in given)
        if not (simple and 0 < len(given) <= MAX_VALUES and len(set(given)) == len(given)):
            rule = f"holds 1 to {MAX_VALUES:,} numbers or words, each once"
            raise refuse(f"{where}.values", rule, got=values, fix="Write it like [1, 2, 5].")
        chances = _read_weights(weights, len(given), f"{where}.weights")
        self.values: list[Label] = [given[i] for i in np.flatnonzero(chances).tolist()]
        self.is_numeric = not any(value is None or isinstance(value, str | bool) for value in given)
        chances = chances[chances > 0]
        codes = np.arange(len(chances), dtype=float)
        if self.is_numeric:
            codes = np.array([checks.number(value, f"{where}.values") for value in self.values])
        order = np.argsort(codes)
        self._codes = codes[order]
        self._edges = np.cumsum(chances[order])[:-1] / chances.sum()
        self._chances = chances / chances.sum()

    @property
    def support(self) -> Range:
        return Range(float(self._codes[0]), float(self._codes[-1]))

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        return self._codes[np.searchsorted(self._edges, probability, side="right")]

    def labels(self, codes: np.ndarray) -> np.ndarray:
        """What the sampled numbers stand for, with the type that the user gave them."""
        if self.is_numeric:
            return codes.astype(int) if all(isinstance(v, int) for v in self.values) else codes
        alike = len(set(map(type, self.values))) == 1
        return np.array(self.values, dtype=None if alike else object)[codes.astype(int)]

    def __str__(self) -> str:
        each = zip(self.values, self._chances, strict=True)
        return ", ".join(f"{value}: {chance:.3g}" for value, chance in each)


def _read_weights(weights: object, count: int, where: str) -> np.ndarray:
    if weights is None:
        return np.ones(count)
    chances = np.array([checks.number(own, where, 0) for own in checks.sequence(weights, where)])
    if len(chances) != count or not chances.any():
        rule = f"needs a weight for each of the {count} values, not all 0"
        raise refuse(where, rule, got=weights, fix="Or leave it out, for equal chances.")
    return chances / chances.max()
