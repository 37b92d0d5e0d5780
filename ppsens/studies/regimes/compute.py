"""The fate of a run at the centre of each cell of a grid."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppsens.engine.parallel import Workers
from ppsens.inputs.space import Inputs
from ppsens.model.model import Model
from ppsens.results.columns import column_for
from ppsens.simulation import long_runs
from ppsens.simulation.chances import survivors_label
from ppsens.simulation.problem import Problem
from ppsens.simulation.responses import Endings
from ppsens.studies.regimes.settings import Settings


class Region(NamedTuple):
    """All the cells that end alike."""

    outcome: str
    survivors: str
    regime: str
    share: float  # of the map


@dataclass(frozen=True)
class RegimeMap:
    table: pd.DataFrame  # a row for each cell
    inputs: Inputs  # the centre of each
    endings: Endings

    def regions(self) -> list[Region]:
        """The largest first."""
        shares = self.table.value_counts(["outcome", "survivors", "regime"], normalize=True)
        return [Region(*row) for row in shares.reset_index(name="#share").to_numpy()]

    def outcome_shares(self) -> dict[str, float]:
        return self.table["outcome"].value_counts(normalize=True).to_dict()


def regime_map(problem: Problem, settings: Settings, workers: Workers) -> RegimeMap:
    axes = (settings.x, settings.y)
    centres = (np.arange(settings.points) + 0.5) / settings.points
    grids = np.meshgrid(*(axis.low + axis.width * centres for axis in axes))
    inputs = {axis.name: grid.ravel() for axis, grid in zip(axes, grids, strict=True)}
    decided = long_runs.fates_at(problem, inputs, workers)
    columns = {column_for(name, ["period"], "input"): own for name, own in inputs.items()}
    table = pd.DataFrame(columns).assign(
        **long_runs.columns(decided.endings),
        survivors=_survivors(problem.model, decided.endings),
        period=decided.period,
    )
    return RegimeMap(table, inputs, decided.endings)


def _survivors(model: Model, endings: Endings) -> np.ndarray:
    """The label of each run, made once for each distinct ending."""
    keys = np.vstack([endings.outcome, endings.persists])
    _, firsts, which = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    labels = [survivors_label(model, endings.persists[:, i], endings.outcome[i]) for i in firsts]
    return np.array(labels)[which.ravel()]
