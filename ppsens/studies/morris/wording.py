"""The findings and methods of study=morris."""

from ppsens.sensitivity.screening import Effects
from ppsens.simulation.problem import Findings
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis
from ppsens.studies.morris.settings import Settings


def describe(settings: Settings, analysis: Analysis[Effects]) -> Findings:
    found = indices.describe("morris", Effects._fields, analysis, _read)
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
