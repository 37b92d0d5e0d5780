"""The conditions of a verdict or a safe limit: other starts, a collapse nearby, and troughs."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ppsens.engine.parallel import Workers
from ppsens.engine.status import Status
from ppsens.harvest import metrics
from ppsens.harvest.metrics import Criterion, Risk, Verdict
from ppsens.harvest.policies import Policy
from ppsens.harvest.trials import Trial
from ppsens.model.groups import Group
from ppsens.simulation.conditions.edges import NEAR, STEPS
from ppsens.simulation.conditions.starts import Starts
from ppsens.simulation.conditions.troughs import troughs_of
from ppsens.studies.risk.compute import Assessment
from ppsens.studies.risk.rechecks import Limit, Recheck, RunCounts
from ppsens.studies.risk.search import SafeLimit
from ppsens.studies.risk.settings import Settings

_CHECKED_RUNS = 256  # about a dozen of them fail at an accepted risk of 5%
# Multiples of the start. Limits are sizes, so under the criteria that use them a tenth of the start
# would be unsafe for no other reason than that it is a tenth.
_FACTORS = (0.5, 2.0)
_FACTORS_IF_EXTINCT = (*_FACTORS, 0.1, 10.0)
_SOME_HARVEST = 1e-6
_OTHER_LIMIT = 0.05  # the share by which a limit must move to be called another
_COLLAPSE = 0.5  # a rise in risk
# Troughs are looked for over so many horizons, or so many years if that is longer and affordable.
_HORIZONS = 4
_LEAST_YEARS = 1000
_MOST_STEPS = 20_000


class Place(StrEnum):
    POLICY = "policy"
    LIMIT = "safe limit"
    BEST = "best yield"


@dataclass(frozen=True)
class FromStart:
    factor: float  # by which every population's start is multiplied; 1 is the model's own
    risks: dict[str, Risk]  # by policy
    limits: dict[str, Limit]  # by policy; only those that were looked for


@dataclass(frozen=True)
class Collapse:
    step: float  # the least rise in the rate that was seen to bring it, as a share
    lost: list[str]  # the populations; none if it is only the criterion's risk that jumps
    risk: Risk  # of that loss, or by the criterion


@dataclass(frozen=True)
class Dips:
    """Deep troughs of populations that count as persisting."""

    runs: int
    runs_with_losses: int  # those, and the runs in which a population is lost
    population: str  # with the deepest trough of all, deep or not
    deepest: float  # its log10


@dataclass(frozen=True)
class Spot:
    """A policy at one rate."""

    names: list[str]
    place: Place
    rate: float
    extinction: list[Risk]  # of each population
    collapse: Collapse | None
    dips: Dips


@dataclass(frozen=True)
class Conditions:
    runs: int  # behind each number
    starts: list[FromStart]  # the model's own first
    spots: list[Spot]
    absent: list[Group]  # that start at 0
    trough_horizon: float
    counts: RunCounts


def check(assessment: Assessment, workers: Workers) -> Conditions:
    settings = assessment.settings
    management = assessment.search_management if assessment.limits else settings.management
    worlds = assessment.worlds[: _CHECKED_RUNS if settings.is_random else 1]
    recheck = Recheck(management, settings.criterion, settings.keys.max_risk, worlds, workers)
    model = management.system.model
    control = management.stock.control
    # At a nominal value of 0, a total that the harvest drains would seem to be conserved.
    harvested = {control: np.full(worlds.count, model.parameters[control] or _SOME_HARVEST)}
    starts = Starts(management.system, worlds.inputs | harvested, worlds.count)
    groups = [_with_feeders(states, starts.groups) for states in management.populations.states]
    return Conditions(
        worlds.count,
        _from_starts(assessment, recheck, starts),
        _spots(assessment, recheck, groups),
        starts.absent,
        _trough_horizon(recheck),
        recheck.counts,
    )


def is_another(own: Limit, other: Limit) -> bool:
    if not (own.known and other.known):
        return False
    return not np.isclose(other.rate, own.rate, rtol=_OTHER_LIMIT, atol=0, equal_nan=True)


def _from_starts(assessment: Assessment, recheck: Recheck, starts: Starts) -> list[FromStart]:
    policies = {tried.name: tried.policy for tried in assessment.everything}

    def tried_from(
        factor: float, own: Recheck, guesses: list[tuple[SafeLimit, float]]
    ) -> FromStart:
        risks = dict(zip(policies, own.risks(list(policies.values())), strict=True))
        limits: dict[str, Limit] = {}
        for limit, guess in guesses:
            limits |= dict.fromkeys(limit.names, own.limit(limit, guess))
        return FromStart(factor, risks, limits)

    first = tried_from(1.0, recheck, [(limit, limit.rate) for limit in assessment.limits])
    found = [first]
    for factor in _FACTORS_IF_EXTINCT if recheck.criterion is Criterion.EXTINCT else _FACTORS:
        start = starts.scaled("", factor)
        if not start.applies.any():
            continue
        # A limit that has moved at a nearer start need not be followed further.
        nearer = [one for one in found[1:] if (one.factor > 1) == (factor > 1)]
        guesses = []
        for limit in assessment.limits:
            own = first.limits[limit.names[0]]
            if not any(is_another(own, one.limits[limit.names[0]]) for one in nearer):
                guesses.append((limit, own.rate))
        found.append(tried_from(factor, recheck.starting_at(start.x), guesses))
    return found


def _spots(assessment: Assessment, recheck: Recheck, groups: list[Group]) -> list[Spot]:
    """A policy's own rate is one only if its verdict rests on nothing being lost."""
    settings = assessment.settings
    by_extinction = recheck.criterion is Criterion.EXTINCT

    def spot(names: list[str], place: Place, policy: Policy) -> Spot:
        [trial] = recheck.trials([policy], long_run=True)
        collapse = None if place is Place.POLICY else _collapse(settings, recheck, policy, trial)
        dips = _dips(recheck, policy, trial, groups)
        rate = policy.rate if policy.scalable else np.nan
        return Spot(names, place, rate, metrics.risks(trial, Criterion.EXTINCT), collapse, dips)

    found = [
        spot([tried.name], Place.POLICY, tried.policy)
        for tried in assessment.everything
        if by_extinction and tried.risk.verdict(assessment.settings.keys.max_risk) is Verdict.SAFE
    ]
    for limit in assessment.limits:
        family = limit.curve.policy
        if limit.rate > 0:
            found.append(spot(limit.names, Place.LIMIT, family.at(limit.rate)))
        if limit.best_yield > 0 and limit.curve.best_rate != limit.rate:
            found.append(spot(limit.names, Place.BEST, family.at(limit.curve.best_rate)))
    return found


