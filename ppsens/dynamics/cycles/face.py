"""Simulating an orbit's segments on a face, where certain populations are absent."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ppsens.dynamics import conservation
from ppsens.dynamics.cycles.orbit import Orbit
from ppsens.dynamics.fate.levels import from_levels, to_levels
from ppsens.dynamics.fate.structure import forcing_period, structure_of
from ppsens.dynamics.shooting import exactly, linearise
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import Statistics
from ppsens.engine.status import Status
from ppsens.engine.system import System
from ppsens.model import forcing

# Shares of the range at which nothing holds by chance, as it may at round numbers.
ODD_PLACES = np.array([1 / np.pi, 1 / np.sqrt(2)])

_NEAR_RANGE_END = 1e-4  # as a share of the range
_LEAST_VALUE_UNIT = 1e-2  # of the range: the parameter is nudged in proportion to its size above it


def is_forced(system: System) -> bool:
    """Whether the equations read the clock. A catch that does moves no orbit."""
    return not forcing.analyse(system.equations, system.model.states).autonomous


@dataclass(frozen=True)
class Family:
    """A system for each value of one parameter, from `low` to `high`."""

    system: System
    parameter: str
    low: float
    high: float
    typical: np.ndarray  # (states,): a size that each commonly has, above zero
    folds: tuple[float, ...] = ()  # the values at which equilibria appear, where a cycle may end

    @property
    def width(self) -> float:
        return self.high - self.low

    @cached_property
    def forced(self) -> bool:
        return is_forced(self.system)

    @cached_property
    def groups(self) -> list[np.ndarray]:
        """Masks of the states that can be rare only together, the smallest groups first."""
        return sorted(structure_of(self.system).groups, key=np.count_nonzero)

    @cached_property
    def totals(self) -> np.ndarray:
        """(totals, states): the weights of those that are conserved throughout the range."""
        values = self.low + self.width * ODD_PLACES
        return conservation.totals(self.system, {self.parameter: values}, len(values))[:, :, 0]

    def runs(self, values: np.ndarray) -> Ensemble:
        """One for each of these values of the parameter, at the model's start."""
        return Ensemble.start(exactly(self.system), {self.parameter: values}, len(values))

    def clock(self, runs: Ensemble) -> np.ndarray:
        """The unit of each run's spans: the period of its forcing, or else 1."""
        return forcing_period(runs) if self.forced else np.ones(runs.count)

    def is_near_an_end(self, value: float) -> bool:
        """Where a rate of 0 often leaves no cycle to find, and nothing is lost by that."""
        return min(value - self.low, self.high - value) < _NEAR_RANGE_END * self.width

    def value_unit(self, value: float) -> float:
        """In which the parameter is nudged, for derivatives."""
        return float(np.clip(abs(value), _LEAST_VALUE_UNIT * self.width, self.width))

    def to_levels(self, y: np.ndarray) -> np.ndarray:
        return to_levels(self.system, y, self.typical[:, None])

    def from_levels(self, levels: np.ndarray) -> np.ndarray:
        return from_levels(self.system, levels, self.typical[:, None])

    def natural(self, levels: np.ndarray) -> np.ndarray:
        """(states,), in the model's own variables."""
        return self.system.to_natural(self.from_levels(levels[:, None]))[:, 0]

    def travel(
        self,
        levels: np.ndarray,
        values: np.ndarray,
        opens: np.ndarray,
        durations: np.ndarray,
        *,
        ranges: bool = False,
    ) -> "Passage":
        """Take runs from `levels`, (states, runs), through their durations. Times are in clocks."""
        runs = self.runs(values)
        clock = self.clock(runs)
        t = opens * clock if self.forced else np.zeros(runs.count)
        stop = t + durations * clock
        sound = np.isfinite(stop) & ~np.isnan(levels).any(axis=0)
        t = np.where(sound, t, 0.0)
        stop = np.where(sound, stop, 0.0)
        statistics = Statistics(t, stop, extrema=True) if ranges else None
        runs = runs.changed(y=self.from_levels(levels), t=t)
        leg = runs.advance(stop, statistics=statistics)
        sound &= leg.end.status == Status.OK
        ends = np.where(sound, self.to_levels(leg.end.y), np.nan)
        if not ranges:
            return Passage(ends, ends, ends, clock)
        return Passage(ends, self.to_levels(leg.low), self.to_levels(leg.high), clock)


