"""Following runs under noise, where nothing rests or repeats, through ever longer surveys."""

import math
from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate.outcomes import Aim
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.fate.rules import wandering
from ppsens.dynamics.fate.rules.wandering import Request
from ppsens.dynamics.fate.standing import SHARE_OF_LAST_STEPS, Standing, undecided
from ppsens.dynamics.fate.verdict import Decisions

# Some models never give an answer. So where many runs are slow to, a few are followed first, and
# the rest only if enough of those were decided.
_SURVEYS_BEFORE_SCOUTING = 4
_WORTH_SCOUTING = 256
_SCOUTS = 32
_LEAST_SCOUTS_DECIDED = 4

_LEAST_WORTH_SURVEYING = 0.5  # of the last survey's length


@dataclass(frozen=True)
class _Surveying(RunRecord):
    runs: Pending
    standing: Standing
    length: np.ndarray  # of the next survey


def follow(runs: Pending, decisions: Decisions) -> None:
    left = _Surveying(runs, Standing.none(runs), runs.first_length)
    left = _keep_surveying(left, decisions, _SURVEYS_BEFORE_SCOUTING)
    if left.runs.count > _WORTH_SCOUTING:
        first = np.arange(left.runs.count) < _SCOUTS
        scouts = left.subset(first)
        _keep_surveying(scouts, decisions)
        if decisions.made(scouts.runs).sum() < _LEAST_SCOUTS_DECIDED:
            return
        left = left.subset(~first)
    _keep_surveying(left, decisions)


def _keep_surveying(left: _Surveying, decisions: Decisions, most: float = math.inf) -> _Surveying:
    """The runs that are still open after at most so many more surveys."""
    while left.runs.count and most > 0:
        runs = left.runs
        request = Request(left.length, np.zeros(runs.count, bool), left.standing.known)
        surveyed = wandering.judge(runs, request, regimes=False)
        standing = left.standing.after(surveyed.verdict, surveyed.known)
        going = decisions.note_stops(surveyed.runs) & ~surveyed.known.community.hopeless
        going = undecided(runs, surveyed.runs, standing, going, decisions, Aim.SURVIVORS)
        # What follows a collapse is soon clear, however long it was in coming.
        steps = runs.budget - surveyed.runs.budget
        affordable = SHARE_OF_LAST_STEPS * surveyed.runs.budget / steps
        longer = np.minimum(2, affordable) * (surveyed.runs.ensemble.t - runs.ensemble.t)
        length = np.where(surveyed.upset, runs.first_length, longer)
        going &= surveyed.upset | (affordable > _LEAST_WORTH_SURVEYING)
        left = _Surveying(surveyed.runs, standing, length).subset(going)
        most -= 1
    return left
