"""The findings and methods of study=pawn."""

from ppsens.sensitivity.distances import PAWN_STATISTICS, Distances
from ppsens.simulation.problem import Findings
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis

_METHOD = "PAWN indices (Pianosi and Wagener 2018) use ten slices of each input."


def describe(analysis: Analysis[dict[str, Distances]]) -> Findings:
    found = indices.describe("pawn", PAWN_STATISTICS, analysis, _read)
    found.methods.insert(0, indices.sampling_method(analysis))
    found.methods += [_METHOD, indices.FLOOR_METHOD]
    return found


def _read(distances: dict[str, Distances]) -> indices.Reading:
    estimates = [distances[name].estimate for name in PAWN_STATISTICS]
    return indices.Reading(estimates, indices.floor_notes(distances["median"]), bounds=(0, 1))
