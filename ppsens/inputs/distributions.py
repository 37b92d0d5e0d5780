"""Distributions of uncertain inputs. Arguments go by name, so none can be mistaken for another.

Quantiles are built from special functions, since calibration asks too often for scipy.stats.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ppsens import checks
from ppsens.errors import refuse, suggest
from ppsens.inputs.choices import Choice
from ppsens.model.constants import constant
from ppsens.model.model import Range

_EDGE = 2.0**-40  # keeps the quantiles of an unbounded distribution finite
_WHOLE_LIMIT = 2**52  # a float holds every whole number up to it
_BOUNDS = ("low", "high")
_POSITIVE = ("sd", "median", "sigma", "alpha", "beta", "shape", "scale")
_BETA_SYNONYMS = {"a": "alpha", "b": "beta"}  # SciPy's names
# Other words for the families, in lower case and without spaces or hyphens.
_OTHER_NAMES = {
    "uniform": ("unif", "linear", "lin", "flat", "real", "float", "continuous"),
    "loguniform": ("logunif", "log", "logarithmic", "log10", "ln", "logscale", "reciprocal"),
    "normal": ("norm", "gaussian", "gauss", "truncnorm", "truncnormal", "truncatednormal"),
    "lognormal": ("lognorm", "lnorm"),
    "triangular": ("triang", "triangle"),
    "integer": ("int", "randint", "discreteuniform"),
    "choice": ("categorical",),
}


@dataclass(frozen=True)
class Distribution:
    """`low` and `high` truncate a normal, lognormal, gamma or Weibull, and stretch a beta."""

    kind: str  # a key of FAMILIES
    arguments: dict[str, float]
    choice: Choice | None = None  # for that kind, which has no other arguments

    @classmethod
    def read(cls, entry: object, where: str) -> Self:
        """From [low, high], or {dist: KIND, ...} with that kind's arguments."""
        if isinstance(entry, list | tuple):
            if len(entry) != len(_BOUNDS):
                checks.interval(entry, where)
            ends = {name: constant(end, where) for name, end in zip(_BOUNDS, entry, strict=True)}
            entry = {"dist": "uniform", **ends}
        if not isinstance(entry, dict):
            fix = (
                "Write [low, high] or {dist: normal, mean: 1, sd: 0.1}. "
                "A known value is a parameter."
            )
            raise refuse(where, "must be a range or a distribution", got=entry, fix=fix)
        entry = {str(key).casefold(): value for key, value in entry.items()}
        if "dist" not in entry:
            # A misspelt `dist` should be reported as that, and not as a fault in a uniform.
            checks.mapping(entry, where, ["dist", *sorted(ARGUMENT_NAMES), "group"])
        kind = family_named(entry.get("dist", "uniform"), f"{where}.dist")
        if kind == "choice":
            checks.mapping(entry, f"{where} ({kind})", ["dist", *FAMILIES[kind].arguments])
            return cls(kind, {}, Choice(entry.get("values"), entry.get("weights"), where))
        distribution = cls(kind, _read_arguments(kind, entry, where))
        distribution._check(where)
        return distribution

    @property
    def only_value(self) -> float | None:
        """Where equal bounds leave it no other."""
        low, high = self.support
        return low if low == high else None

    @property
    def is_labelled(self) -> bool:
        """Whether its values stand for labels, which have no size or order."""
        return self.choice is not None and not self.choice.is_numeric

    def typed(self, values: np.ndarray) -> np.ndarray:
        """Sampled values as a function should get them: whole numbers and labels as such."""
        if self.choice:
            return self.choice.labels(values)
        return values.astype(int) if self.kind == "integer" else values

    @property
    def support(self) -> Range:
        if self.choice:
            return self.choice.support
        if self.kind == "beta":
            return Range(self.arguments.get("low", 0.0), self.arguments.get("high", 1.0))
        low = max(self.arguments.get("low", -math.inf), FAMILIES[self.kind].least)
        return Range(low, self.arguments.get("high", math.inf))

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        """The values below which these shares of the distribution lie. All are finite."""
        support = self.support
        quantile = FAMILIES[self.kind].quantile
        if quantile is None:
            assert self.choice
            return self.choice.quantile(probability)
        if self.kind == "uniform":  # needs no guard, and so reaches its ends exactly
            return quantile(probability, support, self.arguments)
        with np.errstate(all="ignore"):
            values = quantile(off_the_edges(probability), support, self.arguments)
        return np.clip(values, support.low, support.high)

    def __str__(self) -> str:
        arguments = ", ".join(f"{name}={value:g}" for name, value in self.arguments.items())
        return f"{self.kind}({self.choice or arguments})"

    def _check(self, where: str) -> None:
        low, high = self.support
        if self.kind == "integer":
            for name in _BOUNDS:
                checks.integer(self.arguments[name], f"{where}.{name}", -_WHOLE_LIMIT, _WHOLE_LIMIT)
        if self.only_value is not None and self.arguments.keys() >= set(_BOUNDS):
            return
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


def known_family(word: str) -> str | None:
    """The key of FAMILIES that a word such as NORMAL or log-uniform stands for."""
    plain = re.sub("[ _-]", "", word.casefold())
    named = (kind for kind in FAMILIES if plain == kind or plain in _OTHER_NAMES.get(kind, ()))
    return next(named, None)


def family_named(word: object, where: str) -> str:
    kind = known_family(word) if isinstance(word, str) else None
    if kind is None:
        raise refuse(where, "must be a known distribution", got=word, fix=suggest(word, FAMILIES))
    return kind


