"""The attractors of a bifurcation diagram, found by simulation from several starts."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.bifurcations import Kind
from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.cycles.face import is_forced
from ppsens.dynamics.fate import Regime
from ppsens.dynamics.fate.structure import forcing_period
from ppsens.simulation.axes import Axis
from ppsens.simulation.problem import Problem
from ppsens.studies.bifurcation.attractors import Scout, Sighting
from ppsens.studies.bifurcation.fates import Fates
from ppsens.studies.bifurcation.settings import Settings

# As shares of the range.
# A cycle grows as the root of the distance from its Hopf point, so that takes more values to draw.
_NEAR_HOPF = np.array([0.001, 0.002, 0.004, 0.007, 0.012, 0.02])
_ON_BIFURCATION = 2e-4  # here a run takes for ever to settle, and has nothing to add

_SCATTERED_STARTS = 3
_SCATTER_DECADES = (-1, 0.5)  # from the model's start
_IN_PLACE_OF_ZERO = 0.01  # of the largest start, so that a state that starts absent is tried too

# A run starts this far, as a share of each state, from an unstable focus.
_KICK = 0.03
# From beside a focus that barely repels, it would never get out to its cycle.
_WEAK_FOCUS = 1e-3  # the real part, as a share of the eigenvalue
_HARD_KICK = 0.4
_INVADER = 1e-4  # of its usual start, for a population that is absent from the focus


@dataclass(frozen=True)
class CycleSearch:
    grid: np.ndarray  # the values that were tried
    sightings: list[Sighting]  # in order of the parameter
    outcome: np.ndarray  # of every run
    fates: Fates  # of the runs from the first starts, those from the model's own start first

    @property
    def own(self) -> Fates:
        """Of the run from the model's own start at each value."""
        return self.fates.take(np.arange(len(self.grid)))

    @property
    def neutral(self) -> list[float]:
        """The values at which each start keeps a cycle of its own."""
        return sorted({sighting.value for sighting in self.sightings if sighting.neutral})

    @property
    def attractors(self) -> list[Sighting]:
        neutral = self.neutral
        return [s for s in self.sightings if s.regime != Regime.CYCLE or s.value not in neutral]

    @property
    def stable(self) -> list[Sighting]:
        """The cycles among the attractors."""
        return [sighting for sighting in self.attractors if sighting.regime == Regime.CYCLE]

    @property
    def irregular(self) -> list[float]:
        return [s.value for s in self.sightings if s.regime == Regime.IRREGULAR]


class _Starts(NamedTuple):
    values: np.ndarray  # (runs,), of the parameter
    x: np.ndarray  # (states, runs)


def find_cycles(scout: Scout, settings: Settings, whole: Diagram) -> CycleSearch:
    grid = _grid(settings.axis, settings.points, whole)
    if is_forced(scout.system):
        # At an end of the range the forcing may have a period, or a frequency, of 0.
        with np.errstate(all="ignore"):
            grid = grid[forcing_period(scout.start(grid)) > 0]
    starts = _starts(scout.problem, scout.name, whole, grid)
    reached = scout.reach(*starts)
    fates = Fates(starts.values, reached.outcome, reached.persists)
    return CycleSearch(grid, reached.fresh, reached.outcome, fates)


def _grid(axis: Axis, points: int, whole: Diagram) -> np.ndarray:
    """Evenly spaced values, with more beside each Hopf point and none on any bifurcation."""
    hopfs = np.array([point.value for point in whole.bifurcations if point.kind == Kind.HOPF])
    near = hopfs[:, None] + axis.width * np.concatenate([-_NEAR_HOPF, _NEAR_HOPF])
    near = near[(near > axis.low) & (near < axis.high)]
    grid = np.union1d(np.linspace(axis.low, axis.high, points), near)
    critical = np.array([point.value for point in whole.bifurcations])
    return grid[(abs(grid[:, None] - critical) >= _ON_BIFURCATION * axis.width).all(axis=1)]


def _starts(problem: Problem, name: str, whole: Diagram, grid: np.ndarray) -> _Starts:
    """At each value: the model's own start, some scattered round it, and one beside each focus."""
    own = problem.model.start({name: grid}, len(grid))
    usual = np.where(own != 0, own, _IN_PLACE_OF_ZERO * abs(own).max())
    random = np.random.default_rng(problem.seed)
    parts = [_Starts(grid, own)]
    for _ in range(_SCATTERED_STARTS):
        parts.append(_Starts(grid, usual * 10 ** random.uniform(*_SCATTER_DECADES, own.shape)))
    parts += _beside_unstable_foci(whole, grid, usual)
    return _Starts(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def _beside_unstable_foci(whole: Diagram, grid: np.ndarray, usual: np.ndarray) -> Iterator[_Starts]:
    for branch in whole.branches:
        for a, b in pairwise(branch.points):
            spirals_out = ((a.inner.real > 0) & (a.inner.imag != 0)).any()
            if not spirals_out or a.value == b.value:
                continue
            share = (grid - a.value) / (b.value - a.value)
            inside = (share >= 0) & (share < 1)
            x = a.x[:, None] + share[inside] * (b.x - a.x)[:, None]
            leading = a.inner[0]
            kick = _KICK if leading.real > _WEAK_FOCUS * abs(leading) else _HARD_KICK
            kicked = np.where(x != 0, x * (1 + kick), _INVADER * usual[:, inside])
            yield _Starts(grid[inside], kicked)
