"""The tables of study=bifurcation. Each keeps its columns and their types when it has no rows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ppsens.dynamics.continuation.branches import Branch
from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.continuation.tracer import Point
from ppsens.studies.bifurcation.cycles import Cycle
from ppsens.studies.bifurcation.spread import Driver, Threshold

_NO_DRIVER = Driver("", "", np.nan)


def _table(types: dict[str, type], rows: Iterable[Sequence[object]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


def bifurcations(states: Sequence[str], whole: Diagram) -> pd.DataFrame:
    types = {
        "type": str,
        "value": float,
        **dict.fromkeys(states, float),
        "criticality": str,
        "period": float,
        "lyapunov": float,
        "invader": str,
        "changes_stability": bool,
        "branch": int,
    }
    rows = (
        (
            str(found.kind),
            found.value,
            *found.point.x,
            str(found.criticality or ""),
            found.period,
            found.lyapunov,
            "+".join(compress(states, found.invaders)),
            found.changes_stability,
            found.branch,
        )
        for found in whole.bifurcations
    )
    return _table(types, rows)


def branches(states: Sequence[str], whole: Diagram) -> pd.DataFrame:
    types = {
        "branch": int,
        "value": float,
        **dict.fromkeys(states, float),
        "stable": bool,
        "max_real": float,
    }
    rows = (
        (number, z[-1], *z[:-1], point.stable, point.eigenvalues.real.max())
        for number, branch in enumerate(whole.branches)
        for z, point in _with_exits(branch)
    )
    return _table(types, rows)


def _with_exits(branch: Branch) -> Iterator[tuple[np.ndarray, Point]]:
    """Each z on a branch, with the point whose stability it has: for an exit, its neighbour."""
    if branch.first_exit is not None:
        yield branch.first_exit, branch.points[0]
    for point in branch.points:
        yield point.z, point
    if branch.last_exit is not None:
        yield branch.last_exit, branch.points[-1]


def cycles(states: Sequence[str], found: list[Cycle]) -> pd.DataFrame:
    ranges = [f"{state}_{end}" for state in states for end in ("min", "max")]
    rows = (
        (value, period, *np.column_stack([low, high]).ravel(), multiplier)
        for value, period, low, high, multiplier in found
    )
    return _table(dict.fromkeys(["value", "period", *ranges, "multiplier"], float), rows)


def thresholds(found: list[Threshold]) -> pd.DataFrame:
    rows = []
    for threshold in found:
        driver = threshold.driver or _NO_DRIVER
        row = {
            "threshold": threshold.name,
            "type": str(threshold.bifurcation.kind),
            "value": threshold.bifurcation.value,
            "exists": threshold.exists,
            **threshold.quantiles,
            "driver": driver.name,
            "measure": driver.measure,
            "strength": driver.strength,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def headline(whole: Diagram) -> dict[str, float | str]:
    """Each bifurcation's value, as hopf_1, hopf_2, fold_1 and so on."""
    seen: Counter[str] = Counter()
    values: dict[str, float | str] = {}
    for found in whole.bifurcations:
        seen[found.kind] += 1
        values[f"{found.kind}_{seen[found.kind]}"] = found.value
    return values
