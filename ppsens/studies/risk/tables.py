"""The tables of a risk study. docs/harvest.md defines their columns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppsens.harvest import metrics
from ppsens.harvest.curves import MOSTLY_LANDED
from ppsens.harvest.metrics import Criterion, Verdict
from ppsens.harvest.trials import paths
from ppsens.simulation.portraits import quantile_bands
from ppsens.studies.risk.causes import Measuring
from ppsens.studies.risk.compute import Assessment
from ppsens.studies.risk.conditions import Conditions, Spot, is_another
from ppsens.studies.risk.search import SafeLimit
from ppsens.studies.risk.settings import Settings

_FAN_RUNS = 1024
_FAN_POINTS = 600
_LIMIT_COLUMNS = {
    "policy": str,
    "rate": float,
    "low": float,
    "high": float,
    "verdict": str,
    "searched_to": float,
    "best_rate": float,
    "best_yield": float,
}
_SCENARIO_COLUMNS = {
    "policy": str,
    "box": int,
    "conditions": str,
    "coverage": float,
    "coverage_low": float,
    "coverage_high": float,
    "density": float,
    "density_low": float,
    "density_high": float,
    "failure_rate": float,
}


def tables(settings: Settings, assessment: Assessment) -> dict[str, pd.DataFrame]:
    found = {
        "policies": _policies(assessment),
        "risk": _risks(settings, assessment),
        "safe_limit": _safe_limits(settings, assessment.limits),
    }
    if assessment.limits:
        found["risk_curve"] = _curves(assessment.limits)
    found["scenarios"] = _scenarios(assessment)
    if assessment.measuring:
        found["risk_sobol"] = _indices(settings, assessment.measuring)
    found["fans"] = _fans(settings, assessment)
    return found


def counts(assessment: Assessment) -> dict[str, int]:
    trials = [tried.trial for tried in assessment.everything]
    return {
        "runs": sum(trial.count for trial in trials),
        "failed": sum(int(trial.failed.sum()) for trial in trials),
        "undetermined": sum(int(trial.in_doubt.sum()) for trial in trials),
    }


def headline(assessment: Assessment) -> dict[str, float | str]:
    everything = assessment.everything
    return {
        **{f"yield_mean({tried.name})": float(tried.yields.mean.value) for tried in everything},
        **{f"risk({tried.name})": tried.risk.value for tried in everything},
        **{f"safe_rate({name})": own.rate for own in assessment.limits for name in own.names},
    }


def _with_interval(name: str, estimate: Sequence[float | np.ndarray]) -> dict[str, float]:
    """Of something that cannot be negative."""
    value, low, high = map(float, estimate[:3])
    return {name: value, f"{name}_low": float(np.maximum(low, 0)), f"{name}_high": high}


def _policies(assessment: Assessment) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "policy": tried.name,
            "rule": tried.policy.rule,
            "rate": float(tried.policy.rate) if tried.policy.scalable else np.nan,
            "details": tried.policy.details,
            **_with_interval("yield_mean", tried.yields.mean),
            **_with_interval("yield_q05", tried.yields.q05),
            "yield_overall": tried.yields.overall,
            "yield_variation": tried.yields.variation,
            "closed_share": tried.yields.closed_share,
            **_with_interval("risk", tried.risk),
            "safe": tried.verdict is Verdict.SAFE,
            "pareto": tried.undominated,
            "verdict": tried.verdict.value,
            "failed": int(tried.trial.failed.sum()),
            "landed_share": tried.yields.landed_share,
        }
        for tried in assessment.everything
    )


def _risks(settings: Settings, assessment: Assessment) -> pd.DataFrame:
    populations = settings.management.populations
    rows = []
    for tried in assessment.everything:
        columns: dict[str, Sequence[Sequence[float | np.ndarray]]] = {
            "prob1": metrics.prob1(tried.trial),
            "prob2": metrics.risks(tried.trial, Criterion.PROB2),
            "prob3": metrics.risks(tried.trial, Criterion.PROB3),
            "p_extinct": metrics.risks(tried.trial, Criterion.EXTINCT),
            "collapse_time": metrics.collapse_times(tried.trial),
        }
        for i, population in enumerate(populations.names):
            row = {"policy": tried.name, "population": population, "limit": populations.limits[i]}
            for name, estimates in columns.items():
                row |= _with_interval(name, estimates[i])
            rows.append(row)
    return pd.DataFrame(rows)


def _verdict(limit: SafeLimit) -> str:
    if np.isnan(limit.rate):
        if limit.unknown_above.size:
            return "unknown: runs failed"
        return "no rate is safe" if np.isnan(limit.high) else "unknown: too few runs"
    if not limit.shown:
        return "unknown: too few runs"
    if not limit.at_top:
        parts = ["safe so far; runs failed above" if limit.unknown_above.size else "limit found"]
    elif limit.unsafe_below.size or limit.unknown_below.size:
        parts = ["safe at the top"]
    else:
        parts = ["every rate is safe"]
    if limit.unsafe_below.size:
        parts.append("some lower rates are not")
    if limit.unknown_below.size:
        parts.append("runs failed at lower rates")
    if limit.landed_share < MOSTLY_LANDED:
        parts.append("that quota is not landed")
    return "; ".join(parts)


def _safe_limits(settings: Settings, limits: list[SafeLimit]) -> pd.DataFrame:
    if not limits:
        return pd.DataFrame(columns=list(_LIMIT_COLUMNS)).astype(_LIMIT_COLUMNS)
    rows = []
    for limit in limits:
        row = {
            "rate": limit.rate,
            "low": limit.low,
            "high": limit.high,
            "verdict": _verdict(limit),
            "searched_to": limit.curve.top,
            "best_rate": limit.curve.best_rate if np.isfinite(limit.best_yield) else np.nan,
            "best_yield": limit.best_yield,
        }
        for i, population in enumerate(settings.management.populations.names):
            row[f"best_risk_{population}"] = limit.best_risks[i].value
            row[f"best_p_extinct_{population}"] = limit.best_extinction[i].value
        row["landed_share"] = limit.landed_share
        rows += [{"policy": name, **row} for name in limit.names]
    return pd.DataFrame(rows)


def _curves(limits: list[SafeLimit]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "policy": name,
            "rate": rate,
            "risk": reading.risk.value,
            "low": reading.risk.low,
            "high": reading.risk.high,
            "yield_mean": reading.yield_mean,
        }
        for limit in limits
        for name in limit.names
        for rate, reading in sorted(limit.curve.readings.items())
    )


def _scenarios(assessment: Assessment) -> pd.DataFrame:
    rows = [
        {
            "policy": scenario.policy,
            "box": scenario.number,
            "conditions": scenario.conditions,
            **_with_interval("coverage", scenario.coverage),
            **_with_interval("density", scenario.density),
            "failure_rate": scenario.failure_rate,
        }
        for scenario in assessment.scenarios
    ]
    return pd.DataFrame(rows, columns=list(_SCENARIO_COLUMNS)).astype(_SCENARIO_COLUMNS)


def _indices(settings: Settings, measuring: Measuring) -> pd.DataFrame:
    parts = []
    for policy, indices in measuring.indices.items():
        columns: dict[str, object] = {"policy": policy, "parameter": list(settings.space.groups)}
        for name, estimate in {"S1": indices.first_order, "ST": indices.total}.items():
            for suffix, values in zip(("", "_low", "_high"), estimate, strict=True):
                columns[name + suffix] = np.nan if indices.withheld else values
        columns |= {"noise_share": indices.noise_share, "note": indices.note}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _fans(settings: Settings, assessment: Assessment) -> pd.DataFrame:
    management = settings.management
    populations = management.populations
    years = np.unique(np.linspace(0, management.years, _FAN_POINTS).round())
    parts = []
    for tried in assessment.everything:
        states = paths(management, tried.policy, assessment.worlds[:_FAN_RUNS], years)
        times = years * management.interval
        bands = quantile_bands(populations.names, times, populations.sizes(states))
        bands.insert(0, "policy", tried.name)
        parts.append(bands.rename(columns={"state": "population"}))
    return pd.concat(parts, ignore_index=True)


def of_conditions(settings: Settings, conditions: Conditions) -> dict[str, pd.DataFrame]:
    """docs/conditions.md defines these."""
    own = conditions.starts[0].limits
    starts = [
        {
            "policy": name,
            "start": one.factor,
            "runs": conditions.runs,
            **_with_interval("risk", risk if settings.is_random else [risk.value] * 3),
            "safe_rate": one.limits[name].rate if name in one.limits else np.nan,
            "limit_differs": name in one.limits and is_another(own[name], one.limits[name]),
        }
        for one in conditions.starts
        for name, risk in one.risks.items()
    ]
    spots = [_of_spot(name, spot, conditions) for spot in conditions.spots for name in spot.names]
    found = {"risk_starts": pd.DataFrame(starts), "risk_conditions": pd.DataFrame(spots)}
    return {name: table for name, table in found.items() if len(table)}


def _of_spot(name: str, spot: Spot, conditions: Conditions) -> dict[str, object]:
    collapse = spot.collapse
    dips = spot.dips
    return {
        "policy": name,
        "at": spot.place.value,
        "rate": spot.rate,
        "runs": conditions.runs,
        "p_extinct": max(risk.value for risk in spot.extinction),
        "collapse_within": collapse.step if collapse else np.nan,
        "collapse_of": "+".join(collapse.lost) if collapse else "",
        "risk_beyond": collapse.risk.value if collapse else np.nan,
        "deep_troughs": dips.runs / conditions.runs,
        "log10_trough": dips.deepest,
        "trough_of": dips.population,
    }
