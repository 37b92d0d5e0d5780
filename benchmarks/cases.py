"""The benchmark models, for ppsens and again as plain functions for the other solvers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import ppsens
from ppsens.config import packaged


@dataclass(frozen=True)
class Case:
    model: ppsens.Model
    ranges: dict[str, tuple[float, float]]
    end: float
    #: Growth per head from (states, parameters, exp), as a list. Any array library will do.
    growth: Any = None

    @property
    def start(self) -> np.ndarray:
        return self.model.start({}, 1)[:, 0]

    def sample(self, count: int) -> np.ndarray:
        return np.random.default_rng(1).uniform(
            *np.transpose([*self.ranges.values()]), (count, len(self.ranges))
        )


def built_in(name: str, **parameters: float) -> ppsens.Model:
    spec = packaged.compose(model=name)["model"]
    return ppsens.Model(spec, parameters=spec["parameters"] | parameters)


def default(x: Any, p: Any, _: Callable) -> list[Any]:
    (n, pred), (c3, mu, sigma) = x, p
    return [
        0.5 - mu - 0.005 * n - 0.05 * (1 - sigma) * pred,
        0.01 * (1 - sigma) * n - 0.08 - c3 * pred / (1 + pred),
    ]


def disease(x: Any, p: Any, _: Callable) -> list[Any]:
    (s, i, y), (sigma, h, beta) = x, p
    exposed = (1 - sigma) * i
    eaten = 1.4 * (1 - sigma) * exposed * y / (0.2 + exposed * exposed)
    return [
        5.5 - h - 0.3 * s - (0.3 + beta) * i,
        beta * s - eaten - 0.6,
        0.2 - 0.4 * y / (0.2 + exposed),
    ]


def cycling(x: Any, p: Any, _: Callable) -> list[Any]:
    (prey, predator), (beta, mu) = x, p
    share = 1 / (1 + 10 * prey)
    return [5 - beta - 5 * prey - predator * share, 88 * prey * share - (1 + mu)]


def transcendental(x: Any, p: Any, exp: Callable) -> list[Any]:
    (prey, predator), (theta, a, d) = x, p
    eaten = 1 - exp(-a * prey)
    return [
        1 - (prey / 4) ** theta - eaten * predator / prey,
        0.6 * eaten - d - 0.02 * predator**0.7,
    ]


def chain(x: Any, p: Any, _: Callable) -> list[Any]:
    attack, death, supply = p
    rates = [supply - x[0] - attack * x[1]]
    for i in range(1, 10):
        rates.append(
            0.8 * attack * x[i - 1] - death - 0.1 * x[i] - (attack * x[i + 1] if i < 9 else 0)
        )
    return rates


_CHAIN = {
    "x0": "x0*(supply - x0 - attack*x1)",
    **{
        f"x{i}": f"x{i}*(0.8*attack*x{i - 1} - death - 0.1*x{i} - attack*x{i + 1})"
        for i in range(1, 9)
    },
    "x9": "x9*(0.8*attack*x8 - death - 0.1*x9)",
}
CASES = {
    "default": Case(
        built_in("cannibal_refuge"),
        {"c3": (0.01, 0.2), "mu": (0, 0.6), "sigma": (0, 0.9)},
        300,
        default,
    ),
    "disease_refuge": Case(
        built_in("disease_refuge"),
        {"sigma": (0, 0.9), "h": (0, 6), "beta": (0.06, 0.12)},
        500,
        disease,
    ),
    "cycling (k=10)": Case(
        built_in("holling_harvest_scaled", k=10),
        {"beta": (1.8, 2.2), "mu": (2.5, 3.5)},
        100,
        cycling,
    ),
    "exp and powers": Case(
        ppsens.Model(
            initial={"x": 1, "y": 0.5},
            parameters={"theta": 1, "a": 1, "d": 0.3},
            definitions={"eaten": "1 - exp(-a*x)"},
            equations={"x": "x*(1 - (x/4)^theta) - eaten*y", "y": "y*(0.6*eaten - d - 0.02*y^0.7)"},
        ),
        {"theta": (0.6, 1.6), "a": (0.4, 0.9), "d": (0.25, 0.5)},
        200,
        transcendental,
    ),
    "ten species": Case(
        ppsens.Model(
            initial=dict.fromkeys(_CHAIN, 0.5),
            parameters={"attack": 1, "death": 0.05, "supply": 1},
            equations=_CHAIN,
        ),
        {"attack": (0.6, 1.2), "death": (0.02, 0.1), "supply": (0.8, 2)},
        100,
        chain,
    ),
}
