"""Verdicts on residuals of known kinds."""

import numpy as np
import pytest

from ppsens.inference.goodness import Fault, Verdict, assess

COUNTS = 60
DRAWS = 2000
# Both have a mean square of 1. Successive values of the first are uncorrelated.
PATTERNLESS = np.resize([1.0, 1.0, -1.0, -1.0], COUNTS)
ONE_LONG_RUN = np.repeat([1.0, -1.0], COUNTS // 2)


def assessed(explained, residuals):
    usual = np.random.default_rng(0).standard_normal((len(residuals), DRAWS))
    return assess(explained, np.tile(residuals[:, None], DRAWS), usual)


@pytest.mark.parametrize(
    ("explained", "residuals", "verdict", "faults"),
    [
        (0.9, PATTERNLESS, Verdict.GOOD, ()),
        (0.3, PATTERNLESS, Verdict.WEAK, ()),
        (0.3, PATTERNLESS[:5], Verdict.GOOD, ()),
        (0.9, ONE_LONG_RUN, Verdict.DEPENDENT_ERRORS, ()),
        (0.7, ONE_LONG_RUN, Verdict.POOR, (Fault.CORRELATED,)),
        (0.9, 3 * PATTERNLESS, Verdict.POOR, (Fault.SCATTERED,)),
        (0.7, 3 * ONE_LONG_RUN, Verdict.POOR, (Fault.CORRELATED, Fault.SCATTERED)),
    ],
)
def test_verdicts(explained, residuals, verdict, faults):
    assessment = assessed(explained, residuals)
    assert assessment.verdict is verdict
    assert assessment.faults == faults


def test_the_sizes_of_faults():
    assessment = assessed(0.7, 3 * ONE_LONG_RUN)
    assert assessment.scatter == pytest.approx(3, rel=0.02)
    assert assessment.correlation == pytest.approx(57 / 59)  # one of 59 products is negative
