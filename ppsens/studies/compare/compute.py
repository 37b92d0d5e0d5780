"""Running several methods, and setting their indices side by side."""

from dataclasses import dataclass, replace

import pandas as pd

from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies import study_module
from ppsens.studies.compare.settings import Settings
from ppsens.studies.indices.wording import COLUMNS


@dataclass(frozen=True)
class Comparison:
    findings: dict[str, Findings]  # of each method
    indices: pd.DataFrame
    rankings: pd.DataFrame


def analyse(problem: Problem, settings: Settings, context: Context) -> Comparison:
    without_files = Context(context.workers)
    findings = {
        method: study_module(method).run(replace(problem, kind=method), own, without_files)
        for method, own in settings.parts.items()
    }
    tables = [_indices(method, found) for method, found in findings.items()]
    indices = pd.concat(tables, ignore_index=True)
    return Comparison(findings, indices, _rankings(indices))


def _indices(method: str, found: Findings) -> pd.DataFrame:
    """In the form of indices.csv, where the index that ranks the inputs comes first."""
    if method != "sobol":
        return found.tables["indices"]
    table: pd.DataFrame = found.tables["sobol"]
    parts = [
        table.assign(
            method=method,
            index=name,
            value=table[name],
            low=table[f"{name}_low"],
            high=table[f"{name}_high"],
        )
        for name in ("ST", "S1")
    ]
    return pd.concat(parts)[COLUMNS]


def _rankings(indices: pd.DataFrame) -> pd.DataFrame:
    """Each input's place for each method and output, by the size of the method's first index."""
    leading = indices["index"] == indices.groupby("method")["index"].transform("first")
    table = indices.loc[leading, ["method", "output", "parameter", "index", "value"]]
    table = table.dropna(subset="value", ignore_index=True)
    sizes = table["value"].abs().groupby([table["method"], table["output"]])
    return table.assign(rank=sizes.rank(method="min", ascending=False).astype(int))
