"""The findings and methods of study=delta."""

from ppsens.sensitivity.distances import Distances
from ppsens.simulation.problem import Findings
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis

_METHOD = (
    "Delta (Borgonovo 2007) was estimated from the output's normal scores "
    "as in Plischke et al. (2013). "
    "Smoothing makes a large delta somewhat too small, which the interval leaves out."
)


def describe(analysis: Analysis[Distances]) -> Findings:
    found = indices.describe("delta", ("delta",), analysis, _read)
    found.methods.insert(0, indices.sampling_method(analysis))
    found.methods += [_METHOD, indices.FLOOR_METHOD]
    return found


def _read(distances: Distances) -> indices.Reading:
    notes = [
        f"{note}; {indices.BIAS_NOTE}" if note else indices.BIAS_NOTE
        for note in indices.floor_notes(distances)
    ]
    return indices.Reading([distances.estimate], notes, bounds=(0, 1))
