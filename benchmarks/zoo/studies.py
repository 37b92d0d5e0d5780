"""A web, its policy and its units, written as the study that a user would write."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from benchmarks.zoo.parts import KINDS, constants_of
from benchmarks.zoo.webs import Part, Policy, Values, Web


@dataclass(frozen=True)
class Units:
    """What one unit of the web's own sizes and time is written as."""

    sizes: dict[str, float] = field(default_factory=dict)  # by species; 1 if left out
    time: float = 1.0


@dataclass(frozen=True)
class Study:
    """study=risk if it has a policy, and otherwise study=outcomes."""

    web: Web
    policy: Policy | None = None
    noise: Mapping[str, float] = field(default_factory=dict)  # by state
    end: float = 100.0
    units: Units = field(default_factory=Units)

    def written(self, values: Values) -> Values:
        """The same values in the study's units."""
        factors = self._factors()
        return {name: value * factors[name] for name, value in values.items()}

    def config(self, values: Values) -> dict[str, Any]:
        """The study of a single run."""
        written = self.written(values)
        web = self.web
        model = {
            "initial": {state: written[state] for state in web.states},
            "parameters": {name: written[name] for name in written if name not in web.species},
            "equations": equations(web),
            "harvest": _flow(web.harvest),
        }
        if web.roles:
            model["roles"] = web.roles
        study = self._risk(self.policy) if self.policy else {"kind": "simulate"}
        return {"model": model, "time": {"end": self.end * self.units.time}, "study": study}

    def _size(self, state: str) -> float:
        return self.units.sizes.get(self.web.species.get(state, ""), 1.0)

    def _factors(self) -> Values:
        factors = {state: self._size(state) for state in self.web.states}
        for part in self.web.parts:
            for symbol, name in part.names.items():
                unit = constants_of(part.kind)[symbol]
                sizes = self._size(part.own) ** unit.own * self._size(part.other) ** unit.other
                factors[name] = sizes * self.units.time**unit.time
        return factors

    def _risk(self, policy: Policy) -> dict[str, Any]:
        time = self.units.time
        return {
            "kind": "risk",
            "n": 32,  # the least that a study makes
            "control": self.web.control,
            "policies": {"tried": self._rule(policy)},
            "interval": policy.interval * time,
            # Naming every state makes each a population of its own, beside the roles.
            "limits": {state: 0.01 * self._size(state) for state in self.web.states},
            "noise": {state: size / math.sqrt(time) for state, size in self.noise.items()},
            "criterion": "extinct",
            "safe_limit": False,
            "explain": False,
        }

    def _rule(self, policy: Policy) -> dict[str, Any]:
        size = self._size(self.web.harvest.own)
        time = self.units.time
        rate_units = {"quota": size / time, "escapement": 1.0}
        unit = rate_units.get(policy.rule, self._factors()[self.web.control])
        rule: dict[str, Any] = {"rule": policy.rule, "rate": policy.rate * unit}
        if policy.limit:
            rule["limit"] = policy.limit * size
        if policy.trigger:
            rule["trigger"] = policy.trigger * size
        if policy.period:
            rule["period"] = policy.period * time
            rule["open"] = [0, policy.open_for * time]
        return rule


def equations(web: Web) -> dict[str, str]:
    terms: dict[str, list[str]] = {state: [] for state in web.states}
    for part in web.parts:
        flow = _flow(part)
        terms[part.own].append(f"- {flow}" if KINDS[part.kind].removes else f"+ {flow}")
        if part.kind == "maturing":
            terms[part.other].append(f"+ {flow}")
        if part.births:
            terms[part.births].append(f"+ {part.names['e']}*{flow}")
    return {state: " ".join(own).removeprefix("+ ") for state, own in terms.items()}


def _flow(part: Part) -> str:
    exposed = f"((1 - {part.names['m']})*{part.own})" if "m" in part.names else part.own
    return KINDS[part.kind].formula.format(x=exposed, y=part.other, **part.names)
