"""study=bifurcation on predator-prey models whose thresholds are known in closed form."""

import numpy as np
import pytest
from reference import HOLLING

import ppsens


def test_rosenzweig_macarthur():
    study = {"kind": "bifurcation", "parameter": "K", "range": [0.1, 6], "points": 20}
    result = ppsens.run({"model": HOLLING, "study": study})
    points = result.bifurcations
    assert points.value.tolist() == pytest.approx([0.5, 3], abs=1e-8)
    assert points.criticality[1] == "supercritical"

    cycles = result.cycles
    assert cycles.value.min() > 3
    assert cycles.x_max.is_monotonic_increasing
    assert cycles.period[0] == pytest.approx(points.period[1], rel=0.01)

    assert (result.branches[["x", "y"]] >= 0).all(axis=None)
    interior = result.branches[result.branches.y > 0]
    assert interior.stable.tolist() == (interior.value < 3 - 1e-8).tolist()


def test_threshold_distribution():
    overrides = ("study.uncertain=true", "study.points=0", "study.n=8192")
    result = ppsens.run("study=bifurcation", *overrides)
    predator = result.thresholds.iloc[0]
    exact = 0.5 * (1 - 0.08 / (1 - 0.9 * np.array([0.95, 0.5, 0.05])))
    np.testing.assert_allclose(predator[["q05", "q50", "q95"]].astype(float), exact, atol=1e-3)
    assert predator.driver == "sigma"
    assert "P (predator) is lost at mu between" in " ".join(result.findings)


def test_hopf_threshold_distribution():
    study = {
        "kind": "bifurcation",
        "parameter": "K",
        "range": [1, 6],
        "points": 0,
        "uncertain": True,
        "n": 256,
    }
    uncertain = {"d": [0.1, 0.5], "r": [1, 2]}
    hopf = ppsens.run({"model": HOLLING, "uncertain": uncertain, "study": study}).thresholds.iloc[0]
    assert hopf.exists == 1
    assert hopf.driver == "d"
    assert hopf.q50 == pytest.approx(2 + 4 * 0.3 / 0.7, abs=0.01)


def test_states_may_be_named_like_the_columns_on_stability_and_loss(tmp_path):
    model = {
        "equations": {
            "stability": "stability*(1 - stability - ends_by)",
            "ends_by": "ends_by*(stability - d)",
        },
        "parameters": {"d": 0.5},
        "initial": {"stability": 0.5, "ends_by": 0.5},
    }
    study = {"kind": "bifurcation", "parameter": "d", "range": [0.2, 1.5], "points": 0}
    result = ppsens.run({"model": model, "study": study, "out": str(tmp_path / "out")})
    both = result.branches[result.branches["ends_by"] > 1e-6]
    np.testing.assert_allclose(both["stability"], both["value"], atol=1e-8)
    assert set(both["point.stability"]) == {"stable"}
    assert result.bifurcations["stability"].tolist() == pytest.approx([1])
    assert "point.ends_by" in result.bifurcations
