"""Sobol indices among the runs that study.given keeps."""

import numpy as np
import pandas as pd

from ppsens.inputs import designs
from ppsens.inputs.space import normal_scores
from ppsens.sensitivity import redrawn
from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation import portraits
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.simulation.simulator import Simulator
from ppsens.studies.indices import wording
from ppsens.studies.indices.compute import Runner, measure_each
from ppsens.studies.indices.redraws import redraw
from ppsens.studies.sobol.settings import Settings

_METHOD = (
    "Indices among those runs (Sobol' 2001) come from redrawing an input, or all the others, until "
    "the run is again among them, with the estimator of Jansen (1999) and jackknife intervals."
)
_TIED = (
    "Among those runs the inputs are tied to each other, so S1 includes the effects of related "
    "inputs, and may exceed ST."
)
_PAIR_COLUMNS = dict.fromkeys(["output", "parameter_1", "parameter_2"], str) | dict.fromkeys(
    ["S2", "S2_low", "S2_high"], float
)


def run(problem: Problem, settings: Settings, simulator: Simulator, context: Context) -> Findings:
    space = problem.space
    size = len(space.names)
    pieces = designs.pieces(settings.n)
    batch = np.concatenate([np.full(piece.rows, piece.batch) for piece in pieces])
    unit = np.concatenate([designs.base_matrices(size, piece, problem.seed)[0] for piece in pieces])
    own = np.array([np.isin(np.arange(size), members) for members in space.groups.values()])
    sets = np.vstack([own, ~own, np.ones(size, bool)])

    runner = Runner(simulator, space.names, context, settings.restriction)
    for_each_row = np.broadcast_to(sets, (settings.n, *sets.shape))
    sample, kept = redraw(
        runner, space, np.eye(size), normal_scores(unit), for_each_row, problem.seed
    )

    def measure(y: np.ndarray, whole: np.ndarray) -> tuple[Estimate, Estimate]:
        return redrawn.total_and_first(y, batch[kept][whole])

    def hiding(y: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return redrawn.hiding(y)

    names = list(space.groups)
    analysis = measure_each(sample, names, settings.block, measure, settings.n, hiding=hiding)
    found = wording.describe("sobol", ("ST", "S1"), analysis, wording.Reading)
    found.tables["sobol"] = _side_by_side(found.tables.pop("indices"))
    found.tables["sobol_pairs"] = pd.DataFrame(columns=list(_PAIR_COLUMNS)).astype(_PAIR_COLUMNS)
    found.tables["summary"] = portraits.summary(sample.outputs, sample.y[:, :: settings.block])
    found.sentences.append(_TIED)
    found.methods.insert(0, _METHOD)
    found.counts["n"] = settings.n
    return found


def _side_by_side(indices: pd.DataFrame) -> pd.DataFrame:
    """With the columns of sobol.csv."""
    first, total = (indices[indices["index"] == name].reset_index() for name in ("S1", "ST"))
    total["low"] = total["low"].clip(lower=0)
    table = first[["output", "parameter"]].copy()
    for name, rows in (("S1", first), ("ST", total)):
        table[[name, f"{name}_low", f"{name}_high"]] = rows[["value", "low", "high"]]
    return table.assign(note=total["note"], noise_floor=np.nan)
