"""The findings and methods of study=first_order."""

from ppsens.simulation.problem import Findings
from ppsens.studies.first_order.compute import Shares
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis

_METHOD = (
    "First-order indices (Sobol' 2001) were estimated from runs that are neighbours in an input "
    "(Gamboa et al. 2022), with intervals from each run's influence."
)
_CROSSED = (
    "the rows mix the same values in different ways, as a Saltelli design does, so the intervals "
    "may be too narrow. Give study=sobol such a design in its own order, or keep only its A and B."
)
_MEANING = (
    "A first-order index leaves out interactions. Where inputs are tied to each other, it includes "
    "the effects of an input's partners."
)


def describe(analysis: Analysis[Shares]) -> Findings:
    found = indices.describe("first_order", ("S1",), analysis, _read)
    found.methods = [indices.sampling_method(analysis), *found.methods, _METHOD]
    if any(measured.found for measured in analysis.measured):
        found.sentences.append(_MEANING)
    return found


def _read(shares: Shares) -> indices.Reading:
    estimate = shares.estimate
    notes = indices.notes_where(estimate.low <= 0, "cannot be told from zero")
    return indices.Reading([estimate], notes, [_CROSSED] if shares.crossed else [])
