"""Risk and yield from a trial, with 95% intervals. docs/harvest.md defines each."""

from typing import Any

import numpy as np

from ppsens.harvest.trials import Trial
from ppsens.sensitivity.intervals import Estimate, around, proportion, quantile

CRITERIA = ("extinct", "prob2", "prob3")


def risks(trial: Trial, criterion: str) -> Estimate:
    """For each population."""
    runs = len(trial.status)
    if criterion == "prob2":
        return proportion(np.isfinite(trial.fell).sum(axis=1), runs)
    if criterion == "prob3":
        return proportion(trial.below.max(axis=0), runs)
    assert trial.lost is not None and trial.unsure is not None
    # The interval allows for every doubtful run going either way.
    least, most = (
        (mask.sum(axis=1)) for mask in (trial.lost & ~trial.unsure, trial.lost | trial.unsure)
    )
    return Estimate(
        trial.lost.mean(axis=1), proportion(least, runs).low, proportion(most, runs).high
    )


def worst(trial: Trial, criterion: str) -> tuple[float, float, float]:
    """The risk to the population that is most at risk, and its interval."""
    value, low, high = (float(part.max()) for part in risks(trial, criterion))
    return value, low, high


def failures(trial: Trial, criterion: str) -> np.ndarray:
    """The runs in which any population is lost or, by the other criteria, ever below its limit."""
    events = trial.lost if criterion == "extinct" else np.isfinite(trial.fell)
    assert events is not None
    return np.logical_or.reduce(events)


def mean(values: np.ndarray) -> Estimate:
    """Of the runs that have a value."""
    good = values[np.isfinite(values)]
    if len(good) < 2:
        return Estimate(*np.full(3, np.nan))
    return around(good.mean(), good.std(ddof=1) / np.sqrt(len(good)), len(good) - 1)


def _spread(name: str, estimate: Any, floor: float = 0.0) -> dict[str, float]:
    value, low, high = map(float, estimate)
    return {name: value, f"{name}_low": float(np.maximum(low, floor)), f"{name}_high": high}


def risk_rows(trial: Trial) -> list[dict[str, float]]:
    years, runs = len(trial.below), len(trial.status)
    by_criterion = {name: risks(trial, name) for name in CRITERIA}
    rows = []
    for i, fell in enumerate(trial.fell):
        prob2, prob3, extinct = (
            [part[i] for part in by_criterion[name]] for name in ("prob2", "prob3", "extinct")
        )
        # From counts, so that round-off cannot put the mean over years above the worst year.
        prob1 = min(trial.below[:, i].sum() / (years * runs), prob3[0])
        half = float(mean(trial.years_below[i] / years).half_width) or float(
            proportion(0, runs).high
        )
        rows.append(
            _spread("prob1", (prob1, prob1 - half, min(prob1 + half, prob2[2])))
            | _spread("prob2", prob2)
            | _spread("prob3", prob3)
            | _spread("p_extinct", extinct)
            | _spread("collapse_time", quantile(fell[np.isfinite(fell)], 0.5))
        )
    return rows


def yield_row(trial: Trial, span: float) -> dict[str, float]:
    """`span` is the length of the horizon."""
    total = np.nansum(trial.catch)
    return (
        _spread("yield_mean", mean(trial.yields))
        | _spread("yield_q05", quantile(trial.yields[np.isfinite(trial.yields)], 0.05))
        | {
            "yield_overall": float(mean(trial.catch / span).value),
            "yield_variation": float(np.nansum(trial.change) / total) if total else 0.0,
            "closed_share": float(mean(trial.closed / len(trial.below)).value),
        }
    )


def undominated(yields: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """Which policies no other one matches on both counts and beats on one."""
    as_good = (yields[:, None] >= yields) & (risk[:, None] <= risk)
    return ~(as_good & ~as_good.T).any(axis=0) & np.isfinite(yields)