def off_the_edges(probability: np.ndarray) -> np.ndarray:
    """Probabilities moved just inside 0 and 1."""
    return np.clip(probability, _EDGE, 1 - _EDGE)


def _read_arguments(kind: str, entry: Mapping[str, object], where: str) -> dict[str, float]:
    family = FAMILIES[kind]
    synonyms = _BETA_SYNONYMS if kind == "beta" else {}
    renamed = {synonyms.get(key, key): value for key, value in entry.items()}
    if foreign := sorted(ARGUMENT_NAMES.intersection(renamed) - set(family.arguments)):
        rule = f"unknown key '{foreign[0]}': {kind} takes {', '.join(family.needed)}"
        raise refuse(where, rule, got=entry, fix="Work those out, or choose another distribution.")
    given = checks.mapping(renamed, f"{where} ({kind})", ["dist", *family.arguments])
    missing = [name for name in family.needed if given.get(name) is None]
    if missing:
        rule = f"{kind} takes {', '.join(family.needed)}"
        raise refuse(where, rule, got=entry, fix=f"Add {' and '.join(missing)}.")
    arguments = {}
    for name in family.arguments:
        if given.get(name) is not None:
            arguments[name] = constant(given[name], f"{where}.{name}")
            if name in _POSITIVE:
                checks.positive(arguments[name], f"{where}.{name}")
    return arguments


# Each quantile function takes probabilities, the support and the named arguments.
_Arguments = Mapping[str, float]


def _uniform(p: np.ndarray, support: Range, arguments: _Arguments) -> np.ndarray:
    return support.low + (support.high - support.low) * p


def _loguniform(p: np.ndarray, support: Range, arguments: _Arguments) -> np.ndarray:
    return support.low * (support.high / support.low) ** p


def _integer(p: np.ndarray, support: Range, arguments: _Arguments) -> np.ndarray:
    return support.low + np.floor((support.high - support.low + 1) * p)


def _normal(p: np.ndarray, support: Range, arguments: _Arguments) -> np.ndarray:
    ends = (np.array(support) - arguments["mean"]) / arguments["sd"]
    return arguments["mean"] + arguments["sd"] * _standard_normal_between(ends, p)


def _lognormal(p: np.ndarray, support: Range, arguments: _Arguments) -> np.ndarray:
    ends = np.log(np.array(support) / arguments["median"]) / arguments["sigma"]
    return arguments["median"] * np.exp(arguments["sigma"] * _standard_normal_between(ends, p))


def _standard_normal_between(ends: np.ndarray, p: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr, ndtri

    # A slice of the upper tail is resolved only as the mirror image of the lower one.
    sign = -1 if ends[0] > 0 else 1
    first, last = ndtr(sign * ends)
    return sign * ndtri(first + p * (last - first))


def _triangular(p: np.ndarray, support: Range, arguments: _Arguments) -> np.ndarray:
    low, high = support
    width = high - low
    rise = arguments["mode"] - low
    fall = high - arguments["mode"]
    before_mode = low + np.sqrt(p * (rise * width))
    after_mode = high - np.sqrt((1 - p) * (fall * width))
    return np.where(p * width < rise, before_mode, after_mode)


def _beta(p: np.ndarray, support: Range, arguments: _Arguments) -> np.ndarray:
    from scipy.special import betaincinv

    standard = betaincinv(arguments["alpha"], arguments["beta"], p)
    return support.low + (support.high - support.low) * standard


def _gamma(p: np.ndarray, support: Range, arguments: _Arguments) -> np.ndarray:
    from scipy.special import gammainc, gammaincinv

    first, last = gammainc(arguments["shape"], np.array(support) / arguments["scale"])
    return arguments["scale"] * gammaincinv(arguments["shape"], first + p * (last - first))


def _weibull(p: np.ndarray, support: Range, arguments: _Arguments) -> np.ndarray:
    # In cumulative hazards, which stay accurate far into the tail.
    first, last = (np.array(support) / arguments["scale"]) ** arguments["shape"]
    hazard = first - np.log1p(p * np.expm1(first - last))
    return arguments["scale"] * hazard ** (1 / arguments["shape"])


class Family(NamedTuple):
    quantile: Callable[[np.ndarray, Range, _Arguments], np.ndarray] | None  # a Choice has its own
    needed: tuple[str, ...]
    optional: tuple[str, ...] = ()
    least: float = -math.inf  # no value is below it, whatever `low` says

    @property
    def arguments(self) -> tuple[str, ...]:
        return self.needed + self.optional


FAMILIES = {
    "uniform": Family(_uniform, _BOUNDS),
    "loguniform": Family(_loguniform, _BOUNDS),
    "normal": Family(_normal, ("mean", "sd"), _BOUNDS),
    "lognormal": Family(_lognormal, ("median", "sigma"), _BOUNDS, least=0.0),
    "triangular": Family(_triangular, ("low", "mode", "high")),
    "beta": Family(_beta, ("alpha", "beta"), _BOUNDS),
    "gamma": Family(_gamma, ("shape", "scale"), _BOUNDS, least=0.0),
    "weibull": Family(_weibull, ("shape", "scale"), _BOUNDS, least=0.0),
    "integer": Family(_integer, _BOUNDS),
    "choice": Family(None, ("values",), ("weights",)),
}
ARGUMENT_NAMES = frozenset(name for family in FAMILIES.values() for name in family.arguments)
NUMERIC_ARGUMENTS = ARGUMENT_NAMES - set(FAMILIES["choice"].arguments)
