"""The verdict that stands on each run, and when it is convincing."""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate import trends
from ppsens.dynamics.fate.levels import BURIED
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

_VANISHING = 50.0  # levels below its peak: too few for any real removal to have left
_LASTING_CHAOS = 3  # surveys in a row, where it matters that chaos is no long transient
# A run that is out of steps keeps its standing verdict, if this many stretches in a row gave it.
_AGREED_WHEN_SPENT = 2
#: Where few steps are left, a survey is planned to take this share of them.
SHARE_OF_LAST_STEPS = 0.8


@dataclass(frozen=True)
class Standing(RunRecord):
    """The latest verdict on each run."""

    verdict: Verdict
    agreed: np.ndarray  # how many stretches in a row gave it
    irregular: np.ndarray  # and how many found irregular motion
    known: Known

    @classmethod
    def none(cls, runs: Pending) -> "Standing":
        shape = (runs.system.size, runs.count)
        never = np.zeros(runs.count, int)
        return cls(Verdict.none(*shape), never, never, Known.nothing(*shape))

    def after(self, verdict: Verdict, known: Known) -> "Standing":
        streak = np.where(verdict.agrees_with(self.verdict), self.agreed + 1, 1)
        irregular = np.where(verdict.regime == Regime.IRREGULAR, self.irregular + 1, 0)
        return Standing(verdict, np.where(verdict.found, streak, 0), irregular, known)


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
    if aim.regimes:
        convincing &= (verdict.regime != Regime.UNDETERMINED) | verdict.unbounded
    if aim is Aim.ATTRACTOR:
        convincing &= (verdict.regime != Regime.IRREGULAR) | (standing.irregular >= _LASTING_CHAOS)
    # A stretch that is cut short would be wasted, and might hold a collapse that goes unseen.
    spent = runs.budget - runs.reserve < STEPS_FOR_ANOTHER * (before.budget - runs.budget)
    last_word = spent & verdict.found
    last_word &= standing.agreed >= np.minimum(verdict.windows, _AGREED_WHEN_SPENT)
    if runs.structure.forcing.aperiodic:
        trend = trends.progress(before)
        far_on = (runs.reach >= _TREND_HORIZON) & (trend.over | trend.endless)
        convincing &= far_on
        # That all is well is not said halfway through a change. A loss that has happened stands.
        last_word &= far_on | trend.over | verdict.lost.any(axis=0)
    convincing |= last_word
    going = going & ~_lost_a_ratio(before, runs, verdict)
    decisions.accept(runs, verdict, going & convincing)
    return going & ~convincing & (runs.reach < _GIVE_UP)


def _lost_a_ratio(before: Pending, runs: Pending, verdict: Verdict) -> np.ndarray:
    """Where a population underflowed while its ratio to another tiny one still mattered.

    Whatever the other does next is an accident of arithmetic, unless it is lost anyway.
    """
    rivals = runs.structure.rivals
    plain = ~runs.system.logarithmic[:, None]
    if not (rivals & plain).any():
        return np.zeros(runs.count, bool)
    tiny = np.isfinite(before.levels) & (before.peak - before.levels > _VANISHING)
    underflowed = tiny & plain & (runs.levels < BURIED)
    return ((rivals @ underflowed) & tiny & ~verdict.lost).any(axis=0)
