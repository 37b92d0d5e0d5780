"""The largest safe rate of each rule, and its rate of highest yield.

Risk need not rise with the rate, since harvest can damp cycles. So the whole range is scanned
on an eighth of the runs, and the last crossing is then narrowed down on all of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ppsens.harvest.policies import Policy

_GRID_POINTS = 17
_RESOLUTION = 1 / 500  # of the range; within that, a crossing is interpolated
_MOST_ROUNDS = 16
_PEAK_ZOOMS = 5
_DOUBLINGS = np.arange(-7, 7)
_UNCLEAR = 1.7  # half-intervals from the accepted risk, within which a scan is not trusted
# How many runs a reading uses. PEAK has those of SCAN, and is read for its yield only.
PILOT, PEAK, SCAN, FULL = range(4)


class Reading(NamedTuple):
    risk: float
    low: float
    high: float
    yield_mean: float
    size: int


#: Tries policies on the runs of one size.
Evaluate = Callable[[Sequence[Policy], int], list[Reading]]


@dataclass
class Curve:
    policy: Policy
    top: float
    readings: dict[float, Reading] = field(default_factory=dict)
    yields: dict[float, float] = field(default_factory=dict)  # all on the scan's runs

    def column(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        rates = sorted(self.readings)
        return np.array(rates), np.array([getattr(self.readings[rate], name) for rate in rates])

    def last_safe(self, name: str, accepted: float) -> float:
        """Where a column last crosses the accepted risk; NaN if it is above it throughout."""
        rates, risk = self.column(name)
        safe = np.flatnonzero(risk <= accepted)
        if not safe.size or safe[-1] == len(rates) - 1:
            return float(rates[-1]) if safe.size else np.nan
        i = safe[-1]
        if name != "risk" and not self.gentle(name, i):
            # A jump could be anywhere between the two rates, so the interval takes in both.
            return float(rates[i + (name == "low")])
        return float(np.interp(accepted, risk[i : i + 2], rates[i : i + 2]))

    def gentle(self, name: str, i: int) -> bool:
        """Whether interpolating from the i-th rate is as good as the sampling error allows."""
        (_, risk), (_, low), (_, high) = (self.column(key) for key in (name, "low", "high"))
        return bool(abs(risk[i + 1] - risk[i]) < 2 * (high[i] - low[i]))

    @property
    def best_rate(self) -> float:
        return max(
            self.yields, key=lambda rate: (np.nan_to_num(self.yields[rate], nan=-np.inf), -rate)
        )


def survey(policy: Policy, ceiling: float, accepted: float, evaluate: Evaluate) -> float:
    """The top of a range of rates that holds the peak of the yield and the last safe rate."""
    rates = np.unique(np.minimum((policy.rate or 1.0) * 2.0**_DOUBLINGS, ceiling))
    readings: list[Reading] = []
    for first in range(0, len(rates), 3):  # very high rates are slow, and mostly not needed
        readings += evaluate([policy.at(rate) for rate in rates[first : first + 3]], PILOT)
        peak = max(reading.yield_mean for reading in readings)
        if readings[-1].low > max(accepted, 0.9) and not readings[-1].yield_mean > 0.05 * peak:
            break
    yields = np.nan_to_num([reading.yield_mean for reading in readings])
    last = int(np.argmax(yields >= 0.98 * yields.max())) + 1 if yields.max() > 0 else 0
    last = max([last, *(i + 1 for i, reading in enumerate(readings) if reading.low <= accepted)])
    return float(min(max(rates[min(last, len(readings) - 1)], 1.25 * policy.rate), ceiling))


def trace(curves: Sequence[Curve], accepted: float, evaluate: Evaluate) -> None:
    """Fill in the curves."""

    def read(wanted: Callable[[Curve], set[float]], size: int) -> bool:
        jobs = [(curve, float(rate)) for curve in curves for rate in sorted(wanted(curve))]
        for (curve, rate), reading in zip(
            jobs, evaluate([c.policy.at(rate) for c, rate in jobs], size), strict=True
        ):
            if size >= SCAN:
                curve.readings[rate] = reading
            if size <= SCAN:
                curve.yields[rate] = reading.yield_mean
        return bool(jobs)

    read(lambda curve: {*np.linspace(0, curve.top, _GRID_POINTS)}, SCAN)
    for _ in range(_PEAK_ZOOMS):
        read(_round_the_peak, PEAK)
    for _ in range(_MOST_ROUNDS):
        if not read(lambda curve: _round_the_limit(curve, accepted), FULL):
            break


def _round_the_peak(curve: Curve) -> set[float]:
    rates = sorted(curve.yields)
    i = rates.index(curve.best_rate)
    return {(rates[i] + rates[j]) / 2 for j in (i - 1, i + 1) if 0 <= j < len(rates)}


def _round_the_limit(curve: Curve, accepted: float) -> set[float]:
    """Rates whose risk on all the runs would move the limit or its interval."""
    rates, sizes = curve.column("size")
    (_, risk), (_, low), (_, high) = (curve.column(name) for name in ("risk", "low", "high"))
    wanted: set[float] = set()
    for name, column in {"risk": risk, "low": low, "high": high}.items():
        safe = np.flatnonzero(column <= accepted)
        last = safe[-1] if safe.size else -1
        unclear = abs(risk - accepted) < _UNCLEAR * (high - low) / 2
        check = unclear & (np.arange(len(rates)) > last)
        check[max(last, 0) : last + 2] |= last >= 0
        wanted |= {*rates[check & (sizes < FULL)]}
        if 0 <= last < len(rates) - 1 and not (check & (sizes < FULL)).any():
            left, right = rates[last : last + 2]
            gentle = curve.gentle(name, last)
            finest = _RESOLUTION * curve.top * (1 if not gentle else 8 if name == "risk" else 20)
            if right - left > finest:
                wanted.add((left + right) / 2)
    return wanted
