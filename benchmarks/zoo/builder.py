"""Putting a web together, part by part, with values drawn at random."""

import math
from collections.abc import Iterable

import numpy as np

from benchmarks.zoo.parts import HARVESTS, KINDS, Constant, constants_of
from benchmarks.zoo.webs import Part, Values, Web

_WHOLE_TIMES = (1, 2, 3, 4, 6, 8, 12, 24)  # each divides the reference's windows
_USUAL_START = Constant(0.2, 1)


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def short(value: float) -> float:
    """To three digits, so that a study file reads well."""
    return float(f"{value:.3g}")


class Builder:
    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self.species: dict[str, str] = {}
        self.parts: list[Part] = []
        self._values: Values = {}

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def pick(self, options: Iterable[str]) -> str:
        return str(self.random.choice(list(options)))

    def draw(self, constant: Constant) -> float:
        if constant.whole:
            times = [time for time in _WHOLE_TIMES if constant.low <= time <= constant.high]
            return float(self.random.choice(times))
        return short(log_uniform(self.random, constant.low, constant.high))

    def state(self, name: str, species: str = "", start: float | None = None) -> str:
        self.species[name] = species or name
        self._values[name] = start or self.draw(_USUAL_START)
        return name

    def add(self, kind: str, own: str, other: str = "", births: str = "", **given: float) -> Part:
        """Constants that are not given are drawn. A response has a refuge only if `m` is given."""
        wanted = {*KINDS[kind].constants, *given, *(["e"] if births else [])}
        names = {}
        for symbol, constant in constants_of(kind).items():
            if symbol in wanted:
                names[symbol] = f"{symbol}{len(self.parts) + 1}"
                value = given[symbol] if symbol in given else self.draw(constant)
                self._values[names[symbol]] = float(value)
        self.parts.append(Part(kind, names, own, other, births))
        return self.parts[-1]

    def finish(self, roles: dict[str, list[str]] | None = None) -> Web:
        [harvest] = [part for part in self.parts if part.kind in HARVESTS]
        return Web(self.species, tuple(self.parts), self._values, harvest, roles or {})
