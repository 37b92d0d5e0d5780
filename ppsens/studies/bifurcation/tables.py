"""The tables of study=bifurcation. Each keeps its columns and their types when it has no rows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ppsens.dynamics.continuation.branches import Branch
from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.continuation.tracer import Point
from ppsens.dynamics.cycles.diagram import CycleDiagram
from ppsens.dynamics.fate import REGIMES
from ppsens.results.columns import beside_states, column_for
from ppsens.studies.bifurcation.attractors import Sighting
from ppsens.studies.bifurcation.fates import Reason, Shift
from ppsens.studies.bifurcation.losses import CyclePoint
from ppsens.studies.bifurcation.spread import Driver, Threshold

_NO_DRIVER = Driver("", "", np.nan)
_NO_END = ("", "", "", np.nan)
_NO_BRANCH = -1
_TAKEN = (
    *("type", "value", "branch", "stable", "max_real", "criticality", "period", "lyapunov"),
    *("invader", "changes_stability"),
)


def _table(types: dict[str, type], rows: Iterable[Sequence[object]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


def bifurcations(
    states: Sequence[str], whole: Diagram, points: Sequence[CyclePoint], shifts: Sequence[Shift]
) -> pd.DataFrame:
    """Those of equilibria and of cycles together, in order of the parameter."""
    types = {
        "type": str,
        "value": float,
        **{column_for(state, _TAKEN): float for state in states},
        "criticality": str,
        "period": float,
        "lyapunov": float,
        "invader": str,
        "changes_stability": bool,
        "branch": int,
        beside_states("lost_states", states): str,
        beside_states("lost_side", states): str,
        beside_states("ends_by", states): str,
        beside_states("located_to", states): float,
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
            *_NO_END,
        )
        for found in whole.bifurcations
    )
    of_cycles = (_cycle_row(states, point, len(whole.branches)) for point in points)
    table = _table(types, [*rows, *of_cycles, *(_shift_row(states, shift) for shift in shifts)])
    return table.sort_values("value", kind="stable", ignore_index=True)


def _cycle_row(states: Sequence[str], point: CyclePoint, first_branch: int) -> Sequence[object]:
    lost = "" if point.lost is None else "+".join(compress(states, point.lost))
    side = "above" if point.rising else "below"
    return (
        str(point.kind),
        point.value,
        *point.high,
        "",
        point.period,
        np.nan,
        "+".join(compress(states, point.invaders)),
        point.changes_stability,
        _NO_BRANCH if point.branch is None else first_branch + point.branch,
        lost,
        side if lost else "",
        str(point.cause or ""),
        point.error,
    )


def _shift_row(states: Sequence[str], shift: Shift) -> Sequence[object]:
    return (
        shift.kind,
        shift.value,
        *shift.high,
        "",
        np.nan,
        np.nan,
        "",
        shift.reason != Reason.BASIN,
        _NO_BRANCH if shift.branch is None else shift.branch,
        "+".join(compress(states, shift.lost)),
        "above" if shift.side > 0 else "below",
        str(shift.reason),
        shift.error,
    )


def branches(states: Sequence[str], whole: Diagram) -> pd.DataFrame:
    types = {
        "branch": int,
        "value": float,
        **{column_for(state, _TAKEN): float for state in states},
        "stable": bool,
        "max_real": float,
        beside_states("stability", states): str,
    }
    rows = (
        (number, z[-1], *z[:-1], point.stable, point.eigenvalues.real.max(), _stability(point))
        for number, branch in enumerate(whole.branches)
        for z, point in _with_exits(branch)
    )
    return _table(types, rows)


def _stability(point: Point) -> str:
    """Eigenvalues cannot tell if the leading one is zero, or if a singular point has none."""
    if point.stable:
        return "stable"
    return "unstable" if any(point.unstable_counts) else "unknown"


def _with_exits(branch: Branch) -> Iterator[tuple[np.ndarray, Point]]:
    """Each z on a branch, with the point whose stability it has: for an exit, its neighbour."""
    if branch.first_exit is not None:
        yield branch.first_exit, branch.points[0]
    for point in branch.points:
        yield point.z, point
    if branch.last_exit is not None:
        yield branch.last_exit, branch.points[-1]


def _ranges(states: Sequence[str]) -> dict[str, type]:
    return {f"{state}_{end}": float for state in states for end in ("min", "max")}


def cycles(states: Sequence[str], found: Sequence[Sighting]) -> pd.DataFrame:
    types = {"value": float, "period": float, **_ranges(states), "multiplier": float}
    rows = (
        (c.value, c.period, *np.column_stack([c.low, c.high]).ravel(), c.multiplier) for c in found
    )
    return _table(types, rows)


@np.errstate(all="ignore")
def cycle_branches(
    states: Sequence[str], whole: Diagram, followed: CycleDiagram | None
) -> pd.DataFrame:
    """Stable or not, in order along each branch. Branches are numbered on from the equilibria's."""
    types = {
        "branch": int,
        "value": float,
        "period": float,
        **_ranges(states),
        "multiplier": float,
        "growth_when_rare": float,
        "stable": bool,
    }
    rows = []
    for number, known in enumerate(followed.branches if followed else [], len(whole.branches)):
        for cycle in known.cycles:
            shape = cycle.shape
            ranges = np.column_stack(
                [cycle.face.family.natural(end) for end in (shape.low, shape.high)]
            )
            growth = cycle.growth.max() / shape.period if cycle.growth.size else np.nan
            multiplier = np.exp(cycle.floquet.leading)
            rows.append(
                (
                    number,
                    cycle.value,
                    shape.period,
                    *ranges.ravel(),
                    multiplier,
                    growth,
                    cycle.stable,
                )
            )
    return _table(types, rows)


def orbits(states: Sequence[str], attractors: Sequence[Sighting]) -> pd.DataFrame:
    rows = (
        (attractor.value, state, level, REGIMES[attractor.regime])
        for attractor in attractors
        for state, levels in zip(states, attractor.peaks, strict=True)
        for level in levels
    )
    return _table({"value": float, "state": str, "level": float, "regime": str}, rows)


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


def headline(
    whole: Diagram, points: Sequence[CyclePoint], shifts: Sequence[Shift]
) -> dict[str, float | str]:
    """Each bifurcation's value, as hopf_1, hopf_2, fold_1 and so on."""
    seen: Counter[str] = Counter()
    values: dict[str, float | str] = {}
    of_equilibria = [(str(found.kind), found.value) for found in whole.bifurcations]
    others = [(str(point.kind), point.value) for point in points]
    others += [(shift.kind, shift.value) for shift in shifts]
    for kind, value in sorted([*of_equilibria, *others], key=lambda pair: pair[1]):
        seen[kind] += 1
        values[f"{kind}_{seen[kind]}"] = value
    return values
