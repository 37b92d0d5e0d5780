"""study=regimes: the long-run behaviour over a grid of two parameters."""

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.dynamics.fate import OUTCOMES, REGIMES, Outcome
from ppsens.simulation.axes import long_run, unsettled
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.regimes.settings import Settings


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    model, axes = problem.model, (settings.x, settings.y)
    centres = (np.arange(settings.points) + 0.5) / settings.points
    grids = np.meshgrid(*(axis.low + (axis.high - axis.low) * centres for axis in axes))
    inputs = {axis.name: grid.ravel() for axis, grid in zip(axes, grids, strict=True)}
    result = long_run(problem, inputs, context.workers, measure=False)
    sets, which = np.unique(result["persists"], axis=1, return_inverse=True)
    names = np.array(["+".join(np.array(model.states)[alive]) or "none" for alive in sets.T])
    table = pd.DataFrame(inputs).assign(
        outcome=np.array(OUTCOMES)[result["outcome"]],
        regime=np.array(REGIMES)[result["regime"]],
        survivors=np.where(result["outcome"] < Outcome.UNBOUNDED, names[which.ravel()], "unknown"),
        period=result["period"],
    )
    shares = table.value_counts(["outcome", "survivors", "regime"], normalize=True)
    parts = []
    for (outcome, survivors, regime), share in shares.items():
        detail = f" ({survivors}, {regime})" * (survivors not in ("none", "unknown"))
        parts.append(f"{words.OUTCOME_WORDS[outcome]}{detail} {words.percent(share)}")
    found = Findings(
        {"regimes": table},
        [f"Shares of the map over {axes[0].name} and {axes[1].name}: {'; '.join(parts)}."],
    )
    found.sentences.append(
        "The map is for the model's own start; where two attractors coexist, another start may "
        "differ."
    )
    found.counts, found.warnings = unsettled(result["outcome"])
    found.headline = {
        f"P({name})": share for name, share in table["outcome"].value_counts(normalize=True).items()
    }
    found.methods = [words.solver_method(problem.solver), words.FATE_METHOD]
    return found
