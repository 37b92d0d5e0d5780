"""The keys of study=risk."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ppsens import checks
from ppsens.engine.solver import DEFAULT_RTOL
from ppsens.engine.system import System, system_for
from ppsens.errors import refuse
from ppsens.harvest.closure import Closure, closure_of, possible_switches
from ppsens.harvest.control import default_control
from ppsens.harvest.management import Management
from ppsens.harvest.metrics import Criterion
from ppsens.harvest.noise import noise_of, steps_for_rates
from ppsens.harvest.policies import BASELINE, Imperfections, Policy, PolicyReader, Sets
from ppsens.harvest.populations import noise_mixing, watched_populations
from ppsens.harvest.probes import Probes
from ppsens.harvest.resolution import FINER_STEPS
from ppsens.harvest.stock import harvested_stock
from ppsens.inputs import designs
from ppsens.inputs.space import Space
from ppsens.keys import FLAG, LIST, MAPPING, choice, deferred, key, number, positive, whole
from ppsens.model.model import Model
from ppsens.notices import notify
from ppsens.simulation.problem import Problem, TimeKeys
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.unused import Unused, announce_key

MAX_POLICIES = 50
MAX_YEARS = 100_000
MAX_N = 2**20
MAX_STEPS = 10_000
DEFAULT_POLICIES = 6
# The solver may err by about this share of the noise, whose own step mostly errs by far more.
_RTOL_IN_NOISE = 0.01
_LOOSEST_RTOL = 1e-3
_ROUND_OFF = 1e-9  # in a count of years or steps


@dataclass(frozen=True)
class Keys(Imperfections, StudyKeys):
    n: int = key(16384, whole(1, MAX_N), "runs of each policy, a power of 2")
    control: object = key(
        None,
        deferred("name"),
        "the harvest-rate parameter that policies set; null takes it from model.harvest",
    )
    policies: dict[str, object] | None = key(
        None, MAPPING, "name: {rule: ..., rate: ...}; null is six policies scaled to the model"
    )
    closes: list[object] | None = key(
        None, LIST, "what the baseline sets to 0 besides the control; null finds the other harvests"
    )
    limits: object = key(
        None, deferred("mapping"), "by role or by state; null is 5% of each median initial size"
    )
    noise: object = key(
        {},
        deferred("mapping or number"),
        "by role or by state: dX = f dt + noise * X dW; "
        f"a null solver.rtol is then about {_RTOL_IN_NOISE} of the largest, up to {_LOOSEST_RTOL}",
    )
    noise_correlation: object = key(
        0,
        deferred("number or list"),
        "one number for all pairs, or a list of [state, state, value]",
    )
    interval: float = key(1, positive(), "between assessments; also the year of the metrics")
    steps: int | None = key(
        None,
        whole(1, MAX_STEPS),
        "of the noise in an interval; null finds how many are needed",
    )
    criterion: str = key(
        Criterion.PROB3.value,
        choice(map(str, Criterion), "criterion"),
        "the risk that decides what is safe, for the population most at risk",
    )
    max_risk: float = key(0.05, number(0, 1), "the risk that is accepted")
    safe_limit: bool = key(True, FLAG, "false skips the search over rates")
    max_rate: float | None = key(
        None, positive(), "the top of that search, for rules that set a rate; null finds one"
    )
    explain: bool = key(True, FLAG, "false skips scenario discovery and the Sobol indices of risk")
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    keys: Keys
    n: int
    space: Space  # without the control
    management: Management
    closure: Closure
    reader: PolicyReader
    policies: dict[str, Policy]  # empty for the default set
    steps_for_rates: int  # of the noise in a year; 0 without noise

    @property
    def criterion(self) -> Criterion:
        return Criterion(self.keys.criterion)

    @property
    def runs(self) -> int:
        return self.n * (1 + (len(self.policies) or DEFAULT_POLICIES))

    @classmethod
    def default_rtol(cls, section: dict[str, Any]) -> float:
        noise = Keys.read(section).noise
        sizes = noise.values() if isinstance(noise, dict) else [noise]
        largest = max((size for size in sizes if isinstance(size, int | float)), default=0)
        if not largest > 0:  # a bad size is refused later, with the model at hand
            return DEFAULT_RTOL
        wanted = min(max(_RTOL_IN_NOISE * largest, DEFAULT_RTOL), _LOOSEST_RTOL)
        return float(f"1e{math.ceil(math.log10(wanted) - _ROUND_OFF)}")

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        keys = Keys.read(section)
        model = problem.model
        named = keys.control or default_control(model, problem.space)
        control = checks.choice(named, "study.control", model.parameters, "parameter")
        section["control"] = control
        space = problem.space.without(control)
        if control in problem.space.names:
            notify(f"{control} is set by the policies, so it is not uncertain here.")
        varying = [*space.names, control]
        probes = Probes(model, varying)
        stock = harvested_stock(model, control, probes)
        whole_horizon = f"time.end, {problem.end:g}"
        years = _parts(problem.end, keys.interval, "study.interval", whole_horizon, MAX_YEARS)
        system = system_for(model, problem.solver, varying)
        populations = watched_populations(model.with_values(space.medians), keys.limits)
        interval = problem.end / years  # a twelfth, typed to nine digits, would drift off a season
        window = _yield_years(problem, interval)
        management = Management(system, stock, populations, None, interval, years, window)
        reader = PolicyReader(model, stock, interval, keys)
        policies = _policies(keys, reader)
        mixing = noise_mixing(model, keys.noise, keys.noise_correlation)
        needed = steps_for_rates(management, space, mixing) if mixing.size else 0
        steps = _steps(keys, system, needed)
        if mixing.size:
            management = replace(management, noise=noise_of(management, mixing, steps))
        closure = closure_of(model, stock, probes, _closed(keys, model))
        n = designs.power_of_two(keys.n)
        return cls(keys, n, space, management, closure, reader, policies, needed)

    def unused(self, problem: Problem) -> list[Unused]:
        noise = self.management.noise
        control = self.management.stock.control
        model = problem.model
        starts_from_control = any(control in formula.names for formula in model.initial)
        in_formulas = any(policy.rule == "formula" for policy in self.policies.values())
        return [
            Unused(["outputs"], "study=risk reports risks and yields"),
            Unused(
                unused.values_of(self.space.names), "every run draws its own value", not in_formulas
            ),
            Unused(
                [f"model.parameters.{control}"],
                "the policies set it",
                when=bool(self.policies) and not (starts_from_control or in_formulas),
            ),
            Unused(["study.steps"], "there is no noise", when=noise is None),
            Unused(["study.steps"], "the noise takes the steps of solver.dt", problem.solver.fixed),
            Unused(
                ["study.noise_correlation"],
                "fewer than two states have noise",
                when=noise is None or len(noise.mixing[0]) < 2,
            ),
            *self._unused_imperfections(),
            Unused(["study.max_rate"], "no search is over a rate", when=not self._searches_rates),
            Unused(["study.safe_limit"], "no policy has a rate", when=not self._has_rates),
            Unused(["study.explain"], "no input is uncertain", when=not self.space.names),
            unused.groups(problem)._replace(when=not self.keys.explain),
            unused.seed(problem, when=not self.is_random),
            unused.chunk(problem),
            *problem.unused(),
        ]

    @property
    def chooses_steps(self) -> bool:
        return self.keys.steps is None and not self.management.system.solver.fixed

    @property
    def is_random(self) -> bool:
        """Whether any two runs can differ."""
        return bool(self.space.names or self.management.noise or self.any_policy_is_random)

    @property
    def any_policy_is_random(self) -> bool:
        if self.policies:
            return any(policy.random for policy in self.policies.values())
        return bool(self.keys.observation_error or self.keys.implementation_error)

    @property
    def _has_rates(self) -> bool:
        return not self.policies or any(policy.scalable for policy in self.policies.values())

    @property
    def _searches_rates(self) -> bool:
        own = [policy.scalable and policy.sets is Sets.RATE for policy in self.policies.values()]
        return not self.policies or (self.keys.safe_limit and any(own))

    def _unused_imperfections(self) -> list[Unused]:
        """The study's own, where every policy that could use one sets it for itself."""
        if not self.policies:
            return []
        rules = []
        for name in Imperfections.declared():
            takers = [
                policy
                for label, policy in self.policies.items()
                if name not in _entry(self.keys, label) and policy.is_affected_by(name)
            ]
            reason = "every policy either sets its own, or has a rule that makes no use of it"
            rules.append(Unused([f"study.{name}"], reason, when=not takers))
        return rules


