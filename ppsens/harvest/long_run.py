"""Which populations a policy loses in the long run, beyond the horizon."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.dynamics import fate
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.runs import run_from_start
from ppsens.engine.status import Status, gave_up
from ppsens.harvest.management import Management, Routine, inputs_under
from ppsens.harvest.policies import Policy
from ppsens.harvest.worlds import Worlds
from ppsens.model.expr import ZERO, Expr, apply, below, sym, where
from ppsens.model.terms import Event, wander

# Beyond the horizon only the signs of growth rates are wanted.
_TOLERANCE = 1e-3
_RARE = 1e-60  # the size at which a probed population is kept
_AS_GOOD_AS_GONE = 1e-120
# A population that cannot recover when rare is doomed if it is falling at this share of that
# rate. Otherwise it is being held above an Allee threshold.
_FALLING = 0.3
_HIDDEN_BY_NOISE = 6.0  # e-folds in a window: a slower fall might not show
# A fall that is this small, and this share of the change before it, is the end of a transient. The
# slowest decline, as 1/t, keeps over half of its pace from one window to the next.
_NEARLY_LEVEL = 1e-3
_LEVELLING = 0.25
_NEGLIGIBLE_GROWTH = 1e-9  # e-folds in a window

_PEAK = "#peak{}"
_GROWTH = "#growth"


@dataclass(frozen=True)
class LongRun:
    """Masks of (populations, runs). A run is in at most one of lost, failed and undetermined."""

    lost: np.ndarray
    failed: np.ndarray  # the solver gave up before it was clear
    undetermined: np.ndarray
    wavering: np.ndarray  # there is an answer, but on weak evidence


def long_run_of(
    management: Management, policy: Policy, worlds: Worlds, at_horizon: Ensemble
) -> LongRun:
    if policy.rule == "constant" and policy.steady and not management.noise:
        return _by_fate(management, policy, worlds)
    return _by_invasion(management.at_tolerance(_TOLERANCE), policy, at_horizon)


def _by_fate(management: Management, policy: Policy, worlds: Worlds) -> LongRun:
    """At a constant rate without noise, these are plain equations."""
    inputs = inputs_under(policy, worlds)
    runs = run_from_start(management.system_under(policy), inputs, worlds.count, management.end)
    destiny = fate.decide(runs)
    alive = management.populations.sizes(destiny.persists) > 0
    none = np.zeros_like(alive)
    return LongRun(
        lost=~alive & (fate.is_bounded(destiny.outcome)),
        failed=none | (destiny.outcome == fate.Outcome.FAILED),
        undetermined=none | (destiny.outcome == fate.Outcome.UNDETERMINED),
        wavering=none | (destiny.outcome == fate.Outcome.UNBOUNDED),
    )


def _by_invasion(management: Management, policy: Policy, at_horizon: Ensemble) -> LongRun:
    """Follow the runs for three more windows, beside copies that keep one population rare."""
    populations = management.populations
    peaks = [_PEAK.format(i) for i in range(len(populations.names))]
    runs = at_horizon.moved_to(management.system_under(policy, _peaks(management)))
    [first], runs = _windows(management, runs, peaks, 1)
    gone = (populations.sizes(runs.states) == 0) & ~gave_up(runs.status)
    random = bool(management.noise) or policy.random
    if random:  # chance hides a slow fall, so the runs are of use only where probes fall fast
        probed = _probe(management, policy, runs, ~gone)
        growth = (probed.second + probed.third) / 2
        followed = (growth <= -_HIDDEN_BY_NOISE).any(axis=0)
        course = _follow(management, runs, peaks, first, followed)
    else:
        course = _follow(management, runs, peaks, first, np.ones(runs.count, bool))
        probed = _probe(management, policy, runs, ~gone & ~course.levelling)
        growth = probed.third

    with np.errstate(invalid="ignore"):
        falling = (course.fall >= _FALLING * -growth) | course.vanished
        hidden = random & (growth > -_HIDDEN_BY_NOISE)
        doomed = (growth < -_NEGLIGIBLE_GROWTH) & (falling | hidden)
        changing = (probed.second * probed.third < 0) & (abs(growth) > _NEGLIGIBLE_GROWTH)
    sound = (probed.status == Status.OK) & (course.status == Status.OK)
    failed = gave_up(probed.status) | gave_up(course.status)
    return LongRun(
        lost=gone | (doomed & sound),
        failed=~gone & failed,
        undetermined=np.zeros_like(gone),
        wavering=~gone & ~failed & (changing | ~sound),
    )


class _Course(NamedTuple):
    """How populations' peaks go on, as (populations, runs)."""

    fall: np.ndarray  # e-folds in a window; NaN where a run was not followed
    levelling: np.ndarray  # whether a fall has all but stopped
    vanished: np.ndarray
    status: np.ndarray  # (runs,)


