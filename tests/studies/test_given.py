"""study.given, on y = a + b among the runs with a + b < 1.

There y has the variance 1/18, and its mean given a is (1 + a)/2, where a has the variance 1/18.
"""

import numpy as np
import pandas as pd
import pytest
from reference import HOLLING

import ppsens
from ppsens.errors import InputError


def triangle(a, b, c):
    inside = a + b < 1
    return {"y": np.where(inside, a + b, np.nan), "inside": inside}


def run(kind, *overrides):
    config = {"model": triangle, "uncertain": {name: [0, 1] for name in "abc"}}
    return ppsens.run(config, f"study={kind}", "study.given=inside", *overrides)


def test_sobol():
    result = run("sobol")
    assert set(result.sobol.output) == {"y"}
    np.testing.assert_allclose(result.sobol.S1, [0.25, 0.25, 0], atol=0.04)
    np.testing.assert_allclose(result.sobol.ST, [0.75, 0.75, 0], atol=0.04)
    assert result.summary["mean"][0] == pytest.approx(2 / 3, abs=0.005)
    assert "inside is not 0: 50." in result.findings[0]
    assert not result.warnings


@pytest.mark.parametrize(
    ("kind", "exact"), [("first_order", [0.25, 0.25, 0]), ("shapley", [0.5, 0.5, 0])]
)
def test_other_shares_of_variance(kind, exact):
    np.testing.assert_allclose(run(kind).indices.value, exact, atol=0.03)


def test_morris_counts_only_steps_within_the_runs_that_are_kept():
    table = run("morris").indices
    np.testing.assert_allclose(table.value[table["index"] == "mu_star"], [1, 1, 0], atol=1e-12)


def test_an_input_whose_every_step_leaves_the_kept_runs_is_named_and_nothing_is_ranked():
    config = {
        "model": lambda a, b: {"y": 100 * a + b, "kept": a < 0.5},
        "uncertain": {name: [0, 1] for name in "ab"},
    }
    result = ppsens.run(config, "study=morris", "study.given=kept")
    assert any("no mu_star for a," in warning for warning in result.warnings)
    assert not any(sentence.startswith("By morris") for sentence in result.findings)


def test_shapley_effects_of_correlated_inputs():
    """With y = a and a correlation rho, b is credited rho^2/2 (Owen and Prieur 2017)."""
    normal = {"dist": "normal", "mean": 0, "sd": 1}
    config = {
        "model": lambda a, b, c: {"y": a, "kept": c > 0},
        "uncertain": dict.fromkeys("abc", normal),
        "correlations": [["a", "b", 6 / np.pi * np.arcsin(0.4)]],
    }
    table = ppsens.run(config, "study=shapley", "study.given=kept").indices
    np.testing.assert_allclose(table.value, [0.68, 0.32, 0], atol=0.03)


def test_the_period_among_runs_that_cycle():
    """The equilibrium is unstable for K above 2 + 4d/(1 - d), which is 3."""
    config = {"model": HOLLING, "uncertain": {"K": [2, 6], "r": [0.9, 1.1]}, "outputs": ["period"]}
    result = ppsens.run(config, "study=prcc", "study.n=128", "study.given=cycling")
    assert result.manifest["counts"]["given"] == pytest.approx(96, abs=2)
    assert set(result.indices.output) == {"period"}
    assert result.indices.low[0] > 0.9
    assert not any("no finite value" in warning for warning in result.warnings)


def test_a_column_of_a_table():
    a, b = np.random.default_rng(0).random((2, 4000))
    table = pd.DataFrame({"a": a, "b": b, "y": np.where(b < 0.5, a, b), "low": 1 * (b < 0.5)})
    table.to_csv("runs.csv", index=False)
    keys = ("study.data=runs.csv", "study.inputs=[a,b]", "study.given=low", "outputs=[y]")
    found = ppsens.run("study=first_order", *keys).indices
    np.testing.assert_allclose(found.value, [1, 0], atol=0.04)


def test_methods_are_compared_among_the_same_runs():
    result = run("compare", "study.n=512", "study.methods=[sobol,prcc,first_order]")
    assert "inside is not 0" in result.findings[0]
    assert "no input clearly leads" in result.findings[1]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["study=fast"], "Use study=sobol"),
        (["study.tolerance=0.1"], "cannot be combined"),
        (["study.given=outside"], "must be an output"),
        (["uncertain.a=[1,2]", "study.n=64"], "in 0 of 64 runs"),
    ],
)
def test_refusals(overrides, message):
    kind = "fast" if overrides == ["study=fast"] else "sobol"
    with pytest.raises(InputError, match=message):
        run(kind, *(own for own in overrides if not own.startswith("study=")))
