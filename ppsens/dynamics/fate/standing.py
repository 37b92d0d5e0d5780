"""The verdict that stands on each run, and when it is convincing."""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate.outcomes import Aim, Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.fate.rules.wandering import Known
from ppsens.dynamics.fate.verdict import Decisions, Verdict
from ppsens.dynamics.fate.window import (
    HORIZON,
    STEPS_FOR_ANOTHER,
)

# In first windows.
_TREND_HORIZON = 1e3  # equations with a trend in t are not judged sooner, as it may yet tell
_GIVE_UP = 4 * HORIZON  # leaves room for one window that ends beyond the horizon

_LASTING_CHAOS = 4  # surveys in a row, where it matters that chaos is no long transient
# A run that is out of steps keeps its standing verdict, if this many stretches in a row gave it.
_AGREED_WHEN_SPENT = 2
#: Where few steps are left, a survey is planned to take this share of them.
SHARE_OF_LAST_STEPS = 0.8


@dataclass(frozen=True)
class Standing(RunRecord):
    """The latest verdict on each run."""

    verdict: Verdict
    agreed: np.ndarray  # how many stretches in a row gave it
    known: Known

    @classmethod
    def none(cls, runs: Pending) -> "Standing":
        shape = (runs.system.size, runs.count)
        return cls(Verdict.none(*shape), np.zeros(runs.count, int), Known.nothing(*shape))

    def after(self, verdict: Verdict, known: Known) -> "Standing":
        streak = np.where(verdict.agrees_with(self.verdict), self.agreed + 1, 1)
        return Standing(verdict, np.where(verdict.found, streak, 0), known)


def undecided(
    before: Pending,
    runs: Pending,
    standing: Standing,
    going: np.ndarray,
    decisions: Decisions,
    aim: Aim,
) -> np.ndarray:
    """Record the verdicts that are convincing, and return the runs that are to be followed on."""
    verdict = standing.verdict
    convincing = verdict.found & (standing.agreed >= verdict.windows)
    if aim is not Aim.SURVIVORS:
        convincing &= (verdict.regime != Regime.UNDETERMINED) | verdict.unbounded
    if aim is Aim.ATTRACTOR:
        convincing &= (verdict.regime != Regime.IRREGULAR) | (standing.agreed >= _LASTING_CHAOS)
    if runs.structure.forcing.aperiodic:
        convincing &= runs.reach >= _TREND_HORIZON
    # A stretch that is cut short would be wasted, and might hold a collapse that goes unseen.
    spent = runs.budget < STEPS_FOR_ANOTHER * (before.budget - runs.budget)
    convincing |= (
        spent & verdict.found & (standing.agreed >= np.minimum(verdict.windows, _AGREED_WHEN_SPENT))
    )
    decisions.accept(runs, verdict, going & convincing)
    return going & ~convincing & (runs.reach < _GIVE_UP)
