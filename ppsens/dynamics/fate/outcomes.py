"""The answers that can be given about a run's fate."""

from dataclasses import dataclass
from enum import Enum, IntEnum

import numpy as np

from ppsens.engine.system import System
from ppsens.model.model import Model


class Outcome(IntEnum):
    """Arrays hold these codes as int8. Those before UNBOUNDED say who persists."""

    COEXISTENCE = 0
    PREDATOR_EXTINCT = 1
    PREY_EXTINCT = 2
    SOME_EXTINCT = 3  # stands for the two above in a model without roles
    ALL_EXTINCT = 4
    UNBOUNDED = 5
    UNDETERMINED = 6
    FAILED = 7


class Regime(IntEnum):
    """How the states that persist move. Arrays hold these codes as int8."""

    STEADY = 0
    CYCLE = 1
    IRREGULAR = 2
    UNDETERMINED = 3


class Aim(Enum):
    """What runs are followed for. Each takes longer than the one before."""

    GLANCE = "who persists, where that is soon clear; for checks beside a study's own runs"
    SURVIVORS = "who persists"
    REGIME = "and how they move"
    ATTRACTOR = "and that this motion lasts, as it is to be described"

    @property
    def regimes(self) -> bool:
        return self in (Aim.REGIME, Aim.ATTRACTOR)


#: The name in tables of each code.
OUTCOMES = tuple(outcome.name.lower() for outcome in Outcome)
REGIMES = tuple(regime.name.lower() for regime in Regime)


@dataclass(frozen=True)
class Fate:
    """Arrays are (runs,) unless they say otherwise, and NaN where they do not apply."""

    outcome: np.ndarray  # of Outcome
    regime: np.ndarray  # of Regime
    persists: np.ndarray  # (states, runs); where the outcome is not bounded, false says nothing
    period: np.ndarray  # of a cycle
    return_rate: np.ndarray  # to a stable equilibrium
    state: np.ndarray  # (states, runs): where the fate became clear, in solver variables
    time: np.ndarray  # and when
    provisional: np.ndarray  # in chaos beside a point of no return, which it may yet fall past


def is_bounded(outcome: np.ndarray) -> np.ndarray:
    """Which runs are known to end on an attractor, so that it is known who persists."""
    return outcome < Outcome.UNBOUNDED


def possible_outcomes(model: Model) -> list[str]:
    other = {"some_extinct"} if model.roles else {"predator_extinct", "prey_extinct"}
    return [name for name in OUTCOMES if name not in other]


def outcome_of(system: System, persists: np.ndarray) -> np.ndarray:
    """The outcome of each run, from which of its states persist."""
    model = system.model
    outcome = np.full(persists.shape[1], Outcome.ALL_EXTINCT, np.int8)
    if not model.roles:
        populations = persists[system.population]
        outcome[populations.any(axis=0)] = Outcome.SOME_EXTINCT
        outcome[populations.all(axis=0)] = Outcome.COEXISTENCE
        return outcome

    rows = {role: [model.states.index(x) for x in states] for role, states in model.roles.items()}
    prey = persists[rows["prey"]].any(axis=0)
    predator = persists[rows["predator"]].any(axis=0)
    outcome[prey] = Outcome.PREDATOR_EXTINCT
    outcome[predator] = Outcome.PREY_EXTINCT
    outcome[prey & predator] = Outcome.COEXISTENCE
    return outcome