class Passage(NamedTuple):
    """Levels, (states, runs). The ends of a run that failed are NaN."""

    ends: np.ndarray
    low: np.ndarray  # on the way, if ranges were asked for
    high: np.ndarray
    clock: np.ndarray  # (runs,)


class Segments(NamedTuple):
    """Where each segment ends, in levels of the present states, and the derivatives of that."""

    ends: np.ndarray  # (nodes, states)
    by_start: np.ndarray  # (nodes, states, states)
    by_span: np.ndarray  # (nodes, states)
    by_value: np.ndarray  # (nodes, states)


class Totals(NamedTuple):
    """The conserved totals of a face, each as a share of its terms at the first node."""

    excess: np.ndarray  # (totals,): at the first node, over that of the model's start
    by_value: np.ndarray  # (totals,): its derivative by the parameter
    slopes: np.ndarray  # (totals, present states, nodes): by the levels


@dataclass(frozen=True)
class Face:
    family: Family
    present: np.ndarray  # (states,) of bool

    @cached_property
    def absent_groups(self) -> list[np.ndarray]:
        return [group for group in self.family.groups if not (group & self.present).any()]

    @cached_property
    def _own_totals(self) -> list[int]:
        """The rows of the family's totals that are independent among the present states."""
        rows: list[int] = []
        for row in range(len(self.family.totals)):
            if np.linalg.matrix_rank(self.family.totals[[*rows, row]] * self.present) > len(rows):
                rows.append(row)
        return rows

    def totals(self, orbit: Orbit) -> Totals:
        family = self.family
        system = family.system
        if not self._own_totals:
            return Totals(np.empty(0), np.empty(0), np.empty((0, *orbit.levels.T.shape)))
        x = system.to_natural(family.from_levels(self.whole(orbit.levels.T)))

        def weights_at(values: np.ndarray) -> np.ndarray:
            inputs = {family.parameter: values}
            return conservation.continued(system, inputs, len(values), family.totals)[
                self._own_totals
            ]

        def excess(values: np.ndarray) -> np.ndarray:
            start = system.model.start({family.parameter: values[0]}, values.size)
            return conservation.amounts(weights_at(values[0]), x[:, :1] - start)

        value = np.array([[orbit.value]])
        unit = family.value_unit(orbit.value)
        over, by_value = linearise(excess, value, np.array([[unit]]))
        slopes = weights_at(value[0]) * np.where(
            system.population[:, None], x, family.typical[:, None]
        )
        sizes = abs(slopes[:, :, 0]).sum(axis=1)
        slopes = slopes[:, self.present] / sizes[:, None, None]
        return Totals(over[:, 0] / sizes, by_value[:, 0, 0] / (unit * sizes), slopes)

    def whole(self, levels: np.ndarray) -> np.ndarray:
        """(states, runs), from the levels of the present states alone."""
        whole = np.full((len(self.present), levels.shape[1]), -np.inf)
        whole[self.present] = levels
        return whole

    def go(
        self, orbit: Orbit, nodes: np.ndarray, durations: np.ndarray, *, ranges: bool = False
    ) -> Passage:
        """From the nodes at these positions, for these durations."""
        levels = self.whole(orbit.levels[nodes].T)
        values = np.full(len(nodes), orbit.value)
        return self.family.travel(levels, values, orbit.times[nodes], durations, ranges=ranges)

    def segments(self, orbit: Orbit) -> Segments:
        family = self.family

        def travel(inputs: np.ndarray) -> np.ndarray:
            opens = np.resize(orbit.times[:-1], inputs.shape[1])
            levels = self.whole(inputs[:-2])
            return family.travel(levels, inputs[-1], opens, np.exp(inputs[-2])).ends[self.present]

        inputs = np.vstack([orbit.levels.T, orbit.spans, np.full(orbit.nodes, orbit.value)])
        value_unit = family.value_unit(orbit.value)
        units = np.ones_like(inputs)
        units[-1] = value_unit
        ends, slopes = linearise(travel, inputs, units)
        slopes = slopes.transpose(2, 0, 1)
        return Segments(ends.T, slopes[:, :, :-2], slopes[:, :, -2], slopes[:, :, -1] / value_unit)
