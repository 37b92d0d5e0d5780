"""Risk and yield against a rule's rate: its largest safe rate, and its rate of highest yield.

Risk need not rise with the rate, since harvest can damp cycles. So the whole range is scanned
on an eighth of the runs, and the last crossing is then narrowed down on all of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import NamedTuple

import numpy as np

from ppsens.harvest.metrics import Risk, Verdict
from ppsens.harvest.policies import Policy

#: A quota is as good as landed if the catch is this share of it. A few runs always collapse.
MOSTLY_LANDED = 0.9

_GRID_POINTS = 17
_MOST_ROUNDS = 16
_PEAK_ZOOMS = 5
# A crossing is narrowed down to these shares of its rate: finely at a jump, and less where
# interpolating is as good as the sampling error allows.
_RESOLUTION_AT_JUMP = 1 / 500
_RESOLUTION_OF_LIMIT = 8 / 500
_RESOLUTION_OF_INTERVAL = 20 / 500
_LOW_END = 1 / 8  # of the range: lower rates are resolved as finely as this one
_GENTLE = 2.0  # widths of the interval, by which a risk may change between rates
_JUMP = 0.25  # a rise in risk between neighbouring rates, across which nothing is interpolated
_UNCLEAR = 1.7  # half-intervals from the accepted risk, within which a scan is not trusted

# The survey tries multiples of a policy's rate, a few at a time: very high ones are slow, and
# mostly not needed. It stops at one with this much risk and this little of the peak's yield.
_MULTIPLES = 2.0 ** np.arange(-7, 7)
_SURVEYED_AT_ONCE = 3
_RUINOUS_RISK = 0.9
_RUINOUS_YIELD = 0.05
_NEAR_PEAK = 0.98
_HEADROOM = 1.25  # above the policy's own rate


class Effort(IntEnum):
    """How many runs a reading uses."""

    PILOT = 0
    PEAK = 1  # those of SCAN, for the yield only
    SCAN = 2
    FULL = 3


class Reading(NamedTuple):
    risk: Risk
    yield_mean: float
    landed_share: float
    effort: Effort


class Line(Enum):
    """A curve of risk, by its field of Risk. Runs without an answer count against safety."""

    ESTIMATE = "most"
    LOW = "low"
    HIGH = "high"


Evaluate = Callable[[Sequence[Policy], Effort], list[Reading]]


@dataclass
class Curve:
    policy: Policy
    top: float  # of the range
    readings: dict[float, Reading] = field(default_factory=dict)
    yields: dict[float, float] = field(default_factory=dict)  # all on the scan's runs

    @property
    def rates(self) -> np.ndarray:
        return np.array(sorted(self.readings))

    def line(self, line: Line) -> np.ndarray:
        """At each of `rates`."""
        return np.array([getattr(self.readings[rate].risk, line.value) for rate in self.rates])

    def last_safe(self, line: Line, accepted: float) -> float:
        """Where a line last crosses the accepted risk; NaN if it is above it throughout."""
        rates = self.rates
        risk = self.line(line)
        safe = np.flatnonzero(risk <= accepted)
        if not safe.size:
            return np.nan
        i = safe[-1]
        if i == len(rates) - 1:
            return float(rates[i])
        if line is not Line.ESTIMATE and not self.gentle(line, i):
            # A jump could be anywhere between the two rates, so the interval takes in both.
            return float(rates[i + 1] if line is Line.LOW else rates[i])
        if risk[i + 1] - risk[i] > _JUMP:
            # No rate between the two was shown safe, and the next may already be a collapse.
            return float(rates[i])
        return float(np.interp(accepted, risk[i : i + 2], rates[i : i + 2]))

    def gentle(self, line: Line, i: int) -> bool:
        """Whether interpolating from the i-th rate is as good as the sampling error allows."""
        risk = self.line(line)
        width = self.line(Line.HIGH)[i] - self.line(Line.LOW)[i]
        return bool(abs(risk[i + 1] - risk[i]) < _GENTLE * width)

    @property
    def best_rate(self) -> float:
        """The lowest of those with the highest yield."""
        rates = sorted(self.yields)
        return rates[np.argmax(np.nan_to_num([self.yields[x] for x in rates], nan=-np.inf))]


def survey(policy: Policy, ceiling: float, accepted: float, evaluate: Evaluate) -> float:
    """The top of a range of rates that holds the peak of the yield and the last safe rate."""
    rates = np.unique(np.minimum((policy.rate or 1.0) * _MULTIPLES, ceiling))
    readings: list[Reading] = []
    for first in range(0, len(rates), _SURVEYED_AT_ONCE):
        some = rates[first : first + _SURVEYED_AT_ONCE]
        readings += evaluate([policy.at(rate) for rate in some], Effort.PILOT)
        yields = np.nan_to_num([reading.yield_mean for reading in readings])
        hopeless = readings[-1].risk.most > max(accepted, _RUINOUS_RISK)
        if hopeless and yields[-1] <= _RUINOUS_YIELD * yields.max():
            break
    past_peak = int(np.argmax(yields >= _NEAR_PEAK * yields.max())) + 1 if yields.max() > 0 else 0
    maybe_safe = [
        i
        for i, reading in enumerate(readings)
        if reading.risk.low <= accepted and reading.risk.verdict(accepted) is not Verdict.UNKNOWN
    ]
    past_safe = maybe_safe[-1] + 1 if maybe_safe else 0
    if past_safe == len(readings):
        # A quota that the fleet cannot land is safe at any size, which tells nothing.
        unlanded = [i for i, reading in enumerate(readings) if reading.landed_share < MOSTLY_LANDED]
        past_safe = min(unlanded, default=past_safe)
    last = min(max(past_peak, past_safe), len(readings) - 1)
    return float(min(max(rates[last], _HEADROOM * policy.rate), ceiling))


def trace(curves: Sequence[Curve], accepted: float, evaluate: Evaluate) -> None:
    """Fill in the curves."""

    def read(wanted: Callable[[Curve], set[float]], effort: Effort) -> bool:
        jobs = [(curve, float(rate)) for curve in curves for rate in sorted(wanted(curve))]
        readings = evaluate([curve.policy.at(rate) for curve, rate in jobs], effort)
        for (curve, rate), reading in zip(jobs, readings, strict=True):
            if effort >= Effort.SCAN:
                curve.readings[rate] = reading
            if effort <= Effort.SCAN:
                curve.yields[rate] = reading.yield_mean
        return bool(jobs)

    read(lambda curve: {*np.linspace(0, curve.top, _GRID_POINTS)}, Effort.SCAN)
    for _ in range(_PEAK_ZOOMS):
        read(_round_the_peak, Effort.PEAK)
    for _ in range(_MOST_ROUNDS):
        if not read(lambda curve: _round_the_limit(curve, accepted), Effort.FULL):
            break


def _round_the_peak(curve: Curve) -> set[float]:
    rates = sorted(curve.yields)
    i = rates.index(curve.best_rate)
    return {(rates[i] + rates[j]) / 2 for j in (i - 1, i + 1) if 0 <= j < len(rates)}


def _round_the_limit(curve: Curve, accepted: float) -> set[float]:
    """Rates whose risk on all the runs would move the limit or its interval."""
    rates = curve.rates
    scanned = np.array([curve.readings[rate].effort < Effort.FULL for rate in rates])
    half_width = (curve.line(Line.HIGH) - curve.line(Line.LOW)) / 2
    unclear = abs(curve.line(Line.ESTIMATE) - accepted) < _UNCLEAR * half_width
    wanted: set[float] = set()
    for line in Line:
        safe = np.flatnonzero(curve.line(line) <= accepted)
        last = safe[-1] if safe.size else -1
        doubtful = unclear & (np.arange(len(rates)) > last)
        if last >= 0:
            doubtful[last : last + 2] = True
        wanted |= {*rates[doubtful & scanned]}
        if 0 <= last < len(rates) - 1 and not (doubtful & scanned).any():
            left, right = rates[last : last + 2]
            if right - left > _resolution(curve, line, last) * max(right, _LOW_END * curve.top):
                wanted.add((left + right) / 2)
    return wanted


def _resolution(curve: Curve, line: Line, i: int) -> float:
    if not curve.gentle(line, i):
        return _RESOLUTION_AT_JUMP
    return _RESOLUTION_OF_LIMIT if line is Line.ESTIMATE else _RESOLUTION_OF_INTERVAL
