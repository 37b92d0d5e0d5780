"""Inputs that depend on each other."""

import numpy as np
import pandas as pd
import pytest
from reference import LOGISTIC

import ppsens
from ppsens.errors import InputError


def test_impossible_correlations_are_refused():
    ties = [["mu", "sigma", 0.9], ["mu", "c3", 0.9], ["sigma", "c3", -0.9]]
    with pytest.raises(InputError, match="no joint distribution"):
        ppsens.run({"correlations": ties}, "study=outcomes")


def test_draws_keep_their_dependence_and_travel_with_the_folder(tmp_path):
    r = np.random.default_rng(1).uniform(1, 2, 300)
    pd.DataFrame({"R": r, "h": 0.9 * r, "x": r**2}).to_csv("d.csv", index=False)
    first = ppsens.run(
        {"model": LOGISTIC, "draws": "d.csv"},
        "study=outcomes",
        "study.n=256",
        "report=false",
        out="a",
    )
    assert set(first.runs.outcome) == {"coexistence"}  # drawn apart, h would often exceed r
    (tmp_path / "d.csv").unlink()
    pd.testing.assert_frame_equal(first.runs, ppsens.run("a/config.yaml").runs)
    assert set(ppsens.run("a/config.yaml", "model.parameters.h=3").runs.outcome) == {"all_extinct"}
