"""Harvest rules. Each is a formula that turns an estimate of the states into a decision."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from ppsens import checks
from ppsens.errors import refuse
from ppsens.harvest.stock import Stock
from ppsens.keys import Section, key, number, whole
from ppsens.model.calculus import differentiate
from ppsens.model.expr import (
    COMPARISONS,
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    below,
    fold,
    num,
    rebuild,
    substitute,
    sym,
    where,
)
from ppsens.model.model import Model
from ppsens.model.parser import parse
from ppsens.notices import notify
from ppsens.unused import announce_key

BASELINE = "unharvested"
MAX_LAG = 100
_AT_LIMIT = 1e-8  # a smaller surplus is the solver's error, and must not keep a harvest open
_ON_TIME = 1e-8  # of an interval
_LARGEST_ERROR = 5  # sd of a logarithm
#: A policy's `rate`. It is a parameter of the system, so that a search needs no compiling.
RATE = sym("#rate")
#: The keys of each rule, besides `rule`, `rate` and the imperfections.
RULES = {
    "constant": (),
    "quota": (),
    "seasonal": ("period", "open", "closed"),
    "threshold": ("limit",),
    "escapement": ("limit",),
    "hockey_stick": ("limit", "trigger"),
    "formula": ("formula", "sets"),
}
_SYNONYMS = {"quota": "rate", "threshold": "limit", "escapement": "limit"}


class Sets(StrEnum):
    """What a decision is."""

    RATE = "rate"  # a value of the control
    QUOTA = "quota"  # a catch per unit time, in the units of model.harvest
    REMOVAL = "removal"  # the same, in the units of the stock


@dataclass(frozen=True)
class Imperfections(Section):
    """Keys of a policy. The study has them too, for any policy that does not set its own."""

    NAME = "study"

    observation_error: float = key(
        0,
        number(0, _LARGEST_ERROR),
        "sd of the log of an estimate; this and the next three also go in a policy",
    )
    lag: int = key(0, whole(0, MAX_LAG), "assessments by which the estimate is out of date")
    implementation_error: float = key(
        0, number(0, _LARGEST_ERROR), "sd of the log of the harvest taken over the harvest decided"
    )
    max_change: float | None = key(
        None, number(0), "the largest relative change from one decision to the next"
    )

    def given(self) -> dict[str, float]:
        """Those that are not at their defaults."""
        declared = Imperfections.declared()
        values = {name: getattr(self, name) for name in declared}
        return {name: value for name, value in values.items() if value != declared[name].default}


@dataclass(frozen=True)
class Policy:
    rule: str
    rate: float
    decision: Expr  # of the estimated states, t and RATE
    sets: Sets = Sets.RATE
    season: Expr = ONE  # 1 while the harvest is open
    imperfections: Imperfections = field(default_factory=Imperfections)
    closes: tuple[Expr, ...] = ()  # parts of the equations, besides the control, that it sets to 0
    details: str = field(default="", compare=False)

    def at(self, rate: float) -> Policy:
        return replace(self, rate=float(rate))

    @property
    def scalable(self) -> bool:
        return RATE.value in self.decision.names

    @property
    def observes(self) -> bool:
        """Whether its decisions depend on the estimates."""
        return not self.decision.names <= {RATE.value, "t"}

    @property
    def varies(self) -> bool:
        """Whether its decisions can change."""
        return not self.decision.names <= {RATE.value}

    def is_affected_by(self, imperfection: str) -> bool:
        if imperfection == "implementation_error":
            return True
        return self.varies if imperfection == "max_change" else self.observes

    @property
    def random(self) -> bool:
        flaws = self.imperfections
        return bool(flaws.implementation_error or (flaws.observation_error and self.observes))

    @property
    def steady(self) -> bool:
        """Whether the same harvest is set at every assessment."""
        return not (self.varies or self.random)


def constant(rate: float) -> Policy:
    return Policy("constant", rate, RATE)


@dataclass(frozen=True)
class PolicyReader:
    model: Model
    stock: Stock
    interval: float
    imperfections: Imperfections  # the study's

    def read(self, entry: object, path: str) -> Policy:
        """`path` is the entry's key, for errors."""
        given = checks.mapping(entry, path)
        rule = checks.choice(given.get("rule"), f"{path}.rule", RULES, "rule")
        if rule in _SYNONYMS and rule in given and _SYNONYMS[rule] not in given:
            given[_SYNONYMS[rule]] = given.pop(rule)
        known = ["rule", "rate", *RULES[rule], *Imperfections.declared()]
        given = self.imperfections.given() | checks.mapping(given, path, known)
        keys = _Keys(given, path, rule)
        decision = self._decision(keys)
        sets = self._sets(keys)
        needs_rate = rule != "escapement" and RATE.value in decision.names
        if given.get("rate") is not None and RATE.value not in decision.names:
            announce_key(f"{path}.rate", "its formula does not use rate")
        rate = keys.number("rate", None if needs_rate else 1.0, self.highest_rate(rule, sets))
        shown = [
            f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in given.items()
            if name not in ("rule", "rate") and value is not None
        ]
        return Policy(
            rule,
            rate,
            decision,
            sets,
            self._season(keys) if rule == "seasonal" else ONE,
            _imperfections(given, path),
            details=", ".join(shown),
        )

    def highest_rate(self, rule: str, sets: Sets) -> float:
        if rule == "escapement":
            return 1.0
        if sets is not Sets.RATE or rule == "formula":
            return math.inf
        return self.model.valid_range(self.stock.control)[1]

    def _sets(self, keys: _Keys) -> Sets:
        if keys.rule == "formula":
            return Sets(checks.choice(keys.given.get("sets", "rate"), f"{keys.path}.sets", Sets))
        return {"quota": Sets.QUOTA, "escapement": Sets.REMOVAL}.get(keys.rule, Sets.RATE)

    def _decision(self, keys: _Keys) -> Expr:
        size = sum(map(sym, self.stock.states), ZERO)
        match keys.rule:
            case "threshold":
                return where(below(keys.number("limit"), size), RATE, 0)
            case "escapement":
                limit = keys.number("limit")
                surplus = where(below((1 + _AT_LIMIT) * limit, size), size - limit, 0)
                return RATE * surplus / self.interval
            case "hockey_stick":
                limit = keys.number("limit")
                trigger = keys.number("trigger")
                if trigger <= limit:
                    fix = "Raise it, or use rule: threshold."
                    got = keys.given["trigger"]
                    raise refuse(f"{keys.path}.trigger", "must be above limit", got=got, fix=fix)
                return RATE * apply("min", apply("max", (size - limit) / (trigger - limit), 0), 1)
            case "formula":
                return self._formula(keys.given.get("formula"), f"{keys.path}.formula")
        return RATE

    def _season(self, keys: _Keys) -> Expr:
        period = checks.positive(keys.number("period", self.interval), f"{keys.path}.period")
        which = [name for name in ("open", "closed") if keys.given.get(name) is not None]
        if len(which) != 1:
            fix = "Add, say, closed: [0, 0.5]."
            raise refuse(keys.path, "a seasonal rule needs either open or closed", fix=fix)
        path = f"{keys.path}.{which[0]}"
        start, stop = _season_ends(keys.given[which[0]], path, period)
        clock = apply("mod", TIME, period)
        between = apply("le", min(start, stop), clock) * below(clock, max(start, stop))
        # A season whose end comes first spans the turn of the period.
        return between if (which == ["open"]) == (start < stop) else 1 - between

    def _formula(self, text: object, path: str) -> Expr:
        """A manager knows the estimates and the nominal parameters, not a run's true ones."""
        model = self.model
        names = [*model.states, *model.parameters, *model.written, *model.roles, "rate", "t"]
        formula = model.expand(parse(text, names, path))
        if "t" in formula.names:
            notify(
                f"{path} is read only at assessments, {self.interval:g} apart. For a season "
                "between them, use rule: seasonal or a shorter study.interval."
            )
        own = {*model.states, *model.written}
        meanings = {
            role: sum(map(sym, states), ZERO)
            for role, states in model.roles.items()
            if role not in own
        }
        meanings |= {name: num(value) for name, value in model.parameters.items()}
        if "rate" not in own and ("rate" not in model.parameters or self.stock.control == "rate"):
            meanings["rate"] = RATE
        return _forgiving_of_time(substitute([formula], meanings)[0], _ON_TIME * self.interval)


