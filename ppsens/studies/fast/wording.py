"""The findings, warnings and methods of study=fast."""

from ppsens.sensitivity.screening import HARMONICS
from ppsens.simulation.problem import Findings
from ppsens.studies.fast.compute import Spectrum
from ppsens.studies.indices import wording as indices
from ppsens.studies.indices.compute import Analysis

#: FAST's estimates of smooth outputs are off by up to about this, which no repeat shows.
BIAS = 0.02
_JUMPS = (
    "it jumps between a few values, which spreads over frequencies that FAST misreads: "
    "S1 comes out too low and ST too high. Use study=sobol."
)


def describe(analysis: Analysis[Spectrum]) -> Findings:
    found = indices.describe("fast", ("ST", "S1"), analysis, _read)
    found.methods.insert(
        0,
        "The extended FAST (Saltelli et al. 1999) was run with SALib (Herman and Usher 2017) "
        f"{analysis.blocks} times with random phases. Intervals come from those repeats, "
        f"and leave out the bias of counting only {HARMONICS} harmonics.",
    )
    return found


def _read(spectrum: Spectrum) -> indices.Reading:
    shares = spectrum.shares
    notes = [indices.BIAS_NOTE] * len(shares.total.value)
    warnings = [_JUMPS] if spectrum.jumps else []
    return indices.Reading([shares.total, shares.first], notes, warnings, bias=BIAS)
