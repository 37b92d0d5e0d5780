"""The distributions of uncertain inputs."""

import math

import numpy as np
import pytest
from scipy import stats

from ppsens.errors import InputError
from ppsens.inputs.distributions import Distribution

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


@pytest.mark.parametrize(
    ("entry", "mean"),
    [
        ([1, 3], 2),
        ({"dist": "loguniform", "low": 1, "high": math.e}, math.e - 1),
        ({"dist": "normal", "mean": 5, "sd": 2}, 5),
        (NORMAL | {"low": 0}, math.sqrt(2 / math.pi)),
        (NORMAL | {"low": 10}, stats.truncnorm(10, np.inf).mean()),
        ({"dist": "lognormal", "median": 5, "sigma": 0.4}, 5 * math.exp(0.08)),
        ({"dist": "triangular", "low": 1, "mode": 1.5, "high": 3}, 5.5 / 3),
        ({"dist": "beta", "alpha": 2, "beta": 6, "low": 1, "high": 5}, 2),
        ({"dist": "gamma", "shape": 3, "scale": 2}, 6),
        ({"dist": "weibull", "shape": 2, "scale": 3}, 1.5 * math.sqrt(math.pi)),
    ],
)
def test_distributions(entry, mean):
    law = Distribution.read(entry, "x")
    assert law.quantile((np.arange(20_000) + 0.5) / 20_000).mean() == pytest.approx(mean, rel=1e-4)
    assert np.isfinite(law.quantile(np.array([0.0, 1.0]))).all()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"dists": "normal", "mean": 1, "sd": 1}, "Did you mean 'dist'"),
        ({"dist": "lognormel", "median": 5, "sigma": 0.4}, "Did you mean 'lognormal'"),
        ({"dist": "lognormal", "mean": 5, "sigma": 0.4}, "unknown key 'mean'"),
        ({"dist": "triangular", "low": 1, "high": 3}, "Add mode"),
        ({"dist": "triangular", "low": 1, "mode": 4, "high": 3}, "between 1 and 3"),
        ({"dist": "loguniform", "low": 0, "high": 3}, "above 0"),
        (NORMAL | {"sd": 0}, "above 0"),
        (NORMAL | {"low": 100}, "no usable range"),
        ([1, 3, 2], r"\[low, high\]"),
    ],
)
def test_distribution_mistakes(entry, message):
    with pytest.raises(InputError, match=message):
        Distribution.read(entry, "x")
