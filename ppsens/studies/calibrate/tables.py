"""The tables of a calibration."""

import numpy as np
import pandas as pd

from ppsens.inference.goodness import LEVELS, Bands, Fit
from ppsens.inference.posterior import Posterior
from ppsens.results.columns import column_for
from ppsens.studies.calibrate.compute import Sample

_QUANTILE_COLUMNS = [f"q{100 * level:02.0f}" for level in LEVELS]


def result_tables(posterior: Posterior, sample: Sample, fits: list[Fit]) -> dict[str, pd.DataFrame]:
    # ArviZ's names, with each repeat as a chain.
    chain, draw = np.divmod(np.arange(len(sample.scores)), sample.n)
    values = {_column(name): own for name, own in sample.values.items()}
    draws = pd.DataFrame({"chain": chain, "draw": draw, **values})
    origin = posterior.data.origin
    at_counts = [
        _bands(fit, fit.at_counts, origin).assign(
            observed=fit.series.values, residual=fit.residuals
        )
        for fit in fits
    ]
    curves = [_bands(fit, fit.curves, origin) for fit in fits]
    return {
        "posterior": sample.estimates,
        "draws": draws,
        "draws_latest": _at_last_count(draws, posterior, sample),
        "fit": pd.concat(at_counts, ignore_index=True),
        "fit_curves": pd.concat(curves, ignore_index=True),
    }


def _column(name: str) -> str:
    return column_for(name, ("chain", "draw"), "input")


def _at_last_count(draws: pd.DataFrame, posterior: Posterior, sample: Sample) -> pd.DataFrame:
    """The draws, each with the states that it leads to, from which a forecast starts."""
    runs = posterior.predict(sample.values, posterior.data.times[-1:]).runs
    latest = draws.copy()
    for state, values in zip(posterior.system.model.states, runs.final, strict=True):
        latest[_column(state)] = values
    return latest


def _bands(fit: Fit, bands: Bands, origin: float) -> pd.DataFrame:
    table = pd.DataFrame({"state": fit.series.name, "t": bands.times, "time": origin + bands.times})
    table[[f"model_{column}" for column in _QUANTILE_COLUMNS]] = bands.model.T
    table[_QUANTILE_COLUMNS] = bands.counts.T
    return table
