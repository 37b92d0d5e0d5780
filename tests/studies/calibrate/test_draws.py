"""From counts to draws, and from draws into other studies."""

import numpy as np
import pandas as pd
import pytest
import reference

import ppsens
from ppsens.config import packaged


def test_the_packaged_counts_are_what_their_label_says():
    table = pd.read_csv(packaged.folder() / "experiment" / "synthetic_counts.csv", comment="#")
    exact = reference.in_logs(
        reference.default_growth, (40, 9), 120, 0.03, 0.1, 0.2, t_eval=table.day
    ).y
    noise = 0.15 * np.random.default_rng(1).standard_normal(exact.shape)
    np.testing.assert_allclose(table[["prey", "predator"]].T, np.exp(exact + noise), atol=0.0501)


def test_from_counts_to_a_safe_harvest():
    fitted = ppsens.run("experiment=synthetic_counts", "report=false", out="fit")
    table = fitted.posterior.set_index("parameter")
    assert (abs(table["mean"] - [0.5, 0.03, 0.2, 40, 9, 0.15, 0.15]) < 3 * table.sd).all()
    assert not fitted.warnings
    policy = "study.policies={a:{rule:constant,rate:0.2}}"
    risk = ppsens.run("draws=fit", "study=risk", "study.n=2048", "study.criterion=extinct", policy)
    threshold = fitted.draws.b * (1 - 0.08 / (1 - fitted.draws.sigma))
    assert risk.safe_limit.rate[0] == pytest.approx(threshold.quantile(0.05), abs=0.003)
    for kind in ("simulate", "outcomes", "prcc", "shapley"):
        assert ppsens.run("draws=fit/draws_latest.parquet", f"study={kind}", "study.n=256").findings


def test_studies_at_one_set_of_values_use_the_medians_of_draws():
    model = {
        "initial": {"x": 1},
        "parameters": {"r": 1, "u": 0},
        "equations": {"x": "r*x*(1 - x/100) - u*x"},
        "harvest": "u*x",
    }
    study = {"model": model, "draws": pd.DataFrame({"r": [0.5, 0.6, 0.9], "x": [70, 80, 95]})}
    curve = ppsens.run(study, "study=yield_curve", "study.range=[0,1]")
    assert curve.optimum["yield"][0] == pytest.approx(0.6 * 100 / 4)
    assert curve.config["model"]["parameters"]["r"] == 0.6  # which figures draw nullclines from
    assert "r=0.6" in str(curve.manifest["notices"])
    diagram = ppsens.run(study, "study=bifurcation", "study.range=[0,0.9]")
    assert list(diagram.bifurcations.value) == pytest.approx([0.6])
    risk = ppsens.run(study, "study=risk", "study.n=32", "study.safe_limit=false").risk
    assert set(risk.limit) == {0.05 * 80}
