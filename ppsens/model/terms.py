"""What a study may add to a model's equations: memory, events that change it, and noise.

A harvest policy, a pulse and a catch record are all "stop at a time, change something, go on".
Everything here is a formula or a number, so the engine needs to know of none of them. Names that
are not the user's begin with "#", which a user's cannot.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ppsens.model.expr import ZERO, Expr, substitute, sym

#: The catch since an event last set this. It is integrated only if some event does.
CATCH = sym("#catch")
#: How many times the event has fired before.
FIRED = sym("#fired")
_ROUND_OFF = 1e-9  # in a count of ticks


def draw(number: int) -> Expr:
    """A standard normal number, fresh at each firing. Events with the same times share them."""
    return sym(f"#draw{number}")


def recalled(variable: str) -> Expr:
    """The population whose logarithm is in this variable of the memory, however small it is."""
    return sym(f"#recalled:{variable}")


@dataclass(frozen=True)
class Event:
    """Changes made at `first`, and `every` so often after that.

    A change sets a state, a variable of the memory, or CATCH. All use the values from before it.
    """

    first: float
    every: float
    changes: tuple[tuple[str, Expr], ...]
    draws: int = 0  # the changes may use draw(0) up to this
    tallies: tuple[str, ...] = ()  # variables to be summed over the runs after each firing

    def firings(self, until: float) -> int:
        return max(math.floor((until - self.first) / self.every + _ROUND_OFF) + 1, 0)


@dataclass(frozen=True)
class Noise:
    """Multiplicative Itô noise, dX = f dt + X * (mixing @ dW), in `steps` steps to a `period`.

    A run's random numbers are counted afresh in each period. Events have those before
    `first_draw`. Each step then has one for each source, and one for each limit that is watched.
    """

    mixing: tuple[tuple[float, ...], ...]  # (states, sources)
    period: float
    steps: int
    first_draw: int
    draws_per_step: int
    gain: float = 1.0  # on the shocks alone: logarithms keep the drift that they have without it

    @property
    def dt(self) -> float:
        return self.period / self.steps

    @cached_property
    def covariance(self) -> np.ndarray:
        """(states, states), of the logarithms and per unit time."""
        return np.einsum("is,js->ij", self.mixing, self.mixing)


@dataclass(frozen=True)
class Motion:
    """Equations in place of a model's own, which may use the memory."""

    rates: tuple[Expr, ...]
    catch: Expr
    smooth: bool  # whether there is no kink in the states, other than at zero
    #: States that a removal can empty in finite time, which a logarithm could not show. The rates
    #: themselves must stop them at zero.
    exhaustible: tuple[str, ...] = ()
    # Under a fixed-step scheme:
    next_state: tuple[Expr, ...] = ()
    step_catch: Expr = ZERO  # the mean catch per unit time over the step


@dataclass(frozen=True)
class Terms:
    motion: Motion | None = None
    #: Variables that only events change, with their first values in states and parameters.
    memory: tuple[tuple[str, Expr], ...] = ()
    events: tuple[Event, ...] = ()  # at the same moment, they fire in this order
    noise: Noise | None = None

    @property
    def ticking(self) -> bool:
        return bool(self.events or self.noise)

    @property
    def shortest_tick(self) -> float:
        spacings = [event.every for event in self.events]
        return min([*spacings, self.noise.dt if self.noise else math.inf])

    @property
    def random(self) -> bool:
        return bool(self.noise) or any(event.draws for event in self.events)

    def exaggerated(self, gain: float) -> "Terms":
        """With every random number `gain` times as large."""
        events = []
        for event in self.events:
            larger = {draw(k).value: gain * draw(k) for k in range(event.draws)}
            changes = [(name, substitute([new], larger)[0]) for name, new in event.changes]
            events.append(replace(event, changes=tuple(changes)))
        noise = self.noise and replace(self.noise, gain=gain)
        return replace(self, events=tuple(events), noise=noise)

    @cached_property
    def keeps_catch(self) -> bool:
        return any(name == CATCH.value for event in self.events for name, _ in event.changes)

    @cached_property
    def tallies(self) -> dict[str, int]:
        """The position of the event that tallies each variable."""
        return {name: i for i, event in enumerate(self.events) for name in event.tallies}


NO_TERMS = Terms()
