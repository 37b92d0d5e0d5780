"""Sobol indices from sums that are gathered piece by piece, beside SALib on the whole."""

import numpy as np
import pytest
from SALib.analyze import sobol

from ppsens.inputs.designs import unit_problem
from ppsens.sensitivity.moments import Moments
from ppsens.sensitivity.sobol import Indices


@pytest.mark.parametrize("pairs", [True, False])
def test_pieces_of_very_different_levels_and_sizes_add_up(pairs):
    random = np.random.default_rng(3)
    block = 8 if pairs else 5
    pieces = [
        level + size * random.normal(size=(1, 50, block))
        for level, size in [(0, 1e-3), (5, 1), (-300, 100), (1, 7)]
    ]
    indices = Indices([Moments.of(y, 3, np.zeros((1, 50))) for y in pieces])
    expected = sobol.analyze(unit_problem(3), np.ravel(pieces), pairs, num_resamples=2, seed=1)
    np.testing.assert_allclose(indices.first.value[:, 0], expected["S1"], atol=1e-12)
    np.testing.assert_allclose(indices.total.value[:, 0], expected["ST"], atol=1e-12)
    second = expected["S2"][np.triu_indices(3, 1)] if pairs else []
    np.testing.assert_allclose(indices.second.value[:, 0], second, atol=1e-12)
