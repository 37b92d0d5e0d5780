"""Which populations a policy loses in the long run, beyond the horizon."""

from dataclasses import dataclass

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
    each = range(len(populations.names))
    peaks = [_PEAK.format(i) for i in each]
    runs = at_horizon.moved_to(management.system_under(policy, _peaks(management)))
    [earlier], runs = _windows(management, runs, peaks, 1)
    gone = (populations.sizes(runs.states) == 0) & ~gave_up(runs.status)
    probes = [_growth_when_rare(management, policy, runs, i) for i in each]
    [_, later], runs = _windows(management, runs, peaks, 2)
    second, third, status = (np.array(part) for part in zip(*probes, strict=True))

    random = bool(management.noise) or policy.random
    with np.errstate(all="ignore"):
        growth = (second + third) / 2 if random else third
        fall = np.log(earlier / later) / 2
        falling = (fall >= _FALLING * -growth) | (later < _AS_GOOD_AS_GONE)
        hidden = random & (growth > -_HIDDEN_BY_NOISE)
        doomed = (growth < -_NEGLIGIBLE_GROWTH) & (falling | hidden)
        changing = (second * third < 0) & (abs(growth) > _NEGLIGIBLE_GROWTH)
    sound = (status == Status.OK) & (runs.status == Status.OK)
    failed = gave_up(status) | gave_up(runs.status)
    return LongRun(
        lost=gone | (doomed & sound),
        failed=~gone & failed,
        undetermined=np.zeros_like(gone),
        wavering=~gone & ~failed & (changing | ~sound),
    )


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


def _growth_when_rare(
    management: Management, policy: Policy, runs: Ensemble, population: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """E-folds in the second window and in the third, and the status at the end."""
    members = management.populations.members[population]
    x = runs.states
    size = x[members].sum(axis=0)
    x[members] *= _RARE / np.where(size > 0, size, 1)
    y = np.where(members[:, None], runs.system.to_solver(x), runs.y)
    system = management.system_under(policy, _keeping_rare(management, population))
    probes = runs.changed(y=y, revive=False).moved_to(system)
    # The first window lets the others settle without the rare one.
    [_, [second], [third]], probes = _windows(management, probes, [_GROWTH], 3)
    return second, third, probes.status


def _keeping_rare(management: Management, population: int) -> Routine:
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
