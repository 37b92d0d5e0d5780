"""trajectory.csv and cases.csv. Both have a column for each varied key."""

from collections.abc import Sequence

import pandas as pd

from ppsens.studies.simulate.compute import Simulated


def trajectory(states: Sequence[str], simulated: list[Simulated]) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"t": one.times, **dict(zip(states, one.path, strict=True)), **one.case.label})
        for one in simulated
    ]
    return pd.concat(parts, ignore_index=True)


def cases(states: Sequence[str], simulated: list[Simulated]) -> pd.DataFrame:
    return pd.DataFrame([_row(states, one) for one in simulated])


def headline(simulated: list[Simulated]) -> dict[str, float | str]:
    """Only a single case has one."""
    if len(simulated) > 1:
        return {}
    [only] = simulated
    return {**only.outputs, "outcome": only.outcome, "regime": only.regime}


def _row(states: Sequence[str], one: Simulated) -> dict[str, object]:
    row: dict[str, object] = {
        **one.case.label,
        **one.outputs,
        "outcome": one.outcome,
        "regime": one.regime,
        "status": one.status,
        "survivors": one.survivors,
        "period": one.period,
        "return_rate": one.return_rate,
        "lyapunov": one.lyapunov,
        "lyapunov_error": one.lyapunov_error,
    }
    for state, low, high in zip(states, one.low, one.high, strict=True):
        row[f"{state}_long_min"] = low
        row[f"{state}_long_max"] = high
    return row
