"""The slow solver that fates are checked against. It shares no code and no rule with ppsens."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import platformdirs

from benchmarks.zoo.reference.kernel import EFFICIENCY, REFUGE, Equations, Harvesting, Law, Rule
from benchmarks.zoo.reference.reading import GLANCE, USUAL, UTMOST, Answer, Effort, follow
from benchmarks.zoo.webs import Policy, Web

__all__ = ["GLANCE", "USUAL", "Answer", "Effort", "Reference", "equations", "harvesting"]

_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_SLOTS = {"e": EFFICIENCY, "m": REFUGE}  # of a response
# A fate that changes with so small a share of the start is decided by any solver's errors.
_NUDGE = 1e-6
_NUDGED_RUNS = 8


class Reference:
    """The fates of one web under one policy. On leaving a `with` block they are kept on disk."""

    def __init__(self, web: Web, policy: Policy | None = None) -> None:
        self._web = web
        self._policy = policy
        self._file = _cache_file(repr((web, policy)))
        self._known: dict[str, list] = {}
        if self._file and self._file.exists():
            self._known = json.loads(self._file.read_text())

    def __enter__(self) -> "Reference":
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            draft = self._file.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(self._known))
            draft.replace(self._file)

    def fate(self, values: Mapping[str, float], effort: Effort = USUAL) -> Answer:
        """`values` holds every parameter and start."""
        key = _digest(repr((sorted(values.items()), effort)).encode())
        if key not in self._known:
            self._known[key] = list(astuple(self._solve(values, effort)))
        persists, *rest = self._known[key]
        return Answer(tuple(persists), *rest)

    def second_look(self, values: Mapping[str, float]) -> Answer:
        """Far longer and tighter, and sure only if starts right beside this one end the same."""
        answer = self.fate(values, UTMOST)
        random = np.random.default_rng(0)
        # Chaos may be a transient, whose end one long run misses and the next does not.
        effort = USUAL if answer.regime in ("steady", "cycle") else UTMOST
        for _ in range(_NUDGED_RUNS):
            nudged = {x: values[x] * (1 + _NUDGE * random.normal()) for x in self._web.states}
            other = self.fate({**values, **nudged}, effort)
            if other.sure and other.persists != answer.persists:
                return replace(answer, sure=False, regime=None)
            if other.regime not in (None, answer.regime):
                answer = replace(answer, regime=None)
        return answer

    def _solve(self, values: Mapping[str, float], effort: Effort) -> Answer:
        web = equations(self._web, values, self._policy)
        start = np.array([values[state] for state in self._web.states])
        by_ratio = np.isin(web.links[:, 0], [Law.RATIO, Law.LESLIE, Law.SQUARE_ROOT])
        policy = harvesting(self._web, self._policy)
        return follow(web, policy, start, web.links[by_ratio, 1:3], effort)


def equations(web: Web, values: Mapping[str, float], policy: Policy | None) -> Equations:
    row = {state: i for i, state in enumerate(web.states)}
    links = np.zeros((len(web.parts), 4), np.int64)
    constants = np.zeros((len(web.parts), REFUGE + 1))
    fed_by = np.full(len(row), -1)
    for number, part in enumerate(web.parts):
        law = Law[part.kind.upper()]
        links[number] = law, row[part.own], row[part.other or part.own], row.get(part.births, -1)
        slots = _SLOTS if law >= Law.HOLLING_1 else {}
        for position, (symbol, name) in enumerate(part.names.items()):
            constants[number, slots.get(symbol, position)] = values[name]
        if law == Law.MATURING:
            fed_by[row[part.other]] = row[part.own]
    assessed = policy is not None and policy.rule not in ("constant", "quota")
    return Equations(links, constants, fed_by, assessed or Law.LEAN_SEASON in links[:, 0])


def harvesting(web: Web, policy: Policy | None) -> Harvesting:
    if policy is None:
        return Harvesting(-1, 0, 0.0, 0.0, 0.0, 1.0, 0.0)
    interval = policy.period or policy.interval
    numbers = map(float, (policy.rate, policy.limit, policy.trigger, interval, policy.open_for))
    return Harvesting(web.parts.index(web.harvest), Rule[policy.rule.upper()].value, *numbers)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def _cache_file(case: str) -> Path | None:
    """Beside ppsens's compiled code, and turned off with it."""
    folder = os.environ.get("PPSENS_CACHE") or platformdirs.user_cache_dir("ppsens")
    if folder == "off":
        return None
    return Path(folder, "fates", _digest(_SOURCE), f"{_digest(case.encode())}.json")
