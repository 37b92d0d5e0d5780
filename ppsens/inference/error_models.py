"""How counts scatter round what a model expects: a class for each `study.error.kind`.

`seen` and `expected` are (observations, runs), or broadcast to that.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

#: The size of the errors: known, or one value for each run. Poisson errors ignore it.
Sigma = float | np.ndarray

# Medians of sigma's default prior, which is wide enough for them to matter little.
_TYPICAL_LOG_ERROR = float(np.exp(-1))
_TYPICAL_SHARE_OF_SPREAD = 0.3
_LARGEST_POISSON_MEAN = 1e15  # well within what NumPy can draw from


class Objection(NamedTuple):
    """Why errors of some kind cannot have given certain counts."""

    counts: np.ndarray  # a mask of them
    cause: str
    fix: str


class ErrorModel(ABC):
    kind: str

    @abstractmethod
    def scaled(self, values: np.ndarray) -> np.ndarray:
        """The values on the scale where errors are of one size."""

    @abstractmethod
    def imitate(
        self, expected: np.ndarray, sigma: Sigma, random: np.random.Generator
    ) -> np.ndarray:
        """Counts that the model could have given."""

    @abstractmethod
    def typical_sigma(self, counts: np.ndarray) -> float | None:
        """The median of sigma's default prior, or None if this kind has no sigma."""

    def objection(self, counts: np.ndarray) -> Objection | None:
        """What this kind demands of a column, in which NaN is a missing count."""
        return None

    def residuals(self, seen: np.ndarray, expected: np.ndarray, sigma: Sigma) -> np.ndarray:
        """Signed, and such that their squares add up to the deviance."""
        return (self.scaled(seen) - self.scaled(expected)) / sigma

    def log_likelihood(self, seen: np.ndarray, expected: np.ndarray, sigma: Sigma) -> np.ndarray:
        """(runs,), up to a constant."""
        deviance = (self.residuals(seen, expected, sigma) ** 2).sum(axis=0)
        return -0.5 * deviance - len(seen) * np.log(sigma)


class Lognormal(ErrorModel):
    kind = "lognormal"

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return np.log(values)

    def imitate(
        self, expected: np.ndarray, sigma: Sigma, random: np.random.Generator
    ) -> np.ndarray:
        return expected * np.exp(sigma * random.standard_normal(expected.shape))

    def typical_sigma(self, counts: np.ndarray) -> float:
        return _TYPICAL_LOG_ERROR

    def objection(self, counts: np.ndarray) -> Objection:
        return Objection(
            counts <= 0,
            "lognormal errors cannot give a count of zero or less",
            "Use study.error.kind=poisson or normal, or write NA if nothing was counted.",
        )


class Normal(ErrorModel):
    kind = "normal"

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return values

    def imitate(
        self, expected: np.ndarray, sigma: Sigma, random: np.random.Generator
    ) -> np.ndarray:
        return expected + sigma * random.standard_normal(expected.shape)

    def typical_sigma(self, counts: np.ndarray) -> float:
        # Counts that never change give no scale.
        return float(_TYPICAL_SHARE_OF_SPREAD * np.nanstd(counts)) or 1.0


class Poisson(ErrorModel):
    kind = "poisson"

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(values)

    def imitate(
        self, expected: np.ndarray, sigma: Sigma, random: np.random.Generator
    ) -> np.ndarray:
        means = np.clip(np.nan_to_num(expected), 0, _LARGEST_POISSON_MEAN)
        return random.poisson(means).astype(float)

    def typical_sigma(self, counts: np.ndarray) -> None:
        return None

    def objection(self, counts: np.ndarray) -> Objection:
        return Objection(
            (counts < 0) | (counts % 1 > 0),
            "Poisson errors need whole counts",
            "Use study.error.kind=lognormal.",
        )

    def residuals(self, seen: np.ndarray, expected: np.ndarray, sigma: Sigma) -> np.ndarray:
        from scipy.special import kl_div

        deviances = 2 * np.maximum(kl_div(seen, expected), 0)
        return np.sign(seen - expected) * np.sqrt(deviances)

    def log_likelihood(self, seen: np.ndarray, expected: np.ndarray, sigma: Sigma) -> np.ndarray:
        return -0.5 * (self.residuals(seen, expected, sigma) ** 2).sum(axis=0)


ERROR_MODELS = {errors.kind: errors for errors in (Lognormal(), Normal(), Poisson())}
