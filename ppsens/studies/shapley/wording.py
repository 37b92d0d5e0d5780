"""The findings, warnings and methods of study=shapley."""

from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation.problem import Findings, Problem
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis
from ppsens.studies.shapley.compute import Effects

_COPULA = (
    "The draws were replaced by their marginals and a Gaussian copula. It gives the outputs that "
    "have effects the same distribution as the draws do, but it cannot hold curved or separate "
    "clusters. If the draws have such a shape, check with study=first_order."
)
_RESAMPLES = "The intervals allow for the number of draws, by running resamples of them."


def describe(problem: Problem, analysis: Analysis[Effects]) -> Findings:
    found = indices.describe("shapley", ("shapley",), analysis, _read)
    found.methods.insert(
        0,
        "Shapley effects (Owen 2014; Song et al. 2016) were estimated from "
        f"{analysis.blocks:,} random orders of the inputs, "
        "with jackknife intervals over independently scrambled Sobol' sequences.",
    )
    given = any(own.found and not own.found.misfit for own in analysis.measured)
    if problem.space.draws is not None and given:
        found.warnings.append(_COPULA)
        found.methods.append(_RESAMPLES)
    return found


def _read(effects: Effects) -> indices.Reading:
    estimate, misfit = effects
    if misfit is None:
        notes = indices.notes_where(estimate.value < 0, "below 0 is sampling noise")
        return indices.Reading([estimate], notes)
    factors = len(estimate.value)
    warning = (
        "Shapley effects are refused, since a Gaussian copula cannot stand in for these draws. "
        f"It gives {misfit.variance_ratio:.2g} times the variance that they do, and a distribution "
        f"{misfit.distance:.2f} away (Kolmogorov–Smirnov). Use study=first_order or delta, which "
        "take the draws as they are."
    )
    note = "no index: a Gaussian copula does not fit the draws"
    return indices.Reading([Estimate.unknown(factors)], [note] * factors, [warning])
