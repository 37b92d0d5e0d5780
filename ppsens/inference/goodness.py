"""How well a calibrated model fits: predictive bands, residuals, and tests of them.

The tests are posterior predictive. For each draw, the residuals of the real counts are compared
with those of counts that the model itself makes.
"""

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.inference.observations import Series
from ppsens.inference.posterior import Posterior, sigma_of
from ppsens.inputs.space import Inputs

LEVELS = (0.05, 0.5, 0.95)  # the quantiles of a band
_MOST_DRAWS = 2000  # enough to resolve `_RARE`
_CURVE_POINTS = 400  # smooth at the width of a figure

#: The most often that counts made by the model itself are called a poor fit. The two tests of each
#: series share it.
FALSE_ALARM = 0.05
_SHARE_FOR_SCATTER = 0.1
# A model that explains much can still leave a pattern, which is pointed out only if it is plain.
_RARE = 0.005
# Shares of a series' variation.
_WEAKLY_EXPLAINED = 0.5  # below it, errors account for more than the model does
_WELL_EXPLAINED = 0.8  # from here on, a pattern in what is left is a blemish and not a misfit
_FEWEST_TO_CALL_WEAK = 6  # in a shorter series the share is mostly luck


class Fault(enum.Enum):
    CORRELATED = enum.auto()  # successive residuals run together
    SCATTERED = enum.auto()  # residuals are larger than the errors allow


class Verdict(enum.Enum):
    GOOD = enum.auto()
    DEPENDENT_ERRORS = enum.auto()  # the model follows the counts, with correlated residuals
    WEAK = enum.auto()  # no test fails, but errors of a fitted size account for most variation
    POOR = enum.auto()  # there are faults


@dataclass(frozen=True)
class Assessment:
    explained: float  # the share of variation, on the errors' scale; it can be negative
    correlation: float  # of successive residuals
    scatter: float  # the size of the residuals, over that which the errors allow
    faults: tuple[Fault, ...]
    verdict: Verdict

    @property
    def fits(self) -> bool:
        return self.verdict is not Verdict.POOR


class Bands(NamedTuple):
    """Quantiles at `LEVELS`, each (levels, times)."""

    times: np.ndarray
    model: np.ndarray  # of what is counted
    counts: np.ndarray  # of a count, with its error


@dataclass(frozen=True)
class Fit:
    series: Series
    at_counts: Bands
    curves: Bands  # on a fine grid of times
    residuals: np.ndarray  # (counts,): medians over the draws
    assessment: Assessment


def goodness_of_fit(posterior: Posterior, draws: Inputs, seed: int) -> list[Fit]:
    """The fit to each series, under `draws` of the unknowns."""
    random = np.random.default_rng(seed)
    data = posterior.data
    stride = math.ceil(len(draws[posterior.names[0]]) / _MOST_DRAWS)
    draws = {name: values[::stride] for name, values in draws.items()}
    grid = np.linspace(0, data.times[-1], _CURVE_POINTS)
    at_times = posterior.predict(draws, data.times).expected
    on_grid = posterior.predict(draws, grid).expected

    fits = []
    for series, own, curves in zip(data.series, at_times, on_grid, strict=True):
        errors = series.errors
        sigma = sigma_of(series, draws)
        expected = own[series.at]
        with np.errstate(all="ignore"):
            imitations = errors.imitate(expected, sigma, random)
            residuals = errors.residuals(series.values[:, None], expected, sigma)
            usual = errors.residuals(imitations, expected, sigma)
            assessment = assess(
                _explained(series, expected),
                residuals,
                usual,
                FALSE_ALARM / len(data.series),
                fitted_errors=np.ndim(sigma) > 0,
            )
        fits.append(
            Fit(
                series=series,
                at_counts=_bands(data.times[series.at], expected, imitations),
                curves=_bands(grid, curves, errors.imitate(curves, sigma, random)),
                residuals=np.median(residuals, axis=1),
                assessment=assessment,
            )
        )
    return fits


def assess(
    explained: float,
    residuals: np.ndarray,
    usual: np.ndarray,
    false_alarm: float = FALSE_ALARM,
    *,
    fitted_errors: bool = True,
) -> Assessment:
    """Test real `residuals` against the `usual` ones of imitated counts, both (counts, draws).

    Errors whose size is fitted can absorb any misfit, so the test of scatter cannot see one there.
    """
    for_scatter = _SHARE_FOR_SCATTER * false_alarm
    weak = explained < _WEAKLY_EXPLAINED and len(residuals) >= _FEWEST_TO_CALL_WEAK
    covariance = _lag_covariance(residuals)
    chance_of_runs = (_lag_covariance(usual) >= covariance).mean()
    correlated = chance_of_runs < (
        false_alarm - for_scatter if weak else _RARE * false_alarm / FALSE_ALARM
    )
    deviance_ratio = (residuals**2).sum(axis=0) / (usual**2).sum(axis=0)
    chance_of_scatter = (deviance_ratio <= 1).mean()

    faults = []
    if correlated and explained < _WELL_EXPLAINED:
        faults.append(Fault.CORRELATED)
    if chance_of_scatter < for_scatter:
        faults.append(Fault.SCATTERED)

    if faults:
        verdict = Verdict.POOR
    elif weak and fitted_errors:
        verdict = Verdict.WEAK
    elif correlated:
        verdict = Verdict.DEPENDENT_ERRORS
    else:
        verdict = Verdict.GOOD
    return Assessment(
        explained=explained,
        correlation=float(np.median(covariance / (residuals**2).mean(axis=0))),
        scatter=float(np.sqrt(np.median(deviance_ratio))),
        faults=tuple(faults),
        verdict=verdict,
    )


def _explained(series: Series, expected: np.ndarray) -> float:
    """R² of the median of `expected`, (counts, draws)."""
    seen = series.errors.scaled(series.values)
    median = series.errors.scaled(np.median(expected, axis=1))
    return float(1 - ((seen - median) ** 2).mean() / seen.var())


def _lag_covariance(residuals: np.ndarray) -> np.ndarray:
    """The mean product of successive residuals, for each draw."""
    return (residuals[1:] * residuals[:-1]).mean(axis=0)


def _bands(times: np.ndarray, expected: np.ndarray, imitations: np.ndarray) -> Bands:
    model = np.nanquantile(expected, LEVELS, axis=1)
    counts = np.nanquantile(imitations, LEVELS, axis=1)
    return Bands(times, model, counts)
