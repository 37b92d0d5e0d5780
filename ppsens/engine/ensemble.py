"""Many runs of one system: all that other layers see of the solvers.

An ensemble is a snapshot. `advance`, `take` and `changed` each give a new one, so any moment can
be gone back to and continued in several ways.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ppsens.engine import batch, layout
from ppsens.engine.observers import PerRun, Samples, Section, Statistics
from ppsens.engine.status import Status
from ppsens.engine.system import System


@dataclass(frozen=True)
class Ensemble:
    """Arrays have runs on their last axis."""

    system: System
    values: Mapping[str, PerRun]  # of every parameter
    constants: np.ndarray  # (constants, runs): the parts of formulas that no run changes
    t: np.ndarray
    y: np.ndarray  # (states, runs), in solver variables
    status: np.ndarray
    stiff: np.ndarray  # which runs are under the stiff method

    @classmethod
    def start(cls, system: System, inputs: Mapping[str, PerRun], count: int) -> Ensemble:
        """`count` runs at time 0. `inputs` overrides parameters and initial values."""
        values = system.values(inputs)
        return cls(
            system,
            values,
            system.constants(values, count),
            np.zeros(count),
            system.to_solver(system.model.start(inputs, count)),
            np.full(count, Status.OK, np.int8),
            np.full(count, system.solver.method == "stiff"),
        )

    @property
    def count(self) -> int:
        return len(self.t)

    @property
    def states(self) -> np.ndarray:
        """(states, runs), in the model's own variables."""
        return self.system.to_natural(self.y)

    def take(self, runs: np.ndarray) -> Ensemble:
        """The runs that a mask marks, or those at these positions, which may repeat."""
        at = np.flatnonzero(runs) if runs.dtype == bool else runs
        values = {k: np.take(v, at) if np.ndim(v) else v for k, v in self.values.items()}
        arrays = (self.constants, self.t, self.y, self.status, self.stiff)
        return Ensemble(self.system, values, *(array.take(at, axis=-1) for array in arrays))

    @classmethod
    def join(cls, parts: Sequence[Ensemble]) -> Ensemble:
        """The runs of all the parts, which have one system and differ in the same inputs."""
        values = {
            name: np.concatenate([part.values[name] for part in parts]) if np.ndim(value) else value
            for name, value in parts[0].values.items()
        }
        return cls(
            parts[0].system,
            values,
            constants=np.concatenate([part.constants for part in parts], axis=-1),
            t=np.concatenate([part.t for part in parts]),
            y=np.concatenate([part.y for part in parts], axis=-1),
            status=np.concatenate([part.status for part in parts]),
            stiff=np.concatenate([part.stiff for part in parts]),
        )

    def changed(self, *, y: np.ndarray | None = None, t: PerRun | None = None) -> Ensemble:
        """The runs put at other states (in solver variables) or times. Any failure is forgotten."""
        return replace(
            self,
            y=self.y if y is None else y,
            t=self.t if t is None else np.full(self.count, t, float),
            status=np.full(self.count, Status.OK, np.int8),
        )

    def moved_to(self, system: System) -> Ensemble:
        """The same runs under another system with the same variables, such as a tighter solver."""
        return replace(self, system=system, constants=system.constants(self.values, self.count))

    def advance(
        self,
        to: PerRun,
        *,
        statistics: Statistics | None = None,
        samples: Samples | None = None,
        section: Section | None = None,
        budget: PerRun | None = None,
    ) -> Leg:
        """Take each run to its time in `to`, within `budget` steps (by default the solver's).

        A run that fails stops where it is, and one that had failed before does not move.
        """
        sound = self.status == Status.OK
        plan = batch.Leg(self.t, np.where(sound, to, self.t), budget=budget)
        if statistics:
            plan.window = (statistics.opens, statistics.closes)
            plan.catch, plan.means = statistics.catch, statistics.means
            plan.extrema = statistics.extrema
        if samples:
            plan.times, plan.origin, plan.spacing = samples.times, samples.origin, samples.spacing
        if section:
            plan.watch, plan.level, plan.ring = section.state, section.level, section.keep
            plan.direction, plan.stop_at_crossing = section.direction, section.stops
        done = batch.Batch(self.system, self.constants, self.y, plan, self.stiff)
        status = np.where(sound, done.status, self.status)
        end = replace(self, t=done.t, y=done.y, status=status, stiff=done.stiff)
        ring = done.crossings().T
        return Leg(
            end,
            done.steps,
            done.flags == layout.HELD,
            done.sizes,
            done.low,
            done.high,
            done.integrals,
            done.catch,
            done.samples.T,
            done.crossed,
            ring[0],
            ring[1:],
        )


@dataclass(frozen=True)
class Leg:
    """Where an ensemble got to, and what was seen on the way. States are in solver variables.

    A field holds nothing meaningful unless its observer was asked for.
    """

    end: Ensemble
    steps: np.ndarray  # attempted
    held: np.ndarray  # whether a population had to be stopped at zero
    sizes: np.ndarray  # (states, runs): the start of a logarithmic state, the peak of any other
    # Statistics:
    low: np.ndarray  # (states, runs)
    high: np.ndarray
    integrals: np.ndarray  # (states, runs), of the model's own variables
    catch: np.ndarray  # its integral
    # Samples:
    samples: np.ndarray  # (states, times, runs); NaN at times that a run did not reach
    # Section:
    crossed: np.ndarray  # how many times
    crossing_times: np.ndarray  # (keep, runs): the latest first, padded with NaN
    crossing_states: np.ndarray  # (states, keep, runs)
