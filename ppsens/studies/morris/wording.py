"""The findings and methods of study=morris."""

import pandas as pd

from ppsens import words
from ppsens.sensitivity.screening import Effects
from ppsens.simulation.problem import Findings
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis
from ppsens.studies.morris.settings import Settings

_WHY = "the inputs of a group move in different directions, so its effects have no sign"
_NO_SIGN = f"no value: {_WHY}"


def describe(settings: Settings, analysis: Analysis[Effects], groups: list[str]) -> Findings:
    """`groups` are the factors that have several inputs."""
    found = indices.describe("morris", Effects._fields, analysis, _read)
    table: pd.DataFrame = found.tables["indices"]
    unsigned = (
        table["parameter"].isin(groups) & (table["index"] != "mu_star") & (table["note"] == "")
    )
    table.loc[unsigned, "note"] = _NO_SIGN
    if groups:
        found.sentences.append(f"{words.listed(groups)} has only mu_star, as {_WHY}.")
    found.methods.insert(
        0,
        "Elementary effects (Morris 1991; Campolongo et al. 2007) were taken with SALib "
        f"(Herman and Usher 2017) along {settings.n:,} paths "
        f"on a grid of {settings.levels} levels.",
    )
    return found


def _read(effects: Effects) -> indices.Reading:
    note = "changed no step; an effect between or beyond the grid's levels would not show"
    return indices.Reading(effects, indices.notes_where(effects.mu_star.value == 0, note))
