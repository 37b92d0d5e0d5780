"""The numbers of a risk study."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ppsens.engine.parallel import Workers
from ppsens.engine.status import Status
from ppsens.harvest import metrics
from ppsens.harvest.metrics import Risk, Verdict, Yields
from ppsens.harvest.policies import BASELINE, Policy, constant
from ppsens.harvest.trials import Trial, try_policies
from ppsens.harvest.worlds import Worlds, sample_worlds
from ppsens.notices import notify
from ppsens.studies.risk import causes
from ppsens.studies.risk.causes import Measuring, Scenario
from ppsens.studies.risk.search import SafeLimit, Search
from ppsens.studies.risk.settings import Settings


@dataclass(frozen=True)
class Tried:
    """One policy, and how it did."""

    name: str
    policy: Policy
    trial: Trial
    risk: Risk  # by the study's criterion, to the population most at risk
    verdict: Verdict
    yields: Yields
    undominated: bool


@dataclass(frozen=True)
class Assessment:
    worlds: Worlds
    baseline: Tried
    harvesting: list[Tried]
    limits: list[SafeLimit]
    scenarios: list[Scenario]
    measuring: Measuring | None
    search_rtol: float
    search_runs: int
    search_failures: Counter[Status]

    @property
    def everything(self) -> list[Tried]:
        return [self.baseline, *self.harvesting]

    @property
    def featured(self) -> str:
        """The policy whose failures are explained: the nearest to being acceptable that is not."""
        order = [Verdict.UNSAFE, Verdict.SAFE, Verdict.UNKNOWN]
        return min(self.harvesting, key=lambda own: (order.index(own.verdict), own.risk.value)).name


def assess(settings: Settings, seed: int, workers: Workers) -> Assessment:
    management = settings.management
    worlds = sample_worlds(settings.space, settings.n, seed, management.noise, management.years)
    search = Search(settings, worlds, workers)
    harvesting = settings.policies or search.default_policies()
    policies = {BASELINE: _baseline(settings), **harvesting}
    tried = try_policies(management, [*policies.values()], worlds, workers, long_run=True)
    trials = dict(zip(policies, tried, strict=True))
    baseline, *others = _compare(settings, policies, trials)
    limits = search.safe_limits(harvesting) if settings.keys.safe_limit else []
    scenarios = []
    measuring = None
    if settings.keys.explain and settings.space.names:
        scenarios = causes.failure_conditions(settings, worlds, trials)
        if settings.space.independent:
            measuring = causes.worth_measuring(settings, policies, worlds, seed, workers)
        else:
            notify(
                "The inputs are not independent, so risk has no Sobol indices; see scenarios.csv."
            )
    return Assessment(
        worlds,
        baseline,
        others,
        limits,
        scenarios,
        measuring,
        search.management.system.solver.rtol,
        search.runs,
        search.failures,
    )


def _baseline(settings: Settings) -> Policy:
    switches = settings.closure.switches
    return replace(
        constant(0),
        closes=tuple(formula for _, formula in switches),
        details=", ".join(f"{name} 0" for name, _ in switches),
    )


def _compare(
    settings: Settings, policies: dict[str, Policy], trials: dict[str, Trial]
) -> list[Tried]:
    risks = [metrics.worst(trial, settings.criterion) for trial in trials.values()]
    yields = [metrics.yields(trial, settings.management.end) for trial in trials.values()]
    undominated = metrics.undominated(np.array([own.mean.value for own in yields]), risks)
    return [
        Tried(
            name,
            policy,
            trials[name],
            risks[i],
            risks[i].verdict(settings.keys.max_risk),
            yields[i],
            bool(undominated[i]),
        )
        for i, (name, policy) in enumerate(policies.items())
    ]
