"""Many runs of one system: all that other layers see of the solvers.

An ensemble is a snapshot. `advance`, `take`, `changed` and `moved_to` each give a new one, so any
moment can be gone back to and continued in several ways.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ppsens.engine import legs
from ppsens.engine.compile import Constants
from ppsens.engine.legs import Leg
from ppsens.engine.luck import Luck
from ppsens.engine.observers import Limits, Observers, PerRun, Samples, Section, Statistics
from ppsens.engine.program import INPUT
from ppsens.engine.record import SAME_TIME
from ppsens.engine.status import Status
from ppsens.engine.system import System
from ppsens.model.expr import Evaluator
from ppsens.model.terms import CATCH

__all__ = ["Ensemble", "Leg"]


@dataclass(frozen=True)
class Ensemble:
    """Arrays have runs on their last axis."""

    system: System
    values: Mapping[str, PerRun]  # of every parameter
    t: np.ndarray
    y: np.ndarray  # (states, runs), in solver variables
    status: np.ndarray
    memory: Mapping[str, np.ndarray]  # the variables that events keep
    # The rest is the engine's own.
    constants: Constants
    stiff: np.ndarray  # which runs are under the stiff method
    luck: Luck | None
    lasting: Mapping[str, np.ndarray]  # fields of the record: the clocks of events and noise

    @classmethod
    def start(
        cls, system: System, inputs: Mapping[str, PerRun], count: int, luck: Luck | None = None
    ) -> Ensemble:
        """`count` runs at time 0. `inputs` overrides parameters and initial values."""
        values = system.values(inputs)
        x = system.model.start(inputs, count)
        first = [event.first for event in system.terms.events]
        return cls(
            system,
            values,
            t=np.zeros(count),
            y=system.to_solver(x),
            status=np.full(count, Status.OK, np.int8),
            memory=_fresh_memory(system, values, x),
            constants=system.code.constants(values, count),
            stiff=np.full(count, system.solver.method == "stiff"),
            luck=luck,
            lasting={"due": np.repeat(np.reshape(first, (-1, 1)), count, axis=1)} if first else {},
        )

    @property
    def count(self) -> int:
        return len(self.t)

    @property
    def states(self) -> np.ndarray:
        """(states, runs), in the model's own variables."""
        return self.system.to_natural(self.y)

    @property
    def shocks(self) -> np.ndarray:
        """(states, runs): the sum of the noise's shocks to each state's logarithm so far."""
        return self.lasting["wander"] if self.system.terms.noise else np.zeros_like(self.y)

    def take(self, runs: np.ndarray) -> Ensemble:
        """The runs that a mask marks, or those at these positions, which may repeat."""
        positions = np.flatnonzero(runs) if runs.dtype == bool else runs

        def pick(array: np.ndarray) -> np.ndarray:
            return array.take(positions, axis=-1)

        values = dict(self.values)
        for name in self.system.varying & values.keys():
            if isinstance(value := values[name], np.ndarray) and value.ndim:
                values[name] = pick(value)
        return Ensemble(
            self.system,
            values,
            t=pick(self.t),
            y=pick(self.y),
            status=pick(self.status),
            memory={name: pick(array) for name, array in self.memory.items()},
            constants=self.constants._replace(own=pick(self.constants.own)),
            stiff=pick(self.stiff),
            luck=self.luck and self.luck.take(positions),
            lasting={name: pick(array) for name, array in self.lasting.items()},
        )

    @classmethod
    def join(cls, parts: Sequence[Ensemble]) -> Ensemble:
        """The runs of all the parts, which have one system and differ in the same inputs."""
        first = parts[0]

        def glue(arrays: Iterable[PerRun]) -> np.ndarray:
            return np.concatenate(list(arrays), axis=-1)

        values = dict(first.values)
        for name in first.system.varying & values.keys():
            if np.ndim(values[name]):
                values[name] = glue(part.values[name] for part in parts)
        return cls(
            first.system,
            values,
            t=glue(part.t for part in parts),
            y=glue(part.y for part in parts),
            status=glue(part.status for part in parts),
            memory={name: glue(part.memory[name] for part in parts) for name in first.memory},
            constants=first.constants._replace(own=glue(part.constants.own for part in parts)),
            stiff=glue(part.stiff for part in parts),
            luck=first.luck and Luck.join([part.luck for part in parts if part.luck]),
            lasting={name: glue(part.lasting[name] for part in parts) for name in first.lasting},
        )

    def changed(
        self, *, y: np.ndarray | None = None, t: PerRun | None = None, revive: bool = True
    ) -> Ensemble:
        """The runs put at other states (in solver variables) or times.

        With `revive`, those that had failed may go on.
        """
        if t is not None and self.system.terms.ticking:
            raise ValueError("runs with events or noise cannot be moved in time")
        return replace(
            self,
            y=self.y if y is None else y,
            t=self.t if t is None else np.full(self.count, t, float),
            status=np.full(self.count, Status.OK, np.int8) if revive else self.status,
        )

    def remembering(self, values: Mapping[str, PerRun]) -> Ensemble:
        """The runs with other values in their memory."""
        changes = {name: np.full(self.count, value, float) for name, value in values.items()}
        return replace(self, memory={**self.memory, **changes})

    def moved_to(self, system: System) -> Ensemble:
        """The same runs under another system of the model: a tighter solver, or other events.

        Memory and noise go on where both systems have them. Events go on from their next time.
        """
        memory = _fresh_memory(system, self.values, self.states)
        memory |= {name: self.memory[name] for name in memory.keys() & self.memory.keys()}
        y = self.y
        if not np.array_equal(system.logarithmic, self.system.logarithmic):
            both = system.logarithmic & self.system.logarithmic  # which may be of any depth
            y = np.where(both[:, None], y, system.to_solver(self.states))
        events = system.terms.events
        first = np.reshape([event.first for event in events], (-1, 1))
        every = np.reshape([event.every for event in events], (-1, 1))
        fired = np.maximum(np.floor((self.t * (1 + SAME_TIME) - first) / every) + 1, 0)
        return replace(
            self,
            system=system,
            y=y,
            memory=memory,
            constants=system.code.constants(self.values, self.count),
            lasting={**self.lasting, "fired": fired, "due": first + fired * every},
        )

    def jacobian(self) -> np.ndarray:
        """(runs, states, states), in solver variables and under an adaptive method."""
        names = [name for name, _ in self.system.terms.memory]
        fields = {
            "clock": self.t[None],
            INPUT: self.y,
            "memory": np.array([self.memory[name] for name in names]),
            "constants": self.constants.own,
            "shared": self.constants.shared,
        }
        return self.system.code.local_jacobian(fields)

    def advance(
        self,
        to: PerRun,
        *,
        statistics: Statistics | None = None,
        samples: Samples | None = None,
        section: Section | None = None,
        limits: Limits | None = None,
        budget: PerRun | None = None,
    ) -> Leg:
        """Take each run to its time in `to`, within `budget` steps (by default the solver's).

        A run that fails stops where it is, and one that had failed before does not move. Events
        that are due at `to` have fired. Under noise, `to` and samples must end steps of the noise.
        """
        if samples and not len(samples.times):
            samples = None
        return legs.travel(self, to, Observers(statistics, samples, section, limits), budget)


def _fresh_memory(
    system: System, values: Mapping[str, PerRun], x: np.ndarray
) -> dict[str, np.ndarray]:
    """From the states x, in the model's own variables."""
    terms = system.terms
    if not terms.events:
        return {}
    known = {**values, **dict(zip(system.model.states, x, strict=True))}
    first = Evaluator([formula for _, formula in terms.memory])(known, x.shape[1])
    memory = {name: row for (name, _), row in zip(terms.memory, first, strict=True)}
    if terms.keeps_catch:
        memory[CATCH.value] = np.zeros(x.shape[1])
    return memory
