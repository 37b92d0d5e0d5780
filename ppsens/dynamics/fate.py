"""The long-run fate of runs: simulate on, in ever longer windows, until the dynamics show it."""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics import steady, verdicts
from ppsens.dynamics.field import field_of
from ppsens.dynamics.verdicts import NO_REGIME, STEADY, UNBOUNDED, Verdict
from ppsens.dynamics.window import Pending, Window
from ppsens.engine.ranges import FLOOR
from ppsens.engine.runs import Runs
from ppsens.engine.status import Status
from ppsens.engine.system import System
from ppsens.model.expr import Evaluator
from ppsens.model.model import Model

OUTCOMES = (
    *("coexistence", "predator_extinct", "prey_extinct", "some_extinct", "all_extinct"),
    *("unbounded", "undetermined", "failed"),
)
COEXISTENCE, NO_PREDATOR, NO_PREY, SOME_EXTINCT, ALL_EXTINCT, GROWS, UNDETERMINED, FAILED = range(8)

HORIZON = 1e8  # in first windows; time cannot resolve ordinary steps much further on
TREND_HORIZON = 1e3  # the same, at which a model with a trend in t is first judged
_FIRST_WINDOW_STEPS = 200
_CHEAP_WINDOW_STEPS = 100  # after one this short, time is quadrupled and not doubled
_FIXED_STEP_HORIZONS = 300
_MAX_PERIOD_MULTIPLE = 24


@dataclass
class Fate:
    outcome: np.ndarray  # positions in OUTCOMES
    regime: np.ndarray  # positions in REGIMES
    persists: np.ndarray  # (states, runs); meaningful where the outcome is known
    period: np.ndarray  # of a cycle
    return_rate: np.ndarray  # to a stable equilibrium
    state: np.ndarray  # where each run was, in solver variables, when its fate became clear
    time: np.ndarray  # and when


def possible_outcomes(model: Model) -> list[str]:
    other = {"some_extinct"} if model.roles else {"predator_extinct", "prey_extinct"}
    return [name for name in OUTCOMES if name not in other]


def decide(simulated: Runs) -> Fate:
    """The fate of runs that have been simulated to their horizon."""
    system, reached = simulated.system, simulated.leg.end
    count = len(reached.t)
    fate = Fate(
        np.full(count, UNDETERMINED, np.int8),
        np.full(count, NO_REGIME, np.int8),
        np.zeros((system.size, count), bool),
        np.full(count, np.nan),
        np.full(count, np.nan),
        np.full((system.size, count), np.nan),
        np.full(count, np.nan),
    )
    fate.outcome[reached.status != Status.OK] = FAILED
    fate.outcome[reached.status == Status.BLEW_UP] = GROWS
    with np.errstate(all="ignore"):
        runs = _begin(simulated).subset(reached.status == Status.OK)
        runs = _pass_one_off_switches(runs, fate)
        forced = np.isfinite(runs.period)
        for group in (forced, ~forced):
            _follow(runs.subset(group), fate)
    return fate


def _begin(simulated: Runs) -> Pending:
    system, values, reached = simulated.system, simulated.values, simulated.leg.end
    count, solver = len(reached.t), system.solver
    budget, length = np.full(count, float(solver.max_steps)), reached.t.copy()
    if solver.dt:
        budget = np.maximum(budget, _FIXED_STEP_HORIZONS * simulated.leg.steps)
    else:
        length *= np.minimum(1, _FIRST_WINDOW_STEPS / simulated.leg.steps)
    sizes = np.where(simulated.leg.sizes > 0, simulated.leg.sizes, 1.0)
    period = _common_period(Evaluator(system.forcing.periods)(values, count))
    if system.forcing.aperiodic:
        period[:] = np.nan
    return Pending(reached, np.arange(count), budget, length, period, sizes)


def _common_period(periods: np.ndarray) -> np.ndarray:
    """The shortest time in which all the forcing repeats; NaN if there is none."""
    result = np.full(periods.shape[1], np.nan)
    if len(periods):
        periods = np.where(np.isfinite(periods), periods, np.nan)
        for multiple in range(_MAX_PERIOD_MULTIPLE, 0, -1):
            candidate = multiple * np.fmax.reduce(periods)
            turns = candidate / periods
            result = np.where((abs(turns - np.round(turns)) > 1e-9).any(axis=0), result, candidate)
    return result