def _follow(
    management: Management, runs: Ensemble, peaks: list[str], first: np.ndarray, which: np.ndarray
) -> _Course:
    """`first` holds the peaks of the window before."""
    second, third = np.full((2, *first.shape), np.nan)
    status = runs.status.copy()
    if which.any():
        (second[:, which], third[:, which]), end = _windows(management, runs.take(which), peaks, 2)
        status[which] = end.status
    with np.errstate(all="ignore"):
        earlier = np.log(first / second)
        later = np.log(second / third)
        vanished = third < _AS_GOOD_AS_GONE
        levelling = (later <= _LEVELLING * abs(earlier)) & (later < _NEARLY_LEVEL) & ~vanished
        return _Course(np.log(first / third) / 2, levelling, vanished, status)


class _Probed(NamedTuple):
    """Growth when rare, in e-folds a window, as (populations, runs). NaN where not probed."""

    second: np.ndarray
    third: np.ndarray
    status: np.ndarray


def _probe(management: Management, policy: Policy, runs: Ensemble, wanted: np.ndarray) -> _Probed:
    second, third = np.full((2, *wanted.shape), np.nan)
    status = np.full(wanted.shape, Status.OK, np.int8)
    for population, which in enumerate(wanted):
        if not which.any():
            continue
        system = management.system_under(policy, _keep_rare(management, population))
        probes = _made_rare(management, runs.take(which), population).moved_to(system)
        # The first window lets the others settle without the rare one.
        growth, probes = _windows(management, probes, [_GROWTH], 3)
        second[population, which] = growth[1]
        third[population, which] = growth[2]
        status[population, which] = probes.status
    return _Probed(second, third, status)


def _windows(
    management: Management, runs: Ensemble, names: list[str], count: int
) -> tuple[list[np.ndarray], Ensemble]:
    """What some variables gather from 0 in each of the next windows, and the runs after them."""
    length = max(management.years // 2, 1) * management.interval
    gathered = []
    for _ in range(count):
        runs = runs.remembering(dict.fromkeys(names, 0.0)).advance(runs.t + length).end
        gathered.append(np.array([runs.memory[name] for name in names]))
    return gathered, runs


def _peaks(management: Management) -> Routine:
    """Each population's greatest size at the end of a year."""
    populations = management.populations
    changes = {}
    for i in range(len(populations.names)):
        changes[_PEAK.format(i)] = apply("max", sym(_PEAK.format(i)), populations.size(i))
    return _yearly(management, changes)


def _made_rare(management: Management, runs: Ensemble, population: int) -> Ensemble:
    members = management.populations.members[population]
    x = runs.states
    size = x[members].sum(axis=0)
    x[members] *= _RARE / np.where(size > 0, size, 1)
    y = np.where(members[:, None], runs.system.to_solver(x), runs.y)
    return runs.changed(y=y, revive=False)


def _keep_rare(management: Management, population: int) -> Routine:
    """Add up a population's yearly growth, and scale it back down."""
    size = management.populations.size(population)
    alive = below(0, size)
    growth = apply("log", size / _RARE)
    changes: dict[str, Expr] = {}
    for state in management.populations.states[population]:
        changes[state] = where(alive, sym(state) * (_RARE / size), 0)
        if management.noise:
            # Its own shocks have mean 0, and would only blur the estimate. Their weights are
            # those from before the year, which cannot depend on them.
            share = sym(f"#share:{state}")
            before = sym(f"#wander_before:{state}")
            growth -= share * (wander(state) - before)
            changes[share.value] = where(alive, sym(state) / size, ZERO)
            changes[before.value] = wander(state)
    changes[_GROWTH] = sym(_GROWTH) + growth
    return _yearly(management, changes)


def _yearly(management: Management, changes: dict[str, Expr]) -> Routine:
    event = Event(management.interval, management.interval, tuple(changes.items()))
    return Routine.of(event, management.system.model.states)
