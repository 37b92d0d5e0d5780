"""The findings and methods of study=first_order."""

from ppsens.simulation.problem import Findings, Problem
from ppsens.studies.first_order.compute import Shares
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis

_METHOD = (
    "First-order indices (Sobol' 2001) were estimated from runs that are neighbours in an input "
    "(Gamboa et al. 2022), with intervals from each run's influence."
)
_DEPENDENT = (
    "The inputs are not independent, so an index includes the effects of those that an input is "
    "tied to, and the indices need not add up to 1 or less."
)
_ALONE = "A first-order index is the effect of an input alone, and leaves out interactions."


def describe(problem: Problem, analysis: Analysis[Shares]) -> Findings:
    found = indices.describe("first_order", ("S1",), analysis, _read)
    found.methods = [indices.sampling_method(analysis), *found.methods, _METHOD]
    shares = [measured.found for measured in analysis.measured if measured.found]
    if shares:
        dependent = not problem.space.independent or any(own.dependent for own in shares)
        found.sentences.append(_DEPENDENT if dependent else _ALONE)
    return found


def _read(shares: Shares) -> indices.Reading:
    estimate = shares.estimate
    notes = indices.notes_where(estimate.low <= 0, "cannot be told from zero")
    return indices.Reading([estimate], notes)
