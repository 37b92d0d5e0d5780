"""study=outcomes."""

import pytest
from reference import LOGISTIC

import ppsens


def test_regional_sensitivity():
    study = {"model": LOGISTIC, "uncertain": {"K": [5, 9], "h": [0, 1.5]}}
    table = ppsens.run(study, "study=outcomes", "study.n=1024").regional
    assert table.iloc[0][["parameter", "distance", "side"]].tolist() == ["h", 1, "above"]
    assert table.split[0] == pytest.approx(1, abs=0.01)
    assert table.low[1] == 0


def test_growth_without_limit_is_one_row_of_survivors_however_it_comes():
    # x' = x^2 is infinite by t = 1, while x' = 1 grows for ever.
    model = {
        "initial": {"x": 1},
        "parameters": {"a": 1},
        "equations": {"x": "where(a > 0.5, x^2, 1)"},
    }
    study = {"model": model, "uncertain": {"a": [0, 1]}}
    table = ppsens.run(study, "study=outcomes", "study.n=64").survivors
    assert table[["outcome", "count"]].to_numpy().tolist() == [["unbounded", 64]]
