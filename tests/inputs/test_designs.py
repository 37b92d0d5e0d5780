"""Sobol' designs, beside SALib's."""

import numpy as np
import pytest
from SALib.sample import sobol as salib_sample

from ppsens.inputs import designs


@pytest.mark.parametrize("rows", [8, 2048])
def test_the_design_is_salibs_however_it_is_pieced_together(rows):
    whole = salib_sample.sample(
        designs.unit_problem(3), 2 * rows, seed=np.random.default_rng([7, 2])
    )
    parts = [designs.base_matrices(3, designs.Piece(2, start, rows), 7) for start in (0, rows)]
    crossed = [designs.cross(a, b, {"a": [0], "b": [1], "c": [2]}, True) for a, b in parts]
    np.testing.assert_array_equal(np.concatenate(crossed).reshape(-1, 3), whole)


@pytest.mark.parametrize("n", [2**6, 2**18, 2**19])
def test_doubling_a_design_repeats_no_piece(n):
    both = designs.pieces(n) + designs.pieces(2 * n, n)
    assert sum(piece.rows for piece in both) == 2 * n
    assert len({(piece.scramble, piece.start) for piece in both}) == len(both)
