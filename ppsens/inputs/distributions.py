"""Distributions of uncertain inputs. Arguments go by name, so none can be mistaken for another."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ppsens import checks
from ppsens.errors import refuse

# Needed and optional arguments.
ARGUMENTS = {
    "uniform": (("low", "high"), ()),
    "loguniform": (("low", "high"), ()),
    "normal": (("mean", "sd"), ("low", "high")),
    "lognormal": (("median", "sigma"), ("low", "high")),
    "triangular": (("low", "mode", "high"), ()),
    "beta": (("alpha", "beta"), ("low", "high")),
    "gamma": (("shape", "scale"), ("low", "high")),
    "weibull": (("shape", "scale"), ("low", "high")),
}
_POSITIVE = ("sd", "median", "sigma", "alpha", "beta", "shape", "scale")
_SYNONYMS = {"beta": {"a": "alpha", "b": "beta"}}
_EDGE = 2.0**-40  # keeps the quantiles of an unbounded distribution finite


@dataclass(frozen=True)
class Distribution:
    """`low` and `high` truncate a normal, lognormal, gamma or Weibull, and stretch a beta."""

    kind: str
    arguments: dict[str, float]

    @classmethod
    def read(cls, entry: Any, where: str) -> Self:
        if isinstance(entry, list | tuple):
            return cls(
                "uniform", dict(zip(("low", "high"), checks.interval(entry, where), strict=True))
            )
        if not isinstance(entry, dict):
            fix = (
                "Write [low, high] or {dist: normal, mean: 1, sd: 0.1}. A known value is a "
                "parameter."
            )
            raise refuse(where, "must be a range or a distribution", got=entry, fix=fix)
        every = {name for needed, optional in ARGUMENTS.values() for name in (*needed, *optional)}
        if "dist" not in entry:
            checks.mapping(entry, where, ["dist", *sorted(every), "group"])
        kind = checks.choice(
            entry.get("dist", "uniform"), f"{where}.dist", ARGUMENTS, "distribution"
        )
        needed, optional = ARGUMENTS[kind]
        given: dict[str, Any] = {
            _SYNONYMS.get(kind, {}).get(key) or key: value for key, value in entry.items()
        }
        given = checks.mapping(given, f"{where} ({kind})", ["dist", *needed, *optional])
        if missing := [name for name in needed if given.get(name) is None]:
            rule = f"{kind} takes {', '.join(needed)}"
            raise refuse(where, rule, got=entry, fix=f"Add {' and '.join(missing)}.")
        values = {
            name: (checks.positive if name in _POSITIVE else checks.number)(
                value, f"{where}.{name}"
            )
            for name in (*needed, *optional)
            if (value := given.get(name)) is not None
        }
        result = cls(kind, values)
        result._check(where)
        return result

    def _check(self, where: str) -> None:
        low, high = self.support
        if math.isfinite(low) and math.isfinite(high):
            checks.interval([low, high], where)
        if self.kind == "loguniform":
            checks.positive(low, f"{where}.low")
        if self.kind == "triangular":
            checks.number(self.arguments["mode"], f"{where}.mode", low, high)
        ends = self.quantile(np.array([0.0, 1.0]))
        if not (np.isfinite(ends).all() and ends[0] < ends[1]):
            fix = "Check the arguments, and that low and high leave some of the distribution."
            raise refuse(where, "the distribution has no usable range", got=self.arguments, fix=fix)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.arguments.get("low"), self.arguments.get("high")
        if self.kind == "beta":
            return low or 0.0, 1.0 if high is None else high
        least = 0.0 if self.kind in ("lognormal", "gamma", "weibull") else -math.inf
        return least if low is None else max(low, least), math.inf if high is None else high

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        # From special functions, since calibration calls this too often for scipy.stats.
        from scipy import special

        a, (low, high) = self.arguments, self.support
        if self.kind == "uniform":
            return low + (high - low) * probability
        p = np.clip(probability, _EDGE, 1 - _EDGE)
        with np.errstate(all="ignore"):
            ends = np.array([low, high])
            match self.kind:
                case "loguniform":
                    values = low * (high / low) ** p
                case "triangular":
                    left, right = (
                        (a["mode"] - low) * (high - low),
                        (high - a["mode"]) * (high - low),
                    )
                    rising = p * (high - low) < a["mode"] - low
                    values = np.where(
                        rising, low + np.sqrt(p * left), high - np.sqrt((1 - p) * right)
                    )
                case "beta":
                    values = low + (high - low) * special.betaincinv(a["alpha"], a["beta"], p)
                case "normal":
                    values = a["mean"] + a["sd"] * _normal_between((ends - a["mean"]) / a["sd"], p)
                case "lognormal":
                    scores = np.log(ends / a["median"]) / a["sigma"]
                    values = a["median"] * np.exp(a["sigma"] * _normal_between(scores, p))
                case "gamma":
                    first, last = special.gammainc(a["shape"], ends / a["scale"])
                    values = a["scale"] * special.gammaincinv(
                        a["shape"], first + p * (last - first)
                    )
                case _:
                    first, last = (ends / a["scale"]) ** a["shape"]
                    values = a["scale"] * (first - np.log1p(p * np.expm1(first - last))) ** (
                        1 / a["shape"]
                    )
        return np.clip(values, low, high)

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(f'{k}={v:g}' for k, v in self.arguments.items())})"


def _normal_between(ends: np.ndarray, p: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr, ndtri

    # A slice of the upper tail is resolved only as the mirror image of the lower one.
    sign = -1 if ends[0] > 0 else 1
    first, last = ndtr(sign * ends)
    return sign * ndtri(first + p * (last - first))