def _parts(whole: float, part: float, where: str, of: str, most: int) -> int:
    count = whole / part
    if abs(count - round(count)) > _ROUND_OFF * count or not 1 <= round(count) <= most:
        rule = f"must divide {of} into 1 to {most:,} equal parts"
        fix = f"Try {whole / np.clip(round(count), 1, most):.12g}."
        raise refuse(where, rule, got=part, fix=fix)
    return round(count)


def _steps(keys: Keys, system: System, needed: int) -> int:
    if dt := system.solver.dt:
        return _parts(keys.interval, dt, "solver.dt", "study.interval", MAX_STEPS)
    return keys.steps or min(needed, FINER_STEPS[-1])


def _yield_years(problem: Problem, interval: float) -> range:
    """The whole years that cover time.window."""
    opens, closes = problem.window
    last = max(math.ceil(closes / interval - _ROUND_OFF), 1)
    first = min(math.floor(opens / interval + _ROUND_OFF), last - 1)
    covered = (first * interval, last * interval)
    if problem.window != TimeKeys(problem.end).window_in_force() and not np.allclose(
        covered, problem.window
    ):
        notify(
            f"time.window is widened to [{covered[0]:g}, {covered[1]:g}]: "
            "study=risk counts the catch in whole intervals."
        )
    return range(first, last)


def _closed(keys: Keys, model: Model) -> list[str] | None:
    if keys.closes is None:
        return None
    known = possible_switches(model)
    return [
        checks.choice(name, "study.closes", known, "parameter or schedule") for name in keys.closes
    ]


def _entry(keys: Keys, name: str) -> dict[str, object]:
    return checks.mapping((keys.policies or {})[name], f"study.policies.{name}")


def _policies(keys: Keys, reader: PolicyReader) -> dict[str, Policy]:
    entries = keys.policies or {}
    if len(entries) > MAX_POLICIES:
        rule = f"holds at most {MAX_POLICIES} policies"
        raise refuse("study.policies", rule, got=len(entries), fix="Remove some.")
    if BASELINE in entries:
        rule = f"holds none called {BASELINE}, as that is always added"
        raise refuse("study.policies", rule, got=list(entries), fix="Rename or remove it.")
    policies = {}
    for name, entry in entries.items():
        path = f"study.policies.{name}"
        policies[name] = policy = reader.read(entry, path)
        for flaw in policy.imperfections.given():
            if flaw in _entry(keys, name) and not policy.is_affected_by(flaw):
                announce_key(f"{path}.{flaw}", "its decisions do not follow the stock")
    return policies
