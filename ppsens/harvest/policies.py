"""Harvest rules. Each is a formula that turns an estimate of the states into a decision."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ppsens import checks
from ppsens.errors import refuse
from ppsens.harvest.stock import Stock
from ppsens.model.expr import ONE, TIME, ZERO, Expr, apply, below, num, substitute, sym, where
from ppsens.model.model import Model
from ppsens.model.parser import parse

BASELINE = "unharvested"
MAX_LAG = 100
RATE = sym("#rate")
RULES = {
    "constant": (),
    "quota": (),
    "seasonal": ("period", "open", "closed"),
    "threshold": ("limit",),
    "escapement": ("limit",),
    "hockey_stick": ("limit", "trigger"),
    "formula": ("formula", "sets"),
}
IMPERFECTIONS = ("observation_error", "lag", "implementation_error", "max_change")
_SYNONYMS = {"quota": "rate", "threshold": "limit", "escapement": "limit"}


@dataclass(frozen=True)
class Policy:
    """Numbers are kept apart from formulas, so that a new number needs no compiling."""

    rule: str
    rate: float
    decision: Expr  # of the estimated states, t, RATE and the `numbers`
    numbers: tuple[tuple[str, float], ...] = ()
    season: Expr = ONE  # 1 while the harvest is open
    quota: bool = False  # the decision is a catch per unit time, not a value of the control
    observation_error: float = 0.0
    lag: int = 0
    implementation_error: float = 0.0
    max_change: float = math.inf
    details: str = ""

    def at(self, rate: float) -> "Policy":
        return replace(self, rate=float(rate))

    @property
    def scalable(self) -> bool:
        return RATE.value in self.decision.names

    @property
    def random(self) -> bool:
        return bool(self.observation_error or self.implementation_error)


def constant(rate: float) -> Policy:
    return Policy("constant", rate, RATE)


def read_policy(entry: Any, key: str, model: Model, stock: Stock, interval: float) -> Policy:
    given = checks.mapping(entry, key)
    rule = checks.choice(given.get("rule"), f"{key}.rule", RULES, "rule")
    if rule in _SYNONYMS and rule in given and _SYNONYMS[rule] not in given:
        given[_SYNONYMS[rule]] = given.pop(rule)
    given = checks.mapping(given, key, ["rule", "rate", *RULES[rule], *IMPERFECTIONS])

    def need(name: str, default: float | None = None, high: float = math.inf) -> float:
        if given.get(name) is None and default is None:
            raise refuse(key, f"the rule {rule} needs {name}", got=entry, fix=f"Add {name}.")
        return (
            default
            if default is not None and given.get(name) is None
            else checks.number(given[name], f"{key}.{name}", 0, high)
        )

    size, limit = sum(map(sym, stock.states), ZERO), sym("#limit")
    numbers: dict[str, float] = {
        name: need(name) for name in ("limit", "trigger") if name in RULES[rule]
    }
    decision, season, quota = RATE, ONE, rule in ("quota", "escapement")
    if rule == "threshold":
        decision = where(below(limit, size), RATE, 0)
    elif rule == "escapement":
        decision = RATE * apply("max", size - limit, 0) / interval
    elif rule == "hockey_stick":
        if numbers["trigger"] <= numbers["limit"]:
            raise refuse(
                f"{key}.trigger",
                "must be above limit",
                got=given["trigger"],
                fix="Raise it, or use rule: threshold.",
            )
        decision = RATE * apply(
            "min", apply("max", (size - limit) / (sym("#trigger") - limit), 0), 1
        )
    elif rule == "seasonal":
        season, numbers = _season(
            given, key, checks.positive(need("period", interval), f"{key}.period")
        )
    elif rule == "formula":
        decision = _formula(given.get("formula"), f"{key}.formula", model, stock)
        quota = (
            checks.choice(given.get("sets", "rate"), f"{key}.sets", ("rate", "quota")) == "quota"
        )
    optional = rule == "escapement" or RATE.value not in decision.names
    highest = (
        1.0 if rule == "escapement" else math.inf if quota else model.valid_range(stock.control)[1]
    )
    shown = {
        name: value
        for name, value in given.items()
        if name not in ("rule", "rate") and value is not None
    }
    return Policy(
        rule,
        need("rate", 1.0 if optional else None, highest),
        decision,
        tuple((f"#{name}", value) for name, value in numbers.items()),
        season,
        quota,
        need("observation_error", 0.0, 5),
        checks.integer(need("lag", 0), f"{key}.lag", 0, MAX_LAG),
        need("implementation_error", 0.0, 5),
        need("max_change", math.inf),
        ", ".join(f"{name} {value}" for name, value in shown.items()),
    )


def _season(given: dict[str, Any], key: str, period: float) -> tuple[Expr, dict[str, float]]:
    which = [name for name in ("open", "closed") if given.get(name) is not None]
    if len(which) != 1:
        raise refuse(
            key, "a seasonal rule needs either open or closed", fix="Add, say, closed: [0, 0.5]."
        )
    where = f"{key}.{which[0]}"
    start, stop = checks.interval(given[which[0]], where)
    if start < 0 or stop > period:
        fix = "Set the rule's period, as in period: 12 for months."
        raise refuse(
            where, f"must lie within the period, 0 to {period:g}", got=[start, stop], fix=fix
        )
    clock = apply("mod", TIME, sym("#period"))
    inside = apply("le", sym("#start"), clock) * below(clock, sym("#stop"))
    return inside if which == ["open"] else 1 - inside, {
        "period": period,
        "start": start,
        "stop": stop,
    }


def _formula(text: Any, key: str, model: Model, stock: Stock) -> Expr:
    """A manager knows the estimates and the nominal parameters, not a run's true ones."""
    names = [*model.states, *model.parameters, *model.written, *model.roles, "rate", "t"]
    formula = model.expand(parse(text, names, key))
    own = {*model.states, *model.written}
    meanings = {
        role: sum(map(sym, states), ZERO) for role, states in model.roles.items() if role not in own
    }
    meanings |= {name: num(value) for name, value in model.parameters.items()}
    if "rate" not in own and ("rate" not in model.parameters or stock.control == "rate"):
        meanings["rate"] = RATE
    return substitute([formula], meanings)[0]
