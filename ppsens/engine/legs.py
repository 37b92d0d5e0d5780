"""One leg of an ensemble's journey: filling the records and the frame, and reading them back."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppsens.engine import compile
from ppsens.engine.methods import Stepping
from ppsens.engine.observers import Limits, Observers, PerRun
from ppsens.engine.record import FIELDS, Role, Shape
from ppsens.engine.status import Status
from ppsens.engine.system import System
from ppsens.engine.workspace import Records, Setting
from ppsens.model.terms import CATCH

if TYPE_CHECKING:
    from ppsens.engine.ensemble import Ensemble

# A limit of zero is stood for by these, so that a population at zero is below it.
_LEAST_LEVEL = 1e-300
_LEAST_LOGARITHM = -1e300
_OFF_NOISE_GRID = 1e-6  # of a step
_LASTING = [name for name, field in FIELDS.items() if field.role is Role.LASTING]


def travel(start: Ensemble, to: PerRun, observers: Observers, budget: PerRun | None) -> Leg:
    sound = start.status == Status.OK
    stop = to if sound.all() else np.where(sound, to, start.t)
    plan = _Plan(start, stop, observers)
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


class _Plan:
    """What the kernels are told: `fields` of the records, and `settings` of the frame."""

    def __init__(self, start: Ensemble, stop: PerRun, observers: Observers) -> None:
        self.start = start
        self.observers = observers
        self.system = system = start.system
        self.shape = _shape(start, observers)
        self.lasting = [n for n in _LASTING if n != "memory" and FIELDS[n].size(self.shape)]
        y = np.zeros((self.shape.active, start.count))
        y[: system.size] = start.y
        if system.terms.keeps_catch:
            y[system.size] = start.memory[CATCH.value]
        sizes = abs(y)
        sizes[: system.size][system.logarithmic] = start.y[system.logarithmic]
        self.fields: dict[str, ArrayLike] = {
            **start.lasting,
            "t": start.t,
            "stop": stop,
            "y": y,
            "sizes": sizes,
            "constants": start.constants.own,
        }
        self.settings: dict[str, Setting] = {
            "states": system.size,
            "active": self.shape.active,
            "kinds": system.kinds,
            "shared": start.constants.shared,
            "timed": not system.forcing.autonomous,
            "switches": system.forcing.switches,
            "rates": system.code.rates(self.shape.active),
            "clearance": system.code.clearance,
            "rtol": system.solver.rtol,
            "dt": system.solver.dt,
            "max_step": system.solver.max_step,
        }
        self.samples = np.empty((start.count, 0, system.size))
        self.crossings = np.empty((start.count, 0, 1 + system.size))
        self.tally_changes = np.empty((0, 0))
        self._add_events(stop)
        self._add_chance()
        self._add_statistics()
        self._add_samples()
        self._add_section()
        self._add_limits()

    def _add_events(self, stop: PerRun) -> None:
        terms = self.system.terms
        if not terms.events:
            return
        names = [name for name, _ in terms.memory]
        self.fields["memory"] = np.array([self.start.memory[name] for name in names])
        firings = max(event.firings(float(np.max(stop, initial=0))) for event in terms.events)
        self.tally_changes = np.zeros((firings, len(terms.tallies)))
        self.settings |= {
            "events": len(terms.events),
            "fire_events": compile.kernel("events.fire"),
            "actions": [action.address for action in self.system.code.actions],
            "keeps_catch": terms.keeps_catch,
            "tally_events": list(terms.tallies.values()),
            "tally_rows": [names.index(name) for name in terms.tallies],
            "tally_changes": self.tally_changes,
        }

    def _add_chance(self) -> None:
        if not self.shape.random:
            return
        luck = self.start.luck
        if luck is None:
            raise ValueError("a random system needs the luck of its runs")
        self.fields["key"] = luck.keys.view(float)
        if noise := self.system.terms.noise:
            self.settings |= {
                "sources": self.shape.sources,
                "begin_noise": compile.kernel("noise.begin"),
                "end_noise": compile.kernel("noise.end"),
                "noise_dt": noise.dt,
                "noise_sd": math.sqrt(noise.dt),
                "noise_steps": noise.steps,
                "first_draw": noise.first_draw,
                "draws_per_step": noise.draws_per_step,
                "mixing": noise.mixing,
                "covariance": noise.covariance,
                "knots": luck.knots,
                "knot_ends": luck.knot_ends,
            }

    def check_noise_grid(self, stops: np.ndarray) -> None:
        """Within a step of the noise a state has had half of its shock, and means nothing."""
        assert self.system.terms.noise
        times = [stops]
        if samples := self.observers.samples:
            times.append(np.ravel(samples.origin + samples.spacing * samples.times[:, None]))
        steps = np.concatenate(times) / self.system.terms.noise.dt
        if (abs(steps - steps.round()) > _OFF_NOISE_GRID).any():
            raise ValueError("under noise, runs can be stopped or sampled only between its steps")

    def _add_statistics(self) -> None:
        if statistics := self.observers.statistics:
            self.fields |= {"opens": statistics.opens, "closes": statistics.closes}
            self.fields |= {"low": math.inf, "high": -math.inf}
            self.settings |= {"statistics": True, "extrema": statistics.extrema}

    def _add_samples(self) -> None:
        if samples := self.observers.samples:
            self.samples = np.full((self.start.count, len(samples.times), self.system.size), np.nan)
            self.fields |= {"origin": samples.origin, "spacing": samples.spacing}
            self.fields["next_sample"] = samples.origin + samples.spacing * samples.times[0]
            self.settings |= {"times": samples.times, "samples": self.samples}

    def _add_section(self) -> None:
        if section := self.observers.section:
            self.crossings = np.full((self.start.count, section.keep, 1 + self.system.size), np.nan)
            self.fields |= {"watched": section.state, "level": section.level}
            self.settings |= {
                "ring": section.keep,
                "crossings": self.crossings,
                "direction": section.direction,
                "stop_at_crossing": section.stops,
            }

    def _add_limits(self) -> None:
        limits = self.observers.limits
        if not limits:
            return
        noise = self.system.terms.noise
        variances = np.diag(noise.covariance) if noise else np.zeros(self.system.size)
        self.fields |= {"levels": _solver_levels(self.system, limits), "fell": math.inf}
        self.settings |= {
            "limits": len(limits.members),
            "find_falls": compile.kernel("limits.find_falls"),
            "members": np.nonzero(limits.members)[1],
            "first_members": [0, *np.cumsum(limits.members.sum(axis=1))],
            "noisy": (limits.members & (variances > 0)).any(axis=1),
        }


def _shape(start: Ensemble, observers: Observers) -> Shape:
    system = start.system
    terms = system.terms
    statistics = observers.statistics
    integrals = int(terms.keeps_catch)
    if statistics and (statistics.catch or statistics.means):
        if terms.keeps_catch:
            raise ValueError("statistics cannot integrate a catch that events keep")
        integrals = 1 + system.size if statistics.means else 1
    return Shape(
        states=system.size,
        active=system.size + integrals,
        constants=len(start.constants.own),
        memory=len(terms.memory),
        events=len(terms.events),
        tallies=len(terms.tallies),
        sources=len(terms.noise.mixing[0]) if terms.noise else 0,
        limits=len(observers.limits.members) if observers.limits else 0,
        random=terms.random,
        statistics=bool(statistics),
        samples=bool(observers.samples),
        section=bool(observers.section),
    )


def _in_logarithms(system: System, limits: Limits) -> np.ndarray:
    """Which populations are one state that is held as a logarithm."""
    return (limits.members.sum(axis=1) == 1) & (limits.members & system.logarithmic).any(axis=1)


def _solver_levels(system: System, limits: Limits) -> np.ndarray:
    """(populations, 1 or runs)."""
    levels = np.reshape(limits.levels, (len(limits.members), -1))
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithms = np.fmax(np.log(levels), _LEAST_LOGARITHM)
    signed = (limits.members & ~system.population).any(axis=1, keepdims=True)
    plain = np.where(signed, levels, np.maximum(levels, _LEAST_LEVEL))
    return np.where(_in_logarithms(system, limits)[:, None], logarithms, plain)


class Leg:
    """Where an ensemble got to, and what was seen on the way. States are in solver variables.

    A result has no rows unless its observer was asked for.
    """

    def __init__(self, end: Ensemble, records: Records, plan: _Plan) -> None:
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
            x = moment.states
            sizes = np.array([x[members].sum(axis=0) for members in limits.members])
            levels = np.reshape(limits.levels, (len(sizes), -1))
            logarithms = moment.y[limits.members.argmax(axis=1)]
            solver_levels = self._records["levels"]
            below = np.where(
                _in_logarithms(moment.system, limits)[:, None],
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
