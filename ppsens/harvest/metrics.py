"""Risk and yield from a trial, with 95% intervals. docs/harvest.md defines each."""

from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from ppsens.harvest.trials import Trial
from ppsens.sensitivity import intervals
from ppsens.sensitivity.intervals import FRESH, Basis, Estimate, proportion, quantile

#: Beyond this share of runs without a value, those that have one may not speak for the rest.
MOST_UNANSWERED = 0.01


class Criterion(StrEnum):
    EXTINCT = "extinct"
    PROB2 = "prob2"
    PROB3 = "prob3"


class Verdict(StrEnum):
    SAFE = "safe"
    UNSAFE = "unsafe"
    UNKNOWN = "unknown"  # it depends on runs that have no answer, or on more than were made


class Risk(NamedTuple):
    """A share of runs. Some runs may have no answer: they failed, or their fate is undetermined."""

    value: float  # with failed runs counted as falls or losses
    low: float  # the interval allows for every run in doubt going either way
    high: float
    least: float  # if none of the runs without an answer fell
    most: float  # if all of them did

    def shown(self, accepted: float) -> Verdict:
        """What may be said: the whole interval is on one side of the accepted risk."""
        if self.high <= accepted:
            return Verdict.SAFE
        return Verdict.UNSAFE if self.low > accepted else Verdict.UNKNOWN

    def verdict(self, accepted: float) -> Verdict:
        """On these very runs, whatever their sampling error. A search steers by it."""
        if self.most <= accepted:
            return Verdict.SAFE
        return Verdict.UNSAFE if self.least > accepted else Verdict.UNKNOWN


def basis_of(trial: Trial) -> Basis:
    return trial.basis or FRESH


def risks(trial: Trial, criterion: Criterion) -> list[Risk]:
    """For each population."""
    runs = trial.count
    if criterion is Criterion.EXTINCT:
        assert trial.long_run
        fates = trial.long_run
        runs = fates.count
        lowest = least = fates.lost.sum(axis=1)
        counted = least + fates.failed.sum(axis=1)
        highest = most = counted + fates.undetermined.sum(axis=1)
    elif criterion is Criterion.PROB2:
        lowest = least = np.isfinite(trial.fell).sum(axis=1)
        highest = most = counted = (np.isfinite(trial.fell) | trial.failed).sum(axis=1)
    else:
        seen = trial.below.sum(axis=2)
        lowest = least = seen.max(axis=0)
        highest = most = counted = (seen + _failed_by_year(trial)[:, None]).max(axis=0)
    low = proportion(lowest, runs, basis_of(trial)).low
    high = proportion(highest, runs, basis_of(trial)).high
    columns = np.array([counted / runs, low, high, least / runs, most / runs])
    return [Risk(*row) for row in columns.T.tolist()]


def _failed_by_year(trial: Trial) -> np.ndarray:
    """(years,): how many runs had failed before the end of each."""
    years = len(trial.below)
    return np.cumsum(np.bincount(trial.years_done[trial.failed], minlength=years))[:years]


def worst(trial: Trial, criterion: Criterion) -> Risk:
    """The risk to the population that is most at risk."""
    return Risk(*np.max(risks(trial, criterion), axis=0).tolist())


def prob1(trial: Trial) -> list[Estimate]:
    """For each population, the share of years that end below its limit."""
    years = len(trial.below)
    unseen = np.where(trial.failed, years - trial.years_done, 0)
    basis = basis_of(trial)
    no_case = float(proportion(0, trial.count, basis).high)
    estimates = []
    for seen, ever in zip(trial.years_below, risks(trial, Criterion.PROB2), strict=True):
        # From counts, so that round-off cannot put the mean over years above the worst year.
        least = seen.sum() / (years * trial.count)
        value = (seen + unseen).sum() / (years * trial.count)
        fewest = mean(seen / years, basis)
        most = mean((seen + unseen) / years, basis)
        # However alike the runs are, one in so many may be wholly different.
        low = min(float(fewest.low), least * (1 - no_case))
        high = max(float(most.high), value + (1 - value) * no_case)
        estimates.append(Estimate(value, np.maximum(low, 0), np.minimum(high, ever.high)))
    return estimates


