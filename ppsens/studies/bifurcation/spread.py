"""The distribution of each bifurcation under the uncertain inputs, and what drives it."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppsens.dynamics.continuation.bifurcations import Bifurcation
from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.continuation.faces import Conditions
from ppsens.dynamics.continuation.thresholds import relocate
from ppsens.engine.parallel import Workers
from ppsens.inputs import designs
from ppsens.inputs.space import Space
from ppsens.sensitivity.intervals import Basis, Estimate, around
from ppsens.sensitivity.moments import Moments
from ppsens.sensitivity.ranking import rank
from ppsens.sensitivity.sobol import Indices
from ppsens.simulation.problem import Problem
from ppsens.studies.bifurcation.settings import Settings
from ppsens.studies.sobol import tables as sobol_tables

_QUANTILES = {"q025": 0.025, "q05": 0.05, "q50": 0.5, "q95": 0.95, "q975": 0.975}
# As shares of the range.
_ERROR = 1e-10  # of a relocated threshold
_VARIES = 100 * _ERROR
_TOO_FEW_TO_RANK = 20  # draws: a rank correlation would be mostly chance


class Driver(NamedTuple):
    """The input or group that a threshold depends on most."""

    name: str
    measure: str
    strength: float
    clear: bool = False  # whether it leads beyond the sampling error


@dataclass(frozen=True)
class Threshold:
    name: str
    bifurcation: Bifurcation  # at the nominal values
    exists: float  # the share of the draws in which it does
    quantiles: dict[str, float]  # of its value in those, by column
    driver: Driver | None


@dataclass(frozen=True)
class Spread:
    draws: int
    thresholds: list[Threshold]
    sobol: pd.DataFrame | None  # None for dependent inputs


@dataclass(frozen=True)
class _Relocated:
    """A piece of the design. A row's first and last points are independent draws."""

    x: np.ndarray  # (inputs, rows, points)
    y: np.ndarray  # (bifurcations, rows, points); NaN where one has gone


def threshold_spread(
    problem: Problem, settings: Settings, whole: Diagram, workers: Workers
) -> Spread:
    space = problem.space.without(settings.axis.name)
    width = settings.axis.width
    bifurcations = whole.bifurcations
    conditions = whole.branches[0].tracer.conditions
    work = partial(_relocate_piece, space, problem.seed, conditions, width, bifurcations)
    parts = list(workers.map(work, designs.pieces(settings.n), returns=_Relocated))
    x = np.hstack([_draws(part.x) for part in parts])
    y = np.hstack([_draws(part.y) for part in parts])
    names = [
        f"{point.kind} at {point.value:.6g} on branch {point.branch}" for point in bifurcations
    ]

    sobol = None
    totals = Estimate.unknown(len(space.groups), len(bifurcations))
    if space.independent:
        noise = np.full(parts[0].y.shape[:2], _ERROR * width)
        indices = Indices([Moments.of(part.y, len(space.groups), noise) for part in parts])
        totals = indices.total
        sobol = sobol_tables.of_indices(indices, names, list(space.groups))

    thresholds = []
    for i, (name, bifurcation, values) in enumerate(zip(names, bifurcations, y, strict=True)):
        total = totals.at(np.s_[:, i])
        exists = np.isfinite(values)
        driver = _by_index(space, total) or _by_ranks(space, x[:, exists], values[exists], width)
        quantiles = _quantiles(values[exists])
        thresholds.append(Threshold(name, bifurcation, exists.mean(), quantiles, driver))
    return Spread(y.shape[1], thresholds, sobol)


def _relocate_piece(
    space: Space,
    seed: int,
    conditions: Conditions,
    width: float,
    bifurcations: list[Bifurcation],
    piece: designs.Piece,
) -> _Relocated:
    a, b = designs.base_matrices(len(space.names), piece, seed)
    if space.independent:
        unit = designs.cross(a, b, space.groups, False)
    else:
        unit = np.stack([a, b], axis=1)
    inputs = space.values(unit.reshape(-1, len(space.names)))
    model = conditions.system.model
    # An uncertain start moves no equilibrium, but through a conserved total.
    starts = {name: value for name, value in model.nominal_start.items() if name in inputs}
    nominal = {**model.parameters, **starts} if conditions.totals else model.parameters
    targets = {name: column for name, column in inputs.items() if name in nominal}
    values = [relocate(conditions, point, nominal, targets, width) for point in bifurcations]
    shape = (-1, *unit.shape[:2])
    return _Relocated(np.reshape(list(inputs.values()), shape), np.reshape(values, shape))


def _draws(design: np.ndarray) -> np.ndarray:
    return design[:, :, [0, -1]].reshape(len(design), -1)


def _quantiles(values: np.ndarray) -> dict[str, float]:
    if not values.size:
        return dict.fromkeys(_QUANTILES, np.nan)
    return dict(zip(_QUANTILES, np.quantile(values, list(_QUANTILES.values())), strict=True))


def _by_index(space: Space, totals: Estimate) -> Driver | None:
    if not np.isfinite(totals.value).all():
        return None
    best = int(np.argmax(totals.value))
    clear = rank(totals).leader is not None
    return Driver(list(space.groups)[best], "total index", totals.value[best], clear)


def _by_ranks(space: Space, x: np.ndarray, values: np.ndarray, width: float) -> Driver | None:
    """For where Sobol indices do not hold: dependent inputs, or a threshold that can vanish."""
    if len(values) <= _TOO_FEW_TO_RANK or np.ptp(values) <= _VARIES * width:
        return None
    correlations = pd.DataFrame([values, *x]).T.corr("spearman").to_numpy()[1:, 0]
    sizes = np.nan_to_num(abs(correlations))
    best = int(np.argmax(sizes))
    # No correlation has a larger standard error than this.
    count = float(Basis(space.independent_draws).worth(len(values)))
    clear = rank(around(sizes, np.full(len(sizes), count**-0.5), count)).leader is not None
    return Driver(space.names[best], "rank correlation", correlations[best], clear)
