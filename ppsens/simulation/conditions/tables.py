"""starts.csv, troughs.csv and checked_runs.csv. docs/conditions.md defines their columns."""

import numpy as np
import pandas as pd

from ppsens.sensitivity.intervals import proportion
from ppsens.simulation.conditions import wording
from ppsens.simulation.conditions.examine import Examined
from ppsens.simulation.conditions.retries import survivors_of
from ppsens.simulation.conditions.starts import group_name
from ppsens.simulation.conditions.troughs import DEEP

#: The row for all starts, or all populations, together.
ANY = "(any)"


def starts(examined: Examined) -> pd.DataFrame:
    change = examined.retries.change
    rows = [_of_starts(examined, ANY, ~examined.introducing)]
    rows += [_of_starts(examined, one.name, change == i) for i, one in enumerate(examined.starts)]
    return _with_shares(pd.DataFrame(rows), "differ")


def _of_starts(examined: Examined, name: str, marked: np.ndarray) -> dict[str, object]:
    retries = examined.retries
    differing = marked & retries.differs
    runs = len(retries.runs_with(marked))
    differ = len(retries.runs_with(differing))
    example = ""
    if differ:
        example = wording.example(examined, wording.plainest(retries, differing))
    return {
        "start": name,
        "runs": runs,
        "differ": differ,
        "lose": len(retries.runs_with(marked & retries.lost.any(axis=0))),
        "unknown": len(retries.runs_with(marked & ~retries.compared)),
        "example": example,
    }


def troughs(examined: Examined) -> pd.DataFrame:
    deepest = examined.troughs.deepest
    lasting = examined.troughs.lasting
    rows = [_of_troughs(ANY, _least(deepest), _least(lasting))]
    rows += map(_of_troughs, map(group_name, examined.groups), deepest, lasting)
    return _with_shares(pd.DataFrame(rows), "deep")


def _of_troughs(name: str, deepest: np.ndarray, lasting: np.ndarray) -> dict[str, object]:
    """From the depths in each run."""
    deep = deepest[deepest < DEEP]
    return {
        "population": name,
        "runs": len(deepest),
        "persists": int((~np.isnan(deepest)).sum()),
        "deep": len(deep),
        "on_attractor": int((lasting < DEEP).sum()),
        "log10_median": np.median(deep) if len(deep) else np.nan,
        "log10_deepest": float(_least(deepest)),
    }


def checked_runs(examined: Examined) -> pd.DataFrame:
    """A row for each run. An input's column has a prefix, so that no name can be taken."""
    columns = {f"input.{name}": values for name, values in examined.varied.items()}
    survivors = [survivors_of(examined.model, examined.endings, i) for i in range(examined.count)]
    return pd.DataFrame({**columns, "survivors": survivors, **of_each_run(examined)})


def of_each_run(examined: Examined) -> dict[str, np.ndarray]:
    retries = examined.retries
    troughs = examined.troughs

    def per_run(marked: np.ndarray) -> np.ndarray:
        return np.bincount(retries.run[marked], minlength=examined.count)

    worst = map(troughs.worst, range(examined.count))
    names = ["" if row is None else group_name(examined.groups[row]) for row in worst]
    return {
        "starts_compared": per_run(retries.compared & ~examined.introducing),
        "starts_differ": per_run(examined.differing),
        "log10_trough": _least(troughs.deepest),
        "trough_of": np.where(_least(troughs.deepest) < 0, names, ""),
    }


def _least(depths: np.ndarray) -> np.ndarray:
    """Along the first axis; NaN only where none has a value."""
    return np.fmin.reduce(depths, initial=np.nan)


def _with_shares(table: pd.DataFrame, count: str) -> pd.DataFrame:
    """With the share of the runs that a column counts, and its interval, after that column."""
    runs = table["runs"].to_numpy()
    estimate = proportion(table[count].to_numpy(), np.maximum(runs, 1))
    after = list(table.columns).index(count) + 1
    for i, name in enumerate(("share", "low", "high")):
        table.insert(after + i, name, np.where(runs > 0, estimate[i], np.nan))
    return table
