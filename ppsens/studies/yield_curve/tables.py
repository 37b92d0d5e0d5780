"""The tables of study=yield_curve. docs/conditions.md defines those of its conditions."""

import numpy as np
import pandas as pd

from ppsens.model.model import Model
from ppsens.simulation import long_runs
from ppsens.simulation.conditions.retries import survivors_of
from ppsens.simulation.conditions.starts import group_name
from ppsens.simulation.conditions.wording import populations
from ppsens.studies.yield_curve.compute import Traced
from ppsens.studies.yield_curve.conditions import AtBest, Conditions, FromStart
from ppsens.studies.yield_curve.curves import Curve

_EDGE_COLUMNS = {
    "before": float,
    "beyond": float,
    "distance": float,
    "lost": str,
    "yield_before": float,
    "yield_beyond": float,
    "jump": bool,
}


def tables(
    model: Model, name: str, traced: Traced, conditions: Conditions | None
) -> dict[str, pd.DataFrame]:
    curve = _curve(model, name, traced.curve)
    optimum = _curve(model, name, traced.best) if traced.best else curve[:0]
    found = {"yield_curve": curve, "optimum": optimum}
    if not conditions:
        return found
    if conditions.at_best:
        found["optimum"] = optimum.assign(**_trough(conditions.at_best))
        found["edges"] = _edges(model, conditions.at_best)
    if conditions.others:
        found["optimum_starts"] = pd.DataFrame(_of_start(model, one) for one in conditions.others)
    if conditions.featured:
        curves = [
            _curve(model, name, own).assign(start=start)
            for start, own in conditions.featured.items()
        ]
        found["yield_curve_starts"] = pd.concat(curves, ignore_index=True)
    return found


def _curve(model: Model, name: str, curve: Curve) -> pd.DataFrame:
    columns = {"parameter": name, "value": curve.values, "yield": curve.catch}
    columns |= {f"{state}_mean": mean for state, mean in zip(model.states, curve.mean, strict=True)}
    survivors = [survivors_of(model, curve.endings, i) for i in range(len(curve.values))]
    return pd.DataFrame(columns | long_runs.columns(curve.endings) | {"survivors": survivors})


def _trough(at_best: AtBest) -> dict[str, object]:
    row = at_best.troughs.worst(0)
    depth = np.nan if row is None else at_best.troughs.deepest[row, 0]
    name = group_name(at_best.groups[row]) if row is not None and depth < 0 else ""
    return {"log10_trough": depth, "trough_of": name}


def _edges(model: Model, at_best: AtBest) -> pd.DataFrame:
    rows = [
        [
            *edge.sides.values,
            edge.distance,
            "+".join(populations(model, edge.lost)),
            *edge.sides.catch,
            edge.jumps,
        ]
        for edge in at_best.edges
    ]
    return pd.DataFrame(rows, columns=list(_EDGE_COLUMNS)).astype(_EDGE_COLUMNS)


def _of_start(model: Model, one: FromStart) -> dict[str, object]:
    initial = zip(model.states, one.start.x[:, 0], strict=True)
    there = one.at_own_best
    no_yield = 0.0 if one.differs else np.nan
    return {
        "start": one.start.name,
        **{f"initial.{state}": value for state, value in initial},
        "best_value": one.best.values[0] if one.best else np.nan,
        "best_yield": one.best.highest if one.best else no_yield,
        "survivors": survivors_of(model, one.best.endings, 0) if one.best else "",
        "differs": one.differs,
        "yield_at_optimum": there.catch[0] if there else np.nan,
        "survivors_at_optimum": survivors_of(model, there.endings, 0) if there else "",
    }
