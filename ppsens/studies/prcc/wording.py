"""The findings, warnings and methods of study=prcc."""

import itertools

from ppsens import words
from ppsens.simulation.problem import Findings
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis
from ppsens.studies.prcc.compute import Correlations

_LEAST_EXPLAINED = 0.5  # below it, most of what moves the output is out of PRCC's sight
_METHOD = (
    "Partial rank correlations (Marino et al. 2008) have intervals from random halves of the "
    "sample."
)


def describe(analysis: Analysis[Correlations]) -> Findings:
    found = indices.describe("prcc", ("prcc",), analysis, _read)
    for measured in analysis.measured:
        if measured.found and measured.found.monotonicity.turns.any():
            inputs = itertools.compress(analysis.factors, measured.found.monotonicity.turns)
            found.warnings.append(
                f"{measured.output} is not monotone in {words.listed(inputs)}: it both rises and "
                "falls, and PRCC understates that. Use study=sobol or delta."
            )
    found.methods = [indices.sampling_method(analysis), *found.methods, _METHOD]
    return found


def _read(correlations: Correlations) -> indices.Reading:
    turns, explained = correlations.monotonicity
    warnings = []
    if explained < _LEAST_EXPLAINED:
        warnings.append(
            f"monotone trends explain only {explained:.0%} of the variance of its ranks, "
            "so PRCC may miss what matters. Check with study=sobol or delta."
        )
    notes = indices.notes_where(turns, "not monotone, so PRCC understates this input")
    return indices.Reading([correlations.estimate], notes, warnings, bounds=(-1, 1))
