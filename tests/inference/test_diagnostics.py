"""The diagnostics of a calibration, against ArviZ and closed forms."""

import warnings

import numpy as np
import pytest

from ppsens.inference import diagnostics

NORMAL = np.random.default_rng(0).standard_normal((4, 500))
SHIFT = np.array([[0], [0], [0], [1.0]])


@pytest.mark.parametrize(
    ("draws", "agree"),
    [
        (NORMAL, True),
        (NORMAL + SHIFT, False),
        (NORMAL * (1 + 2 * SHIFT), False),
        (np.sort(np.exp(NORMAL)), False),
    ],
    ids=["alike", "one apart", "one wider", "drifting"],
)
def test_rhat_is_that_of_arviz(draws, agree):
    with warnings.catch_warnings(action="ignore"):
        import arviz

    assert diagnostics.rhat(draws) == pytest.approx(float(arviz.rhat(draws)), rel=1e-9)
    assert (diagnostics.rhat(draws) < 1.01) == agree


def test_copies_count_once_in_the_effective_size():
    families = np.tile(np.repeat(np.arange(500), 4), (4, 1))
    size = diagnostics.effective_size(np.repeat(NORMAL, 4, axis=1), families)
    assert size == pytest.approx(NORMAL.size, rel=0.02)


def test_two_sharp_peaks_fill_the_room_of_one_twice_as_wide():
    scores = np.column_stack([NORMAL.ravel(), 0.01 * NORMAL.ravel() + np.resize([-1, 1], 2000)])
    one, two = diagnostics.room(scores)
    assert one == pytest.approx(1, rel=0.1)
    assert 0.02**2 < two < 2 * 0.02**2  # the few spacings across the gap count as room