def _collapse(settings: Settings, recheck: Recheck, policy: Policy, own: Trial) -> Collapse | None:
    names = recheck.management.populations.names
    ceiling = settings.reader.highest_rate(policy.rule, policy.sets)
    extinction = metrics.risks(own, Criterion.EXTINCT)
    risk = metrics.worst(own, recheck.criterion)

    def beyond(step: float) -> Collapse | None:
        higher = policy.at(min(policy.rate * (1 + step), ceiling))
        [trial] = recheck.trials([higher], long_run=True)
        after = metrics.risks(trial, Criterion.EXTINCT)
        lost = [i for i in range(len(names)) if after[i].least - extinction[i].most >= _COLLAPSE]
        if lost:
            return Collapse(step, [names[i] for i in lost], min(after[i] for i in lost))
        later = metrics.worst(trial, recheck.criterion)
        # Where every run is the same, a risk can only jump.
        jumps = settings.is_random and later.least - risk.most >= _COLLAPSE
        return Collapse(step, [], later) if jumps else None

    found = beyond(NEAR)
    for step in reversed(STEPS[:-1]):
        nearer = found and beyond(step)
        if not (found and nearer and nearer.lost == found.lost):
            break
        found = nearer
    return found


def _with_feeders(states: tuple[str, ...], groups: list[Group]) -> Group:
    """A watched population, with the states from which it can grow back."""
    whole = dict.fromkeys(states)
    for state in states:
        if holding := [group for group in groups if state in group]:
            smallest = min(holding, key=len)
            whole |= dict.fromkeys(smallest)
    return tuple(whole)


def _trough_horizon(recheck: Recheck) -> float:
    management = recheck.management
    dt = management.system.solver.dt
    steps = round(management.interval / dt) if dt else 1
    if management.noise:
        steps = management.noise.steps
    affordable = min(_LEAST_YEARS, _MOST_STEPS // steps)
    return max(_HORIZONS * management.years, affordable) * management.interval


def _dips(recheck: Recheck, policy: Policy, trial: Trial, groups: list[Group]) -> Dips:
    assert trial.long_run
    fates = trial.long_run
    persists = ~(fates.lost | fates.failed | fates.undetermined) & (trial.status == Status.OK)
    half = np.full(trial.count, _trough_horizon(recheck) / 2)
    start = recheck.management.start(policy, recheck.worlds)
    troughs = troughs_of(start, half, half, groups, persists)
    recheck.counts.unfinished += int(troughs.unfinished.sum())
    deep = troughs.deep.any(axis=0)
    depths = np.fmin.reduce(troughs.deepest, axis=1, initial=0.0)
    row = int(np.argmin(depths))
    return Dips(
        runs=int(deep.sum()),
        runs_with_losses=int((deep | fates.lost.any(axis=0)).sum()),
        population=recheck.management.populations.names[row] if depths[row] < 0 else "",
        deepest=float(depths[row]),
    )