def _forgiving_of_time(formula: Expr, slack: float) -> Expr:
    """An assessment falls on the very edge of a season as a rule. Round-off in t must not decide
    which side it is on, so times within `slack` of an edge are taken to be on it."""

    def rule(node: Expr, args: list[Expr]) -> Expr:
        if "t" not in node.names or node.op not in ("mod", "floor", *COMPARISONS):
            return rebuild(node, args)
        moving = args[0] - args[1] if node.op in COMPARISONS else args[0]
        margin = slack * apply("abs", differentiate([moving], "t")[0])
        match node.op:
            case "mod" | "floor":
                return rebuild(node, [moving + margin, *args[1:]])
            case "lt":  # twice the margin, to take in what a mod within it has added
                return below(moving, -2 * margin)
            case "le":
                return apply("le", moving, 2 * margin)
        return apply("le", apply("abs", moving), 2 * margin)

    return fold([formula], rule)[0]


@dataclass(frozen=True)
class _Keys:
    """One policy as it was written."""

    given: Mapping[str, object]
    path: str
    rule: str

    def number(self, name: str, default: float | None = None, high: float = math.inf) -> float:
        if self.given.get(name) is not None:
            return checks.number(self.given[name], f"{self.path}.{name}", 0, high)
        if default is None:
            rule = f"the rule {self.rule} needs {name}"
            raise refuse(self.path, rule, got=dict(self.given), fix=f"Add {name}.")
        return default


def _season_ends(value: object, path: str, period: float) -> tuple[float, float]:
    ends = [checks.number(end, path) for end in checks.sequence(value, path)]
    if len(ends) != 2 or ends[0] == ends[1]:
        raise refuse(
            path, "must be two different times, [from, to]", got=value, fix="Try [0, 0.5]."
        )
    if min(ends) < 0 or max(ends) > period:
        rule = f"must lie within the period, 0 to {period:g}"
        fix = "Set the rule's period, as in period: 12 for months."
        raise refuse(path, rule, got=ends, fix=fix)
    return ends[0], ends[1]


def _imperfections(given: Mapping[str, object], path: str) -> Imperfections:
    values: dict[str, Any] = {
        name: declaration.reader.read(given[name], f"{path}.{name}")
        for name, declaration in Imperfections.declared().items()
        if given.get(name) is not None
    }
    return Imperfections(**values)
