"""What the rows of a table are worth, where that is known."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import qmc

from ppsens.inputs.repeats import independent_rows

RANDOM = np.random.default_rng(0).standard_normal((2, 4096))
CHAINS = lfilter([1], [1, -0.8], RANDOM.reshape(2, 32, 128))  # nine steps count as one
TABLES = {
    "independent": (RANDOM, 4096),
    "rounded": (RANDOM[:1].round(2), 4096),
    "rounded pairs": (RANDOM.round(1), 4096),
    "sorted": (np.sort(RANDOM[:1]), 4096),
    "a Sobol' sequence": (qmc.Sobol(5, seed=0).random(4096).T, 4096),
    "copies": (np.tile(RANDOM[:, :32], 100), 32),
    "rounded copies": (np.tile(RANDOM[:, :32].round(2), 100), 32),
    "rounded copies of one input": (np.tile(RANDOM[:1, :32].round(3), 100), 32),
    "chain after chain": (CHAINS.reshape(2, -1), 4096 / 9),
    "step after step": (CHAINS.transpose(0, 2, 1).reshape(2, -1), 4096 / 9),
}


@pytest.mark.parametrize("name", TABLES)
def test_independent_rows(name):
    table, worth = TABLES[name]
    assert independent_rows(table) == pytest.approx(worth, rel=0.5 if "after" in name else 0.1)