def _pass_one_off_switches(runs: Pending, fate: Fate) -> Pending:
    """A rule that changes once, even after the horizon, is part of the long run."""
    times = Evaluator(runs.system.forcing.one_off_times)(runs.values, len(runs.t))
    last = np.where(np.isfinite(times), times, 0).max(axis=0, initial=0)
    if not (last >= runs.t).any():
        return runs
    runs.ensemble = runs.ensemble.advance(np.where(last >= runs.t, last + runs.length, runs.t)).end
    return runs.subset(_still_going(runs, runs.ensemble.status, fate))


def _still_going(runs: Pending, status: np.ndarray, fate: Fate) -> np.ndarray:
    fate.outcome[runs.index[status == Status.BLEW_UP]] = GROWS
    fate.outcome[runs.index[(status == Status.INVALID) | (status == Status.NEGATIVE)]] = FAILED
    return status == Status.OK


def _follow(runs: Pending, fate: Fate) -> None:
    system = runs.system
    runs.notes = {"first_length": runs.length, "agreed": np.zeros(len(runs.t), int)}
    before: Window | None = None
    last: Verdict | None = None
    for number in range(200):
        if not (system.forcing.periods or system.forcing.aperiodic) and runs.t.size:
            open_ = ~_settle(runs, fate)
            runs = runs.subset(open_)
            if before is not None and last is not None:
                before, last = before.subset(open_), last.subset(open_)
        if not runs.t.size:
            return
        now = Window(runs, before, number)
        going = _still_going(runs, now.status, fate)
        if last is not None:
            # Out of steps: the standing verdict holds, if a second window agreed with it.
            spent = (now.status == Status.STEP_LIMIT) & (runs.notes["agreed"] >= 2)
            _record(runs, last, spent, fate)
        reach = runs.t / runs.notes["first_length"]
        at_horizon = reach >= HORIZON
        # This far out a fast change can pass for a singularity, so a sudden end proves nothing.
        going &= (reach < 1e-2 * HORIZON) | ~((now.last == -np.inf) & ~now.absent).any(axis=0)

        if system.forcing.aperiodic:
            at_horizon |= runs.budget < 2.5 * now.steps
        verdict = verdicts.judge(runs, now, before, at_horizon)
        agreed = (verdict.needs > 0) * 1
        if last is not None:
            same = (verdict.lost == last.lost).all(axis=0)
            same &= (verdict.regime == UNBOUNDED) == (last.regime == UNBOUNDED)
            agreed += agreed * same * runs.notes["agreed"]
        runs.notes["agreed"] = agreed
        done = going & (agreed > 0) & (agreed >= verdict.needs)
        if system.forcing.aperiodic:
            done &= reach >= TREND_HORIZON
        _record(runs, verdict, done, fate)

        runs.length = now.duration * np.where(now.steps < _CHEAP_WINDOW_STEPS, 4, 2)
        going &= ~done & (reach < 4 * HORIZON)
        runs, before, last = runs.subset(going), now.summary(going), verdict.subset(going)


def _settle(runs: Pending, fate: Fate) -> np.ndarray:
    system, values = runs.system, {**runs.values, "t": runs.t}
    x = system.to_natural(runs.y)
    x = np.where(system.logarithmic[:, None] & (runs.y > -np.inf), np.maximum(x, FLOOR), x)
    settled, lost, rate = steady.settle(field_of(system), x, values, runs.sizes)
    verdict = Verdict(settled * 1, lost, np.full(len(rate), STEADY), np.full(len(rate), np.nan))
    _record(runs, verdict, settled, fate)
    fate.return_rate[runs.index[settled]] = rate[settled]
    return settled


def _record(runs: Pending, verdict: Verdict, which: np.ndarray, fate: Fate) -> None:
    if not which.any():
        return
    system, index, verdict = runs.system, runs.index[which], verdict.subset(which)
    persists = ~verdict.lost & system.population[:, None]
    grows = verdict.regime == UNBOUNDED
    fate.outcome[index] = np.where(grows, GROWS, _outcome(system, persists))
    fate.regime[index] = np.where(grows, NO_REGIME, verdict.regime)
    fate.persists[:, index], fate.period[index] = persists, verdict.period
    fate.state[:, index], fate.time[index] = runs.y[:, which], runs.t[which]


def _outcome(system: System, persists: np.ndarray) -> np.ndarray:
    model = system.model
    if not model.roles:
        populations = persists[system.population]
        some = np.where(populations.any(axis=0), SOME_EXTINCT, ALL_EXTINCT)
        return np.where(populations.all(axis=0), COEXISTENCE, some)
    prey, predator = (
        persists[[model.states.index(state) for state in model.roles[role]]].any(axis=0)
        for role in ("prey", "predator")
    )
    return np.array([ALL_EXTINCT, NO_PREY, NO_PREDATOR, COEXISTENCE])[2 * prey + predator]
