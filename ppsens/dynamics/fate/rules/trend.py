"""The rule for a run with no oscillation and no regular equilibrium to point to.

Each state must be flat or on its way, to zero or to infinity. This covers continua of equilibria,
singular origins, power laws, and equations that change with time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate.levels import BURIED, resolution
from ppsens.dynamics.fate.outcomes import Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord
from ppsens.dynamics.fate.rules import invasion
from ppsens.dynamics.fate.verdict import Verdict
from ppsens.dynamics.fate.window import Summary, Window
from ppsens.dynamics.field import field_of

_WINDOWS = 3  # a long transient can pass for a trend; at the horizon one has to do

# A state is levelling off if it moves by under 1%, and by clearly less than in the window before,
# although this window is longer.
_LEVELLING_SPAN = 1e-2
_LEVELLING_RATIO = 0.9

# A population is fading if it falls by a factor of e or more, at this share of its earlier rate or
# faster. An exponential decay keeps all of its rate, and a power law half or less.
_FADING_FALL = 1.0
_FADING_RATE_KEPT = 0.7

# Growth or decay slower than exponential is believed only after many doublings of time.
_POWER_LAW_WINDOWS = 6
_EXPONENT_KEPT = 0.9  # on the way to a limit the exponent dwindles faster than this
_LEAST_EXPONENT = 0.05  # less cannot be told from a limit, even at the horizon

_LEAST_INSTABILITY = 1e-3  # growth of a disturbance over a window; less is a neutral direction


@dataclass(frozen=True)
class PowerLaw(RunRecord):
    """The evidence that each population goes as a power of time. Arrays are (states, runs)."""

    exponent: np.ndarray  # over the latest window
    streak: np.ndarray  # how many windows in a row have kept it up
    peak: np.ndarray  # the highest level in any of them

    @classmethod
    def unseen(cls, first: Window) -> PowerLaw:
        shape = first.last.shape
        return cls(np.full(shape, np.nan), np.zeros(shape, int), np.full(shape, -np.inf))

    def after(self, now: Window) -> PowerLaw:
        exponent = now.drift / np.log(now.closed / now.opened)
        keeps_up = (exponent / self.exponent >= _EXPONENT_KEPT) & (abs(exponent) > _LEAST_EXPONENT)
        # A rise that sets no record is a recovery from a trough.
        keeps_up &= (exponent < 0) | (now.last >= self.peak)
        streak = np.where(keeps_up, self.streak + 1, 0)
        return PowerLaw(exponent, streak, np.maximum(self.peak, now.high))


def judge(runs: Pending, now: Window, before: Summary, power_law: PowerLaw) -> Verdict:
    population = runs.system.population[:, None]
    lasting = population & now.at_horizon & (power_law.streak >= _POWER_LAW_WINDOWS)
    unbounded = (lasting & (power_law.exponent > 0)).any(axis=0)
    dwindling = lasting & (power_law.exponent < 0)
    rate = now.drift / now.duration
    sunk = (now.last < BURIED) & ~now.absent & ~runs.system.logarithmic[:, None]
    fading = population & (_falls_exponentially(now, before, rate) | sunk)
    lost = fading | dwindling | now.absent
    staying = _flat(runs, now, before) & ~dwindling

    # Under periodic forcing a bounded run has to show its period.
    steady = (staying | lost).all(axis=0) & ~unbounded & (not runs.forced)
    resting = steady & staying.any(axis=0)
    if resting.any() and not runs.structure.forcing.aperiodic:
        unstable = _unstable(runs.subset(resting), staying[:, resting], now.duration[resting])
        steady[resting] = ~unstable
    # Near a singular origin the decline can be any amount faster once the population is rarer.
    decline = invasion.Decline(fading, rate, before.duration, fastest=np.inf)
    return Verdict(
        found=invasion.confirm(runs, now, steady, decline) | unbounded,
        windows=np.where(now.at_horizon, 1.0, _WINDOWS),
        lost=lost,
        unbounded=unbounded,
        regime=np.where(unbounded, Regime.UNDETERMINED, Regime.STEADY),
        period=np.full(runs.count, np.nan),
    )


def _falls_exponentially(now: Window, before: Summary, rate: np.ndarray) -> np.ndarray:
    keeps_pace = rate <= _FADING_RATE_KEPT * before.drift / before.duration
    return (now.drift < -_FADING_FALL) & (before.drift < 0) & keeps_pace


def _flat(runs: Pending, now: Window, before: Summary) -> np.ndarray:
    """Which states have stopped moving, or nearly so where no better evidence can be expected."""
    still = now.span <= resolution(runs.system.solver)
    levelling = (now.span < _LEVELLING_RATIO * before.span) & (now.span < _LEVELLING_SPAN)
    if not runs.structure.forcing.aperiodic:
        levelling &= now.at_horizon
    return (still | levelling) & ~now.buried & ~now.absent


def _unstable(runs: Pending, staying: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """Resting on an unstable equilibrium is an accident of exact arithmetic, not a fate."""
    field = field_of(runs.system)
    leading = field.leading(field(runs.ensemble.states, runs.values).jacobian, staying)
    return leading * duration > _LEAST_INSTABILITY
