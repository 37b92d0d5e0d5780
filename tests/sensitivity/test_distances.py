"""Borgonovo's delta, beside SALib's estimator and an exact value."""

import numpy as np
import pytest
from SALib.analyze import delta as salib
from scipy.stats import norm

from ppsens.sensitivity import distances


@pytest.mark.parametrize("rows", [12, 333, 2048])
@pytest.mark.filterwarnings("ignore:.*bins skipped")
def test_the_estimator_is_salibs(rows):
    if not hasattr(salib, "calc_delta"):
        pytest.skip("this SALib no longer has the function")
    random = np.random.default_rng(rows)
    x = random.random((3, rows))
    y = x[0] + x[1] ** 2 + 0.1 * random.normal(size=rows)
    grid = np.linspace(-1, 3, 64)
    expected = [salib.calc_delta(y, grid, own, np.linspace(0, rows, 8)) for own in x]
    np.testing.assert_allclose(distances._delta_of_densities(7, grid, x, y), expected, rtol=1e-13)


def test_delta_of_a_normal_sum_needs_no_internal_of_salib(monkeypatch):
    monkeypatch.delattr(salib, "calc_delta", raising=False)
    random = np.random.default_rng(1)
    x = random.normal(size=(1, 2048))
    y = 0.8 * x[0] + 0.6 * random.normal(size=2048)
    # Half of the area between the densities of y and of y given x, averaged over x.
    points, step = np.linspace(-8, 8, 801, retstep=True)
    given = norm.pdf(points, 0.8 * points[:, None], 0.6)
    exact = 0.5 * step**2 * norm.pdf(points) @ abs(given - norm.pdf(points)).sum(axis=1)
    # Smoothing and classes of finite width both lower the estimate a little.
    assert distances.delta(x, y, random).estimate.value[0] == pytest.approx(exact, abs=0.03)
