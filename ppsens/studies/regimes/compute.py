"""The fate of a run at the centre of each cell of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppsens.dynamics.fate import is_bounded
from ppsens.engine.parallel import Workers
from ppsens.simulation.long_runs import Endings, endings_at
from ppsens.simulation.problem import Problem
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
    outcome: np.ndarray  # the code of each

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
    endings = endings_at(problem, inputs, workers)
    table = pd.DataFrame(inputs).assign(
        **endings.columns(),
        survivors=_survivors(problem.model.states, endings),
        period=endings.period,
    )
    return RegimeMap(table, endings.outcome)


def _survivors(states: Sequence[str], endings: Endings) -> np.ndarray:
    sets, which = np.unique(endings.persists, axis=1, return_inverse=True)
    names = np.array(["+".join(compress(states, alive)) or "none" for alive in sets.T])
    return np.where(is_bounded(endings.outcome), names[which.ravel()], "unknown")
