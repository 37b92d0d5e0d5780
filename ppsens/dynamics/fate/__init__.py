"""The long-run fate of runs: which populations persist, and whether they rest, cycle or wander.

A threshold at the end time would take a trough for extinction and miss a slow decline. So `follow`
simulates on, in ever longer stretches, until one of the `rules` can account for every state.

A *window* is a stretch of the run alone. A *survey* is one in blocks (`course`), beside copies that
keep a group of states rare (`growth`).
"""

from ppsens.dynamics.fate.follow import Decider, decide, survivors
from ppsens.dynamics.fate.outcomes import (
    OUTCOMES,
    REGIMES,
    Aim,
    Fate,
    Outcome,
    Regime,
    is_bounded,
    possible_outcomes,
)

__all__ = [
    "OUTCOMES",
    "REGIMES",
    "Aim",
    "Decider",
    "Fate",
    "Outcome",
    "Regime",
    "decide",
    "is_bounded",
    "possible_outcomes",
    "survivors",
]
