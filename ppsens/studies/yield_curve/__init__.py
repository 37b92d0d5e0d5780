"""study=yield_curve: the long-run yield against a harvest parameter, and its maximum."""

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.dynamics.fate import OUTCOMES, REGIMES
from ppsens.engine.parallel import Workers
from ppsens.simulation.axes import long_run, unsettled
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.yield_curve.settings import ZOOM_POINTS, ZOOMS, Settings


def _curve(problem: Problem, name: str, values: np.ndarray, workers: Workers) -> pd.DataFrame:
    result = long_run(problem, {name: values}, workers)
    means = {f"{x}_mean": row for x, row in zip(problem.model.states, result["mean"], strict=True)}
    fates = {
        "outcome": np.array(OUTCOMES)[result["outcome"]],
        "regime": np.array(REGIMES)[result["regime"]],
    }
    return pd.DataFrame(
        {"parameter": name, "value": values, "yield": result["catch"], **means, **fates}
    )


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    name, low, high = settings.axis
    curve = finer = _curve(problem, name, np.linspace(low, high, settings.points), context.workers)
    found = Findings({"yield_curve": curve, "optimum": curve[:0]})
    found.counts, found.warnings = unsettled(curve["outcome"].map(OUTCOMES.index).to_numpy())
    found.methods = [
        words.solver_method(problem.solver),
        words.FATE_METHOD,
        "Yield is the mean catch per unit time on the attractor; its maximum was found on ever "
        "finer grids.",
    ]
    if not (curve["yield"] > 0).any():
        found.sentences.append(
            f"No value of {name} from {low:g} to {high:g} gives a lasting, bounded yield."
        )
        return found
    for _ in range(ZOOMS):
        best = int(finer["yield"].idxmax())
        ends = finer["value"][max(best - 1, 0)], finer["value"][min(best + 1, len(finer) - 1)]
        finer = _curve(
            problem,
            name,
            np.union1d(np.linspace(*ends, ZOOM_POINTS), finer["value"][best]),
            context.workers,
        )
    found.tables["optimum"] = optimum = finer.loc[[finer["yield"].idxmax()]].reset_index(drop=True)
    value, catch, outcome = optimum.loc[0, ["value", "yield", "outcome"]]
    found.sentences.append(
        f"The long-run yield is highest, {catch:.6g}, at {name} = {value:.6g}, with "
        f"{words.OUTCOME_WORDS[outcome]}."
    )
    if (curve["yield"][curve["outcome"] == "all_extinct"] > 1e-9 * catch).any():
        found.warnings.append(
            "There is a yield where nothing is left alive. model.harvest should be the catch per "
            "unit time, such as E*x, and not the effort."
        )
    elif value in (low, high):
        found.warnings.append(
            f"The highest yield is at the end of the range. Widen study.range past {value:g}."
        )
    found.headline = {"best_value": value, "best_yield": catch}
    return found
