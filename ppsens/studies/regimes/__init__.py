"""study=regimes: the long-run behaviour over a grid of two parameters."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ppsens import checks, words
from ppsens.dynamics.fate import GROWS, OUTCOMES
from ppsens.dynamics.verdicts import REGIMES
from ppsens.errors import refuse
from ppsens.simulation.axes import Axis, long_run, read_axis, unsettled
from ppsens.simulation.problem import Context, Findings, Problem


@dataclass(frozen=True)
class Settings:
    x: Axis
    y: Axis
    points: int

    @property
    def runs(self) -> int:
        return self.points**2

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        x = read_axis(problem, section, "x", "x_range", [section["y"]], states=True)
        y = read_axis(problem, section, "y", "y_range", [x.name], states=True)
        problem.note_nominal_values([x.name, y.name])
        if "period" in (x.name, y.name):
            raise refuse(
                "study", "regimes.csv has a column called period", fix="Rename that parameter."
            )
        return cls(x, y, checks.integer(section["points"], "study.points", 2, 2000))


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
        survivors=np.where(result["outcome"] < GROWS, names[which.ravel()], "unknown"),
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
