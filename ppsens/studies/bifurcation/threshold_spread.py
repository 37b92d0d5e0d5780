"""The distribution of each bifurcation under the uncertain inputs, and what drives it."""

from functools import partial

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.dynamics.bifurcations import Bifurcation, Diagram
from ppsens.dynamics.faces import Conditions
from ppsens.dynamics.thresholds import relocate
from ppsens.engine.parallel import Arrays, Workers
from ppsens.inputs import designs
from ppsens.sensitivity.sobol import Indices, Moments
from ppsens.simulation.axes import Axis
from ppsens.simulation.problem import Findings, Problem
from ppsens.studies.sobol import tables as sobol_tables

_QUANTILES = {"q025": 0.025, "q05": 0.05, "q50": 0.5, "q95": 0.95, "q975": 0.975}
_ERROR = 1e-10  # of a relocated threshold, as a share of the range


def _work(
    problem: Problem,
    conditions: Conditions,
    points: list[Bifurcation],
    width: float,
    piece: designs.Piece,
) -> Arrays:
    space, parameters = problem.space, problem.model.parameters
    a, b = designs.base_matrices(len(space.names), piece, problem.seed)
    unit = (
        designs.cross(a, b, space.groups, False) if space.independent else np.stack([a, b], axis=1)
    )
    inputs = space.values(unit.reshape(-1, len(space.names)))
    targets = {name: column for name, column in inputs.items() if name in parameters}
    y = np.array([relocate(conditions, point, parameters, targets, width) for point in points])
    return {
        "x": np.reshape(list(inputs.values()), (-1, *unit.shape[:2])),
        "y": y.reshape(-1, *unit.shape[:2]),
    }


def threshold_spread(
    problem: Problem, conditions: Conditions, whole: Diagram, axis: Axis, n: int, workers: Workers
) -> Findings:
    space, points, width = problem.space, whole.bifurcations, axis.high - axis.low
    parts = list(workers.map(partial(_work, problem, conditions, points, width), designs.pieces(n)))
    x, y = (
        np.concatenate([p[key][:, :, [0, -1]].reshape(len(p[key]), -1) for p in parts], axis=1)
        for key in "xy"
    )
    names = [
        f"{point.kind} at {point.point.z[-1]:.6g} on branch {point.branch}" for point in points
    ]
    found, rows = Findings(), []
    totals = np.full((len(space.groups), len(points)), np.nan)
    if space.independent:
        noise = np.full(parts[0]["y"].shape[:2], _ERROR * width)
        indices = Indices([Moments.of(part["y"], len(space.groups), noise) for part in parts])
        totals = indices.total.value
        table = sobol_tables.describe(indices, names, list(space.groups), True).tables["sobol"]
        found.tables["threshold_sobol"] = table
    for i, point in enumerate(points):
        exists = np.isfinite(y[i])
        spread = (
            np.quantile(y[i, exists], list(_QUANTILES.values()))
            if exists.any()
            else np.full(len(_QUANTILES), np.nan)
        )
        driver, measure, strength = "", "", np.nan
        if np.isfinite(totals[:, i]).all():
            best = int(np.argmax(totals[:, i]))
            driver, measure, strength = list(space.groups)[best], "total index", totals[best, i]
        elif exists.sum() > 20 and np.ptp(y[i, exists]) > 100 * _ERROR * width:
            ranks = pd.DataFrame([y[i, exists], *x[:, exists]]).T.corr("spearman")[0].to_numpy()[1:]
            best = int(np.argmax(np.nan_to_num(abs(ranks))))
            driver, measure, strength = space.names[best], "rank correlation", ranks[best]
        row = {
            "threshold": names[i],
            "type": point.kind,
            "value": point.point.z[-1],
            "exists": exists.mean(),
        }
        rows.append(
            row
            | dict(zip(_QUANTILES, spread, strict=True))
            | {"driver": driver, "measure": measure, "strength": strength}
        )
        if point.changes_stability and exists.any():
            found.sentences.append(_sentence(problem, axis, point, rows[-1]))
        if not exists.all():
            found.warnings.append(
                f"The {names[i]} vanished, left the valid range or could not be followed in "
                f"{words.percent(1 - exists.mean())} of the draws. Its range describes the rest."
            )
    found.tables["thresholds"] = pd.DataFrame(rows)
    found.methods.append(
        f"Each bifurcation was followed from the nominal values to {2 * n:,} draws of the other "
        "inputs. One that is absent at the nominal values is not looked for."
    )
    return found


def _sentence(problem: Problem, axis: Axis, point: Bifurcation, row: dict) -> str:
    lost = [words.named(problem.model, x) for x in np.array(problem.model.states)[point.invaders]]
    what = f"{words.listed(lost)} is lost" if lost else f"The {point.kind} point lies"
    if not row["driver"]:
        return f"{what} at {axis.name} = {row['q50']:.6g}, whatever the uncertain inputs."
    return (
        f"{what} at {axis.name} between {row['q025']:.3g} and {row['q975']:.3g} (95% of draws), "
        f"depending most on {row['driver']} ({row['measure']} {row['strength']:.2f})."
    )
