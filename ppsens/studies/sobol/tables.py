"""Sobol indices laid out as tables, with a row for each output and factor."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppsens.sensitivity.intervals import Estimate
from ppsens.sensitivity.sobol import Indices, Pooled
from ppsens.studies.sobol import notes
from ppsens.studies.sobol.compute import Stage


def of_indices(indices: Indices, outputs: Sequence[str], factors: Sequence[str]) -> pd.DataFrame:
    table = _with_notes(indices, outputs, factors)
    return table.assign(noise_floor=np.repeat(indices.noise_floor, len(factors)))


def of_pairs(indices: Indices, outputs: Sequence[str], factors: Sequence[str]) -> pd.DataFrame:
    one, other = (np.array(factors)[members] for members in indices.pair_members)
    table = _frame(outputs, one, S2=indices.second).rename(columns={"parameter": "parameter_1"})
    table.insert(2, "parameter_2", np.tile(other, len(outputs)))
    return table


def of_times(
    indices: Indices, states: Sequence[str], times: np.ndarray, factors: Sequence[str]
) -> pd.DataFrame:
    """`indices` has an output for each state at each time."""
    table = _with_notes(indices, np.repeat(states, len(times)), factors)
    table.insert(1, "t", np.repeat(np.tile(times, len(states)), len(factors)))
    return table.assign(sd=np.repeat(indices.sd, len(factors)))


def of_trajectories(pooled: Pooled, states: Sequence[str], factors: Sequence[str]) -> pd.DataFrame:
    """With the columns of `of_indices`."""
    outputs = [f"{state}_trajectory" for state in states]
    table = _frame(outputs, factors, S1=pooled.first, ST=pooled.total)
    note = np.where(table["ST"].isna(), notes.NO_TRAJECTORY, notes.OF_TRAJECTORY)
    return table.assign(note=note, noise_floor=np.nan)


def of_stages(
    stages: Sequence[Stage], outputs: Sequence[str], factors: Sequence[str]
) -> pd.DataFrame:
    tables = []
    for stage in stages:
        table = _frame(outputs, factors, S1=stage.indices.first, ST=stage.indices.total)
        table.insert(0, "n", stage.n)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _with_notes(
    indices: Indices, outputs: Sequence[str] | np.ndarray, factors: Sequence[str]
) -> pd.DataFrame:
    table = _frame(outputs, factors, S1=indices.first, ST=indices.total)
    return table.assign(note=pd.array(notes.of_indices(indices), dtype=str))


def _frame(
    outputs: Sequence[str] | np.ndarray, factors: Sequence[str] | np.ndarray, **indices: Estimate
) -> pd.DataFrame:
    """Three columns for each of `indices`, which are (factors, outputs)."""
    columns = {
        "output": np.repeat(outputs, len(factors)),
        "parameter": np.tile(factors, len(outputs)),
    }
    for name, estimate in indices.items():
        columns[name] = estimate.value.T.ravel()
        columns[f"{name}_low"] = estimate.low.T.ravel()
        columns[f"{name}_high"] = estimate.high.T.ravel()
    return pd.DataFrame(columns)
