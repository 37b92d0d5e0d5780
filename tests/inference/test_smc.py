"""The sampler alone, on likelihoods with closed forms."""

import numpy as np
import pytest
from scipy import stats

from ppsens.inference import smc


def test_two_narrow_modes_keep_their_weights_and_give_the_evidence():
    centres = np.array([-1.5, 0.5])
    width = 0.05

    def likelihood(scores):
        return np.logaddexp.reduce(stats.norm.logpdf(scores, centres, width), axis=1), 0

    repeat = smc.sample(likelihood, unknowns=1, count=4096, seed=[1])
    masses = stats.norm.pdf(centres, scale=np.hypot(1, width))
    assert repeat.power == 1
    assert (repeat.scores < -0.5).mean() == pytest.approx(masses[0] / masses.sum(), abs=0.03)
    assert repeat.log_evidence == pytest.approx(np.log(masses.sum()), abs=0.15)


def test_it_does_not_begin_if_no_draw_is_possible():
    def likelihood(scores):
        return np.full(len(scores), -np.inf), len(scores)

    repeat = smc.sample(likelihood, unknowns=2, count=64, seed=[1])
    assert repeat.power == 0
    assert repeat.effort == smc.Effort(runs=64, failed=64)
