"""How a run ended, what that means, and what the user can do about it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Status(IntEnum):
    """Arrays of statuses hold these codes as int8. Tables show the name in lower case."""

    OK = 1
    STEP_LIMIT = 2
    BLEW_UP = 3
    STALLED = 4
    INVALID = 5
    NEGATIVE = 6
    UNDERFLOW = 7


class Trouble(NamedTuple):
    """`meaning` completes the sentence "12 runs ...", and `remedy` is a sentence."""

    meaning: str
    remedy: str


TROUBLES = {
    Status.STEP_LIMIT: Trouble(
        "used up their steps before the end",
        "Raise solver.max_steps, or smooth any switch that a state slides along.",
    ),
    Status.BLEW_UP: Trouble(
        "grew without limit before the end",
        "Add a limit to growth, narrow the ranges or shorten time.end.",
    ),
    Status.STALLED: Trouble(
        "needed steps too short to represent",
        "Look for a denominator that reaches zero.",
    ),
    Status.INVALID: Trouble(
        "met a formula with no value, such as 0/0 or the root of a negative number",
        "Check the formulas over the whole range of the inputs.",
    ),
    Status.NEGATIVE: Trouble(
        "were driven below zero by the fixed-step scheme",
        "Shorten solver.dt, or use solver.method=nsfd or auto.",
    ),
    Status.UNDERFLOW: Trouble(
        "had a population recover from below 1e-270, where its size was lost",
        "Use solver.method=auto, and fix at 0 any quota or immigration that is 0 in these runs.",
    ),
}
#: The name in tables of each code. No status has the code 0.
STATUS_NAMES = ("", *(status.name.lower() for status in Status))


def gave_up(status: np.ndarray) -> np.ndarray:
    """Which runs the solver could not follow. Growth without limit is an answer, not a failure."""
    return (status != Status.OK) & (status != Status.BLEW_UP)