def collapse_times(trial: Trial) -> list[Estimate]:
    """For each population, the median time of the first fall among the runs that fall."""
    return [
        quantile(fell[np.isfinite(fell)], 0.5, basis_among(trial, np.isfinite(fell)))
        for fell in trial.fell
    ]


def basis_among(trial: Trial, runs: np.ndarray) -> Basis:
    """For the marked runs, which stand for their share of any joint draws."""
    basis = basis_of(trial)
    return replace(basis, draws=basis.draws * runs.mean()) if runs.any() else basis


class Failures(NamedTuple):
    """Masks of runs."""

    known: np.ndarray  # a population was lost or, by the other criteria, ever below its limit
    unknown: np.ndarray  # there is no telling whether one was


def failures(trial: Trial, criterion: Criterion) -> Failures:
    if criterion is Criterion.EXTINCT:
        assert trial.long_run
        known = np.logical_or.reduce(trial.long_run.lost)
        unanswered = (trial.long_run.failed | trial.long_run.undetermined).any(axis=0)
    else:
        known = np.isfinite(trial.fell).any(axis=0)
        unanswered = trial.failed
    return Failures(known, unanswered & ~known)


def mean(values: np.ndarray, basis: Basis = FRESH) -> Estimate:
    """Of the runs that have a value."""
    good = values[np.isfinite(values)]
    if len(good) < 2:
        return Estimate(*np.full(3, np.nan))
    if not np.ptp(good):  # a yield of 0 throughout is no count of events
        return Estimate(*np.full(3, good[0]))
    return intervals.mean(good, basis)


def yields_more(trial: Trial, other: Trial) -> bool:
    """Whether its mean yield is clearly the higher. Runs in the same world are paired."""
    return bool(mean(trial.yields - other.yields, basis_of(trial)).low > 0)


class Yields(NamedTuple):
    """Over the runs that finished; NaN if too many did not."""

    mean: Estimate
    q05: Estimate
    overall: float
    variation: float
    closed_share: float
    landed_share: float  # of the quotas that were set; NaN under a policy that sets none


def yields(trial: Trial, span: float) -> Yields:
    """`span` is the length of the horizon."""
    finished = _speaking_for_all(trial)
    if not finished.any():
        unknown = Estimate(*np.full(3, np.nan))
        return Yields(unknown, unknown, np.nan, np.nan, np.nan, np.nan)
    total = trial.catch[finished].sum()
    variation = trial.change[finished].sum() / total if total else 0.0
    return Yields(
        mean=mean(trial.yields, basis_of(trial)),
        q05=quantile(trial.yields[finished], 0.05, basis_of(trial)),
        overall=float(mean(trial.catch / span).value),
        variation=float(variation),
        closed_share=float(mean(trial.closed / len(trial.below)).value),
        landed_share=landed_share(trial),
    )


def _speaking_for_all(trial: Trial) -> np.ndarray:
    """The runs that finished, or none. Runs tend to fail where stocks collapse, not at random."""
    finished = np.isfinite(trial.catch)
    return finished & (1 - finished.mean() <= MOST_UNANSWERED)


def mean_yield(trial: Trial) -> float:
    return float(mean(trial.yields[_speaking_for_all(trial)]).value)


def landed_share(trial: Trial) -> float:
    asked = np.nansum(trial.asked[_speaking_for_all(trial)])
    return float(np.nansum(trial.catch) / asked) if asked else np.nan


def undominated(mean_yields: np.ndarray, risk: list[Risk]) -> np.ndarray:
    """Which policies no other is known to match on both counts and beat on one."""
    least = np.array([own.least for own in risk])
    most = np.array([own.most for own in risk])
    as_good = (mean_yields[:, None] >= mean_yields) & (most[:, None] <= least)
    return ~np.logical_or.reduce(as_good & ~as_good.T)
