"""Trying policies in a set of worlds: what happens within the horizon, and in the long run."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ppsens.engine import packing
from ppsens.engine.observers import Limits, Samples
from ppsens.engine.parallel import Workers
from ppsens.engine.status import Status, gave_up
from ppsens.harvest.long_run import LongRun, long_run_of
from ppsens.harvest.management import Management, Routine, setting
from ppsens.harvest.policies import Policy, Sets
from ppsens.harvest.worlds import Worlds
from ppsens.model.expr import ZERO, Expr, apply, below, sym, where
from ppsens.model.terms import CATCH, FIRED, Event
from ppsens.sensitivity.intervals import Basis

RUNS_PER_TASK = 4096

# What the yearly review remembers.
_TOTAL_CATCH = "#total_catch"
WINDOW_CATCH = "#window_catch"
_LAST_CATCH = "#last_catch"
_CHANGE = "#change"
_CLOSED = "#closed"
_ASKED = "#asked"
_BELOW = "#below{}"
_YEARS_BELOW = "#years_below{}"


@dataclass(frozen=True)
class Trial:
    """One policy's runs, which lie along the last axis. Catches are NaN where a run stopped early.

    Falls are those that were seen: a run that failed shows none after it did.
    """

    status: np.ndarray
    years_done: np.ndarray
    fell: np.ndarray  # (populations, runs): when first below the limit; infinite if never
    years_below: np.ndarray  # (populations, runs): at how many years' ends
    below: np.ndarray  # (years, populations, parts): a count for each part of the runs
    yields: np.ndarray  # mean catch per unit time in the window
    catch: np.ndarray  # over the whole horizon
    asked: np.ndarray  # the sum of its quotas; NaN under a policy that sets none
    change: np.ndarray  # the sum of |change in catch| from year to year
    closed: np.ndarray  # years with no catch
    long_run: LongRun | None = None
    basis: Basis | None = None  # of its intervals, once its parts have been joined

    @property
    def count(self) -> int:
        return len(self.status)

    @property
    def failed(self) -> np.ndarray:
        return gave_up(self.status)

    @property
    def in_doubt(self) -> np.ndarray:
        """Of the runs that were followed, those that reached the horizon but have no fate."""
        assert self.long_run
        fates = self.long_run
        return (fates.failed | fates.undetermined).any(axis=0) & ~self.failed[: fates.count]


class _Task(NamedTuple):
    policy: Policy
    worlds: Worlds
    followed: bool = True  # into the long run, if that is wanted at all


def try_policies(
    management: Management,
    policies: Sequence[Policy],
    worlds: Worlds,
    workers: Workers,
    *,
    long_run: bool,
    falls: bool = True,
    sample_of_fates: bool = False,
) -> Iterator[Trial]:
    """A search saves time by leaving out the long run, or the falls between assessments.

    With `sample_of_fates`, only the first RUNS_PER_TASK have a long run where there is chance in
    it, since each then costs as much as many horizons.
    """
    parts = [worlds[i : i + RUNS_PER_TASK] for i in range(0, worlds.count, RUNS_PER_TASK)]
    tasks = []
    for policy in policies:
        first_only = sample_of_fates and bool(management.noise or policy.random)
        for number, part in enumerate(parts):
            tasks.append(_Task(policy, part, followed=number == 0 or not first_only))
    work = functools.partial(_try, management, long_run, falls)
    done = []
    remaining = iter(policies)
    for trial in workers.map(work, tasks, len(policies) * worlds.count, returns=Trial):
        done.append(trial)
        if len(done) == len(parts):
            random = next(remaining).random or worlds.inputs or management.noise
            yield replace(packing.join(done), basis=Basis(worlds.draws, exact=not random))
            done = []


def _try(management: Management, long_run: bool, falls: bool, task: _Task) -> Trial:
    policy, worlds, followed = task
    populations = management.populations
    start = management.start(policy, worlds, review(management, policy.at(0)))
    counted = populations.counted
    limits = Limits(populations.members[counted], populations.limits[counted])
    watching = falls and counted.any()
    leg = start.advance(management.end, limits=limits if watching else None)
    fell = np.full((len(counted) if falls else 0, worlds.count), np.inf)
    if watching:
        fell[counted] = leg.fell
    end = leg.end
    each = range(len(populations.names))

    def if_finished(name: str) -> np.ndarray:
        return np.where(end.status == Status.OK, end.memory.get(name, np.nan), np.nan)

    trial = Trial(
        status=end.status,
        years_done=leg.firings(0),
        fell=fell,
        years_below=np.array([end.memory[_YEARS_BELOW.format(i)] for i in each], np.int32),
        below=np.column_stack([leg.tally(_BELOW.format(i)) for i in each])[:, :, None],
        yields=if_finished(WINDOW_CATCH) / (len(management.yield_years) * management.interval),
        catch=if_finished(_TOTAL_CATCH),
        asked=if_finished(_ASKED),
        change=if_finished(_CHANGE),
        closed=if_finished(_CLOSED),
    )
    if long_run and followed:
        return replace(trial, long_run=long_run_of(management, policy, leg))
    if long_run:
        return replace(trial, long_run=LongRun(*np.zeros((4, len(each), 0), bool)))
    return trial


@functools.lru_cache(maxsize=64)
def review(management: Management, policy: Policy) -> Routine:
    """At the end of each year, count its catch and the populations that are below their limits."""
    years = management.yield_years
    in_window = apply("le", years.start, FIRED) * below(FIRED, years.stop)
    added: dict[str, Expr] = {
        _TOTAL_CATCH: CATCH,
        WINDOW_CATCH: in_window * CATCH,
        _CHANGE: where(FIRED, apply("abs", CATCH - sym(_LAST_CATCH)), 0),
        _CLOSED: apply("eq", CATCH, 0),
    }
    if policy.sets is Sets.QUOTA:
        added[_ASKED] = setting(policy) * management.interval
    low = {}
    populations = management.populations
    for i, limit in enumerate(populations.limits):
        size = populations.size(i)
        under = below(size, limit) if limit else apply("le", size, 0)
        is_low = under if populations.counted[i] else ZERO
        low[_BELOW.format(i)] = added[_YEARS_BELOW.format(i)] = is_low
    changes = {name: sym(name) + amount for name, amount in added.items()}
    changes |= low | {_LAST_CATCH: CATCH, CATCH.value: ZERO}
    interval = management.interval
    event = Event(interval, interval, tuple(changes.items()), tallies=tuple(low))
    return Routine.of(event, management.system.model.states)


def try_in_stock_units(management: Management, policy: Policy, worlds: Worlds) -> Trial:
    """A policy that sets removals, as one that sets quotas of a catch that is the removal.

    The runs are the same, and the trial shows how much of what was asked for could be taken.
    """
    stock = replace(management.stock, catch=management.stock.removal)
    task = _Task(replace(policy, sets=Sets.QUOTA), worlds)
    return _try(replace(management, stock=stock), False, False, task)


def paths(management: Management, policy: Policy, worlds: Worlds, years: np.ndarray) -> np.ndarray:
    """(states, years, runs) at the ends of these years, with 0 for the start. NaN once failed."""
    start = management.start(policy, worlds)
    leg = start.advance(management.end, samples=Samples(years * management.interval))
    return start.system.to_natural(leg.samples)
