"""How well a calibrated model fits: predictive bands, residuals, and tests of them."""

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.inference.observations import Series
from ppsens.inference.posterior import Posterior
from ppsens.inputs.space import Inputs
from ppsens.simulation.problem import Findings

_DRAWS, _CURVE_POINTS = 2000, 400
_LEAST_EXPLAINED, _WELL_EXPLAINED = 0.5, 0.8
_RARE = 0.005  # how seldom the model's own data must look like the real ones for a warning
_LEVELS = [0.05, 0.5, 0.95]


def goodness_of_fit(posterior: Posterior, values: Inputs, seed: int) -> Findings:
    data, random = posterior.data, np.random.default_rng(seed)
    stride = -(-len(next(iter(values.values()))) // _DRAWS)
    values = {name: own[::stride] for name, own in values.items()}
    grid = np.linspace(0, data.times[-1], _CURVE_POINTS)
    (at_counts, _), (on_grid, _) = (
        posterior.predict(values, times) for times in (data.times, grid)
    )
    found, fits, curves, shares = Findings(), [], [], []
    poor = 0
    for i, series in enumerate(data.series):
        sigma, expected = posterior.sigma(values, i), at_counts[i, series.at]
        with np.errstate(all="ignore"):
            copies = series.imitate(expected, sigma, random)
            residuals, usual = (
                series.misfit(expected, sigma),
                series.misfit(expected, sigma, copies),
            )
            seen, median = series.scaled(series.values), series.scaled(np.median(expected, axis=1))
            explained = 1 - ((seen - median) ** 2).mean() / seen.var()
            bad, warning = _verdict(series, explained, residuals, usual)
        fits.append(
            _bands(series, data.times[series.at], data.origin, expected, copies).assign(
                observed=series.values, residual=np.median(residuals, axis=1)
            )
        )
        curves.append(
            _bands(series, grid, data.origin, on_grid[i], series.imitate(on_grid[i], sigma, random))
        )
        shares.append(f"{max(explained, 0):.0%} of the variation in '{series.column}'")
        poor += bad
        found.warnings += [warning] * bool(warning)
    verdict = "The model does not fit well: it explains" if poor else "The model explains"
    found.sentences.append(f"{verdict} {words.listed(shares)}.")
    found.counts["poor_fits"] = poor
    found.tables = {
        "fit": pd.concat(fits, ignore_index=True),
        "fit_curves": pd.concat(curves, ignore_index=True),
    }
    return found


def _bands(
    series: Series, times: np.ndarray, origin: float, expected: np.ndarray, copies: np.ndarray
) -> pd.DataFrame:
    model, counts = (np.nanquantile(part, _LEVELS, axis=1) for part in (expected, copies))
    columns = dict(
        zip(
            ("model_q05", "model_q50", "model_q95", "q05", "q50", "q95"),
            (*model, *counts),
            strict=True,
        )
    )
    return pd.DataFrame({"state": series.name, "t": times, "time": origin + times, **columns})


def _verdict(
    series: Series, explained: float, residuals: np.ndarray, usual: np.ndarray
) -> tuple[bool, str]:
    """Whether the fit is poor, and a warning if one is due.

    The real residuals are compared, draw by draw, with those of counts made by the model.
    """

    def runs_together(r: np.ndarray) -> np.ndarray:
        return (r[1:] * r[:-1]).mean(axis=0)

    name, weak = f"'{series.column}'", explained < _LEAST_EXPLAINED and len(series.values) > 5
    scatter = (residuals**2).sum(axis=0) / (usual**2).sum(axis=0)
    correlation = np.median(runs_together(residuals) / (residuals**2).mean(axis=0))
    in_runs = (runs_together(usual) >= runs_together(residuals)).mean() < _RARE * (
        10 if weak else 1
    )
    runs = f"successive residuals are correlated ({correlation:.2f})"
    faults = [runs] * bool(in_runs and explained < _WELL_EXPLAINED)
    if (scatter <= 1).mean() < _RARE:
        faults.append(
            f"the counts scatter {np.median(scatter) ** 0.5:.1f} times as widely as the errors "
            "allow"
        )
    if faults:
        return True, (
            f"POOR FIT to {name}: {'; '.join(faults)}. The model or its errors miss something, so "
            "the "
            "intervals are too narrow and risks taken from these draws are not reliable."
        )
    if weak:
        return True, (
            f"WEAK FIT to {name}: most of its variation is put down to errors of counting. Unless "
            "the "
            "counts really are that rough, the model misses something; look at the residuals."
        )
    return False, (
        f"For {name}, {runs}. The model follows the counts, but their errors are not independent, "
        "so "
        "the intervals are likely to be somewhat too narrow."
    ) * bool(in_runs)
