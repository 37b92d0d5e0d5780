"""The numbers of a risk study."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ppsens.engine.parallel import Workers
from ppsens.engine.status import Status
from ppsens.harvest import metrics
from ppsens.harvest.management import Management
from ppsens.harvest.metrics import Criterion, Risk, Verdict, Yields
from ppsens.harvest.policies import BASELINE, Policy, constant
from ppsens.harvest.resolution import CHECKED_RUNS, FINER_STEPS, is_resolved, with_steps
from ppsens.harvest.trials import Trial, try_policies
from ppsens.harvest.worlds import Worlds, sample_worlds
from ppsens.notices import notify
from ppsens.studies.risk import causes
from ppsens.studies.risk.causes import Measuring, Scenario
from ppsens.studies.risk.search import SafeLimit, Search
from ppsens.studies.risk.settings import Settings

# A step this many times too long for the rates is not checked: the reference would be so too.
_HOPELESS = 4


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
    settings: Settings  # with the steps of the noise that were used
    worlds: Worlds
    baseline: Tried
    harvesting: list[Tried]
    limits: list[SafeLimit]
    scenarios: list[Scenario]
    measuring: Measuring | None
    noise_resolved: bool  # whether they were found to be enough
    search_management: Management  # at the tolerance that the search used
    search_runs: int
    search_failures: Counter[Status]

    @property
    def everything(self) -> list[Tried]:
        return [self.baseline, *self.harvesting]

    @property
    def featured(self) -> str:
        """The policy whose failures are explained: the nearest to being acceptable that is not."""
        order = [Verdict.UNSAFE, Verdict.SAFE, Verdict.UNKNOWN]
        accepted = self.settings.keys.max_risk

        def place(tried: Tried) -> tuple[int, float]:
            return order.index(tried.risk.verdict(accepted)), tried.risk.value

        return min(self.harvesting, key=place).name


def assess(settings: Settings, seed: int, workers: Workers) -> Assessment:
    search = _search(settings, seed, workers)
    harvesting = settings.policies or search.default_policies()
    policies = {BASELINE: _baseline(settings), **harvesting}
    search, resolved = _resolving(search, list(policies.values()), seed)
    limits = []
    if settings.keys.safe_limit:
        limits = search.safe_limits(harvesting)
        # A season bites harder at a higher rate, and may then need shorter steps.
        at_limits = [
            own.curve.policy.at(own.rate) for own in limits if own.rate > own.curve.policy.rate
        ]
        if resolved and at_limits:
            finer, resolved = _resolving(search, at_limits, seed)
            if finer is not search:
                search = finer
                limits = search.safe_limits(harvesting)
    settings = search.settings
    worlds = search.worlds
    tried = try_policies(
        settings.management,
        [*policies.values()],
        worlds,
        workers,
        long_run=True,
        sample_of_fates=settings.criterion is not Criterion.EXTINCT,
    )
    trials = dict(zip(policies, tried, strict=True))
    baseline, *others = _compare(search, policies, trials)
    scenarios, measuring = _explain(settings, policies, trials, worlds, seed, workers)
    return Assessment(
        settings,
        worlds,
        baseline,
        others,
        limits,
        scenarios,
        measuring,
        resolved,
        search.management,
        search.runs,
        search.failures,
    )


def _search(settings: Settings, seed: int, workers: Workers) -> Search:
    management = settings.management
    worlds = sample_worlds(settings.space, settings.n, seed, management.noise, management.years)
    return Search(settings, worlds, workers)


def _resolving(search: Search, policies: list[Policy], seed: int) -> tuple[Search, bool]:
    """The search with as many steps of the noise as these policies need, and whether it has."""
    settings = search.settings
    management = settings.management
    if management.noise is None:
        return search, True
    first = management.noise.steps
    if settings.steps_for_rates > _HOPELESS * first:
        return search, False
    # The check has worlds of its own, so that the step does not depend on the seed or on n.
    worlds = sample_worlds(settings.space, CHECKED_RUNS, 0, None, management.years)
    finer = [steps for steps in FINER_STEPS if steps > first and settings.chooses_steps]
    for steps in [first, *finer]:
        stepped = with_steps(management, steps)
        if resolved := is_resolved(stepped, policies, worlds, search.workers):
            break
    if steps != first:
        search = _search(replace(settings, management=stepped), seed, search.workers)
    return search, resolved


def _explain(
    settings: Settings,
    policies: dict[str, Policy],
    trials: dict[str, Trial],
    worlds: Worlds,
    seed: int,
    workers: Workers,
) -> tuple[list[Scenario], Measuring | None]:
    if not (settings.keys.explain and settings.space.names):
        return [], None
    scenarios = causes.failure_conditions(settings, worlds, trials)
    if not settings.space.independent:
        notify("The inputs are not independent, so risk has no Sobol indices; see scenarios.csv.")
        return scenarios, None
    return scenarios, causes.worth_measuring(settings, policies, worlds, seed, workers)


def _baseline(settings: Settings) -> Policy:
    switches = settings.closure.switches
    return replace(
        constant(0),
        closes=tuple(formula for _, formula in switches),
        details=", ".join(f"{name} 0" for name, _ in switches),
    )


def _compare(search: Search, policies: dict[str, Policy], trials: dict[str, Trial]) -> list[Tried]:
    settings = search.settings
    risks = [metrics.worst(trial, settings.criterion) for trial in trials.values()]
    yields = [metrics.yields(trial, settings.management.end) for trial in trials.values()]
    undominated = metrics.undominated(np.array([own.mean.value for own in yields]), risks)
    return [
        Tried(
            name,
            policy,
            trials[name],
            risks[i],
            risks[i].shown(settings.keys.max_risk),
            yields[i]._replace(landed_share=search.landed_share(policy, yields[i].landed_share)),
            bool(undominated[i]),
        )
        for i, (name, policy) in enumerate(policies.items())
    ]
