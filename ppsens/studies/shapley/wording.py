"""The findings, warnings and methods of study=shapley."""

from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation.problem import Findings, Problem
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis

_COPULA = (
    "The draws were replaced by their marginals and a Gaussian copula, which cannot hold curved or "
    "separate clusters of draws. If they have such a shape, use study=delta."
)


def describe(problem: Problem, analysis: Analysis[Estimate]) -> Findings:
    found = indices.describe("shapley", ("shapley",), analysis, _read)
    found.methods.insert(
        0,
        "Shapley effects (Owen 2014; Song et al. 2016) were estimated from "
        f"{analysis.blocks:,} random orders of the inputs, "
        "with jackknife intervals over independently scrambled Sobol' sequences.",
    )
    if problem.space.draws is not None:
        found.warnings.append(_COPULA)
    return found


def _read(effects: Estimate) -> indices.Reading:
    notes = indices.notes_where(effects.value < 0, "below 0 is sampling noise")
    return indices.Reading([effects], notes)
