"""Taking an ensemble along one leg, and reading back what was seen."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ppsens.engine.methods import Stepping
from ppsens.engine.observers import Observers, PerRun
from ppsens.engine.plan import Plan, in_logarithms
from ppsens.engine.program import population
from ppsens.engine.status import Status
from ppsens.engine.workspace import Records
from ppsens.model.terms import CATCH

if TYPE_CHECKING:
    from ppsens.engine.ensemble import Ensemble


def travel(start: Ensemble, to: PerRun, observers: Observers, budget: PerRun | None) -> Leg:
    sound = start.status == Status.OK
    stop = to if sound.all() else np.where(sound, to, start.t)
    plan = Plan(start, stop, observers)
    if start.system.terms.noise:
        plan.check_noise_grid(np.broadcast_to(to, start.count)[sound])
    records = Records(plan.shape, start.count, plan.fields)
    stepping = Stepping(start.system, records, plan.settings, plan.samples.shape[1])
    stiff = stepping.run(start.stiff, budget)
    status = records["status"].astype(np.int8)
    if start.system.solver.fixed:
        status[records["went_below_zero"] > 0] = Status.NEGATIVE
    status[~sound] = start.status[~sound]
    terms = start.system.terms
    memory = {name: row for (name, _), row in zip(terms.memory, records["memory"], strict=True)}
    if terms.keeps_catch:
        memory[CATCH.value] = records["y"][start.system.size]
    end = replace(
        start,
        t=records["t"],
        y=records["y"][: start.system.size],
        status=status,
        memory=memory,
        stiff=stiff,
        lasting={name: records[name] for name in plan.lasting},
    )
    return Leg(end, records, plan)


class Leg:
    """Where an ensemble got to, and what was seen on the way. States are in solver variables.

    A result has no rows unless its observer was asked for.
    """

    def __init__(self, end: Ensemble, records: Records, plan: Plan) -> None:
        self.end = end
        self._records = records
        self._plan = plan
        n = end.system.size
        #: How many were attempted.
        self.steps = records["steps"]
        #: (states, runs): the start of a logarithmic state, and the peak of any other.
        self.sizes = records["sizes"][:n]
        #: (states, runs), from the statistics.
        self.low = records["low"]
        self.high = records["high"]
        #: (states, runs), of the model's own variables.
        self.integrals = records["y"][n + 1 :]
        #: (populations, runs): the least log(size/level), from the limits; infinite without noise.
        self.lowest = records["lowest"]
        #: (states, times, runs); NaN at times that a run did not reach.
        self.samples = plan.samples.T

    @property
    def held(self) -> np.ndarray:
        """Whether a population had to be stopped at zero."""
        return (self._records["went_below_zero"] > 0) & (not self.end.system.solver.fixed)

    @property
    def catch(self) -> np.ndarray:
        """Its integral, from the statistics."""
        return self._records["y"][self.end.system.size]

    @property
    def crossed(self) -> np.ndarray:
        """How many times each run crossed its section."""
        return self._records["crossed"] if self._plan.shape.section else np.zeros(self.end.count)

    @property
    def crossing_times(self) -> np.ndarray:
        """(keep, runs): the latest first, padded with NaN."""
        return self._crossings[0]

    @property
    def crossing_states(self) -> np.ndarray:
        """(states, keep, runs), in the same order."""
        return self._crossings[1:]

    @cached_property
    def _crossings(self) -> np.ndarray:
        ring = self._plan.crossings
        keep = ring.shape[1]
        order = (self.crossed.astype(int)[:, None] - 1 - np.arange(keep)) % max(keep, 1)
        return np.take_along_axis(ring, order[:, :, None], axis=1).T

    @cached_property
    def fell(self) -> np.ndarray:
        """(populations, runs): when each was first below its limit; infinite if it never was."""
        limits = self._plan.observers.limits
        assert limits
        fell = self._records["fell"]
        # The kernels see a population when it steps, so not at the very start or end of a leg.
        for moment in (self._plan.start, self.end):
            # The floor keeps a logarithm that is not of zero from underflowing to it.
            x = np.where(moment.system.logarithmic[:, None], population(moment.y), moment.y)
            sizes = np.array([x[members].sum(axis=0) for members in limits.members])
            levels = np.reshape(limits.levels, (len(sizes), -1))
            with np.errstate(invalid="ignore"):
                logarithms = np.array(
                    [np.logaddexp.reduce(moment.y[own]) for own in limits.members]
                )
            solver_levels = self._records["levels"]
            below = np.where(
                in_logarithms(moment.system, limits)[:, None],
                logarithms < solver_levels,
                (sizes < levels) | (sizes < solver_levels),
            )
            fell = np.where(below, np.minimum(fell, moment.t), fell)
        return fell

    def firings(self, event: int) -> np.ndarray:
        """How many times the event at this position has fired in each run, since time 0."""
        return self._records["fired"][event].astype(np.int64)

    def tally(self, name: str) -> np.ndarray:
        """A variable's sum after each firing of its event, over the runs that made that firing."""
        terms = self.end.system.terms
        column = list(terms.tallies).index(name)
        event = terms.tallies[name]
        changes = self._plan.tally_changes[:, column]
        # A run takes its last value with it when it stops.
        leaving = np.bincount(
            self.firings(event), self._records["tallied"][column], len(changes) + 1
        )
        firings = terms.events[event].firings(float(np.max(self._records["stop"])))
        return np.cumsum(changes - leaving[:-1])[:firings]
