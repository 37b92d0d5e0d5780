"""What the kernels are told about one leg: the first values of the records, and the frame."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppsens.engine import compile
from ppsens.engine.observers import Limits, Observers, PerRun
from ppsens.engine.record import FIELDS, Role, Shape
from ppsens.engine.system import System
from ppsens.engine.workspace import Setting
from ppsens.model.terms import CATCH

if TYPE_CHECKING:
    from ppsens.engine.ensemble import Ensemble

# A limit of zero is stood for by these, so that a population at zero is below it.
_LEAST_LEVEL = 1e-300
_LEAST_LOGARITHM = -1e300
_OFF_NOISE_GRID = 1e-6  # of a step
# A logarithm this large is a population below 1e-43, and its own round-off starts to count.
_DEEP = 100.0
# Its tolerance then grows with it, but is never a larger share of it than this: the difference of
# two logarithms is a ratio of populations, which must stay accurate.
_LOOSEST_SHARE = 1e-11
_LASTING = [name for name, field in FIELDS.items() if field.role is Role.LASTING]


class Plan:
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
            "in_ratios": system.in_ratios,
            "shared": start.constants.shared,
            "timed": not system.forcing.autonomous,
            "switches": system.forcing.switches,
            "rates": system.code.rates(self.shape.active, start.constants),
            "clearance": system.code.clearance,
            "rtol": system.solver.rtol,
            "deep": max(_DEEP, system.solver.rtol / _LOOSEST_SHARE),
            "dt": system.solver.dt,
            "max_step": system.solver.max_step,
        }
        self.samples = np.empty((start.count, 0, system.size))
        self.crossings = np.empty((start.count, 0, 1 + system.size))
        self.tally_changes = np.empty((0, 0))
        self._add_fed()
        self._add_events(stop)
        self._add_chance()
        self._add_statistics()
        self._add_samples()
        self._add_section()
        self._add_limits()

    def _add_fed(self) -> None:
        if self.shape.fed:
            self.fields["expected"] = -math.inf
            self.settings |= {
                "fed": np.flatnonzero(self.system.fed),
                "enter_fed": compile.kernel("fed.enter"),
                "leave_fed": compile.kernel("fed.leave"),
            }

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
            "actions": [
                action.address for action in self.system.code.actions(self.start.constants)
            ],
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
                "mixing": noise.gain * np.array(noise.mixing),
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
        self.fields["lowest"] = math.inf
        self.settings |= {
            "find_lowest": limits.lowest,
            "limits": len(limits.members),
            "find_falls": compile.kernel("limits.find_falls"),
            "members": np.nonzero(limits.members)[1],
            "first_members": [0, *np.cumsum(limits.members.sum(axis=1))],
            "in_logarithms": in_logarithms(self.system, limits),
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
        fed=bool(system.fed.any()),
    )


def in_logarithms(system: System, limits: Limits) -> np.ndarray:
    """Which populations have only states that are held as logarithms."""
    return ~(limits.members & ~system.logarithmic).any(axis=1)


def _solver_levels(system: System, limits: Limits) -> np.ndarray:
    """(populations, 1 or runs)."""
    levels = np.reshape(limits.levels, (len(limits.members), -1))
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithms = np.fmax(np.log(levels), _LEAST_LOGARITHM)
    signed = (limits.members & ~system.population).any(axis=1, keepdims=True)
    plain = np.where(signed, levels, np.maximum(levels, _LEAST_LEVEL))
    return np.where(in_logarithms(system, limits)[:, None], logarithms, plain)
