"""Outputs of three standard normal inputs, with exact indices.

Each is a product or a sum of factors, so every term of its variance has a closed form.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

INPUTS = ("a", "b", "c")
UNCERTAIN = {key: {"dist": "normal", "mean": 0, "sd": 1} for key in INPUTS}
SHARES = np.array([0.6, 0.3, 0.1])  # of the variance of a lognormal's logarithm
_REFERENCE_RUNS = 2**21
_SLICES = 10
_LEVELS = 8


_SETS = [own for size in (1, 2, 3) for own in itertools.combinations(range(len(INPUTS)), size)]


@dataclass(frozen=True, eq=False)
class Output:
    of: Callable[[np.ndarray], np.ndarray]  # of (inputs, runs)
    mean: float
    variances: dict[tuple[int, ...], float]  # that are due to just these inputs together

    def term(self, inputs: tuple[int, ...]) -> float:
        return self.variances.get(inputs, 0.0) / sum(self.variances.values())

    def _credited(self, weight: Callable[[int], float]) -> np.ndarray:
        each = range(len(INPUTS))
        return np.array(
            [sum(weight(len(own)) * self.term(own) for own in _SETS if i in own) for i in each]
        )

    @property
    def first(self) -> np.ndarray:
        return self._credited(lambda size: size == 1)

    @property
    def total(self) -> np.ndarray:
        return self._credited(lambda size: 1)

    @property
    def shapley(self) -> np.ndarray:
        return self._credited(lambda size: 1 / size)

    @property
    def second(self) -> np.ndarray:
        return np.array([self.term(pair) for pair in itertools.combinations(range(len(INPUTS)), 2)])

    @functools.cached_property
    def mu_star(self) -> np.ndarray:
        """Over every step of Morris's grid."""
        levels = ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS)
        grid = np.array(np.meshgrid(*[levels] * len(INPUTS), indexing="ij"))
        y = self.of(grid.reshape(len(INPUTS), -1)).reshape(grid.shape[1:])
        halves = [np.split(y, 2, axis=axis) for axis in range(len(INPUTS))]
        return np.array([abs(high - low).mean() for low, high in halves]) * 2 * (1 - 1 / _LEVELS)

    @functools.cached_property
    def _large_sample(self) -> tuple[np.ndarray, np.ndarray]:
        x = ndtri(stats.qmc.Sobol(len(INPUTS), seed=0).random(_REFERENCE_RUNS)).T
        return x, self.of(x)

    @functools.cached_property
    def prcc(self) -> np.ndarray:
        """Of a very large sample, as PAWN's is, since these have no closed form."""
        inverse = np.linalg.inv(np.corrcoef(stats.rankdata(np.vstack(self._large_sample), axis=1)))
        return -inverse[-1, :-1] / np.sqrt(np.diag(inverse)[:-1] * inverse[-1, -1])

    @functools.cached_property
    def pawn(self) -> np.ndarray:
        x, y = self._large_sample
        levels = np.unique(np.quantile(y, np.linspace(0, 1, 1000), method="lower"))

        def below(values: np.ndarray) -> np.ndarray:
            return np.searchsorted(np.sort(values), levels, side="right") / len(values)

        whole = below(y)
        parts = [np.array_split(y[np.argsort(own)], _SLICES) for own in x]
        return np.median(
            [[abs(below(part) - whole).max() for part in own] for own in parts], axis=1
        )


def _product(
    of: Callable[[np.ndarray], np.ndarray], means: np.ndarray, squares: np.ndarray
) -> Output:
    """From the means of each input's factor, and of its square."""
    variances = {}
    for inputs in _SETS:
        own = np.isin(np.arange(len(INPUTS)), inputs)
        variances[inputs] = float(np.where(own, squares - means**2, means**2).prod())
    return Output(of, float(means.prod()), variances)


def smooth(slopes: np.ndarray) -> Output:
    return _product(
        lambda x: (1 + slopes[:, None] * (ndtr(x) - 0.5)).prod(axis=0),
        np.ones(len(slopes)),
        1 + slopes**2 / 12,
    )


def lognormal(sd: float) -> Output:
    slopes = sd * np.sqrt(SHARES)
    return _product(lambda x: np.exp(slopes @ x), np.exp(slopes**2 / 2), np.exp(2 * slopes**2))


def event(chances: np.ndarray) -> Output:
    return _product(lambda x: 1.0 * (ndtr(x) < chances[:, None]).all(axis=0), chances, chances)


def covered_lognormal(sd: float, share: float) -> Output:
    """A lognormal of a, with this share of the variance, beside an even spread from b."""
    variance = np.expm1(sd**2) * np.exp(sd**2)
    rest = variance * (1 / share - 1)
    return Output(
        lambda x: np.exp(sd * x[0]) + np.sqrt(12 * rest) * (ndtr(x[1]) - 0.5),
        np.exp(sd**2 / 2),
        {(0,): variance, (1,): rest},
    )


def covered_power(power: float, share: float) -> Output:
    """A negative power of a uniform, beside an interaction of b and c."""
    mean = 1 / (1 - power)
    variance = 1 / (1 - 2 * power) - mean**2
    rest = variance * (1 / share - 1)
    return Output(
        lambda x: ndtr(x[0]) ** -power + 12 * np.sqrt(rest) * (ndtr(x[1:]) - 0.5).prod(axis=0),
        mean,
        {(0,): variance, (1, 2): rest},
    )


EVENT_CHANCES = np.array([0.11, 0.13, 0.7])
OUTPUTS = {
    "smooth": smooth(np.array([1.8, 1.0, 0.3])),
    "lognormal 1": lognormal(1),
    "lognormal 2": lognormal(2),
    "event 0.01": event(EVENT_CHANCES),
    "event 0.001": event(np.array([0.0125, 0.1, 0.8])),
    "covered lognormal 1": covered_lognormal(1, 0.3),
    "covered lognormal 1.5": covered_lognormal(1.5, 0.1),
    "covered lognormal 2": covered_lognormal(2, 0.55),
    "covered power": covered_power(0.45, 0.45),
}


def function(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> dict[str, np.ndarray]:
    return {name: output.of(np.array([a, b, c])) for name, output in OUTPUTS.items()}
