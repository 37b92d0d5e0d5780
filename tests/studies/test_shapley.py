"""study=shapley."""

import numpy as np
import pytest
from reference import ISHIGAMI_1, ISHIGAMI_2, ISHIGAMI_13, ISHIGAMI_INPUTS, ishigami

import ppsens

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def run(kind, function, uncertain, *overrides, **keys):
    return ppsens.run(
        {"model": function, "uncertain": uncertain, **keys}, f"study={kind}", *overrides
    )


@pytest.mark.parametrize("rho", [-0.6, 0, 0.8])
def test_shapley_for_a_linear_model_with_correlated_normal_inputs(rho):
    # Iooss and Prieur (2019), with x2 and x3 correlated and x3 twice as variable.
    uncertain = {"x1": NORMAL, "x2": NORMAL, "x3": NORMAL | {"sd": 2}}
    ties = [["x2", "x3", 6 / np.pi * np.arcsin(rho / 2)]]
    table = run("shapley", lambda x: x.sum(axis=1), uncertain, correlations=ties).indices
    exact = np.array([1, 1 + 2 * rho + 1.5 * rho**2, 4 + 2 * rho - 1.5 * rho**2]) / (6 + 4 * rho)
    np.testing.assert_allclose(table.value, exact, atol=0.01)
    assert (abs(table.value - exact) <= table.high - table.low).all()


def test_shapley_with_groups():
    uncertain = {
        k: {"low": -np.pi, "high": np.pi, "group": g}
        for k, g in zip(ISHIGAMI_INPUTS, "ABB", strict=True)
    }
    table = run("shapley", ishigami, uncertain).indices
    np.testing.assert_allclose(
        table.value, np.array([ISHIGAMI_1, ISHIGAMI_2]) + ISHIGAMI_13 / 2, atol=0.01
    )
