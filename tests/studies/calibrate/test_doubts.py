"""Each alarm of a calibration rings when it should, and travels with its draws."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ppsens
from ppsens.inference import smc

TIMES = np.arange(15.0)
DECAY = {"initial": {"x": 100}, "parameters": {"k": 0.1}, "equations": {"x": "-k*x"}}
KNOWN_ERRORS = {"kind": "lognormal", "sigma": 0.05}


def counts(rate, seed=0):
    errors = 0.05 * np.random.default_rng(seed).standard_normal(len(TIMES))
    return {"t": TIMES, "x": 100 * np.exp(-rate * TIMES + errors)}


@pytest.mark.parametrize(
    ("spoil", "doubt"),
    [
        (lambda own: replace(own, scores=own.scores + 0.02), "the repeats disagree on k"),
        (lambda own: replace(own, log_evidence=own.log_evidence - 5), "missed a mode"),
        (lambda own: replace(own, power=0.9), "ran out of stages"),
    ],
    ids=["R-hat", "evidence", "stages"],
)
def test_one_spoiled_repeat_is_noticed(calibrate, monkeypatch, spoil, doubt):
    sample = smc.sample

    def first_spoiled(likelihood, size, n, seed):
        own = sample(likelihood, size, n, seed)
        return spoil(own) if seed[-1] == 0 else own

    monkeypatch.setattr(smc, "sample", first_spoiled)
    result = calibrate(counts(0.1), priors={"k": [0, 1]}, error=KNOWN_ERRORS, n=512, max_n=512)
    assert result.manifest["counts"]["converged"] == 0
    assert doubt in result.warnings[0]


@pytest.mark.parametrize("error", [KNOWN_ERRORS, "lognormal"], ids=["known", "fitted"])
def test_the_true_model_of_a_steady_population_is_seldom_called_a_poor_fit(calibrate, error):
    poor = 0
    for seed in range(30):
        keys = {"error": error, "n": 256, "max_n": 256, "repeats": 2}
        result = calibrate(counts(0, seed), priors={"k": [-0.1, 0.1]}, **keys)
        poor += "does not fit" in " ".join(result.findings)
    assert poor <= 4  # a rate of 5% gives more one time in 60


def test_two_sharp_modes_are_not_the_prior(calibrate):
    model = DECAY | {"equations": {"x": "-k^2*x"}}
    priors = {"k": {"dist": "normal", "mean": 0.2, "sd": 0.5}}
    [warning] = calibrate(counts(0.25), model=model, priors=priors, error=KNOWN_ERRORS).warnings
    assert "separate peaks" in warning


def test_a_poor_fit_travels_with_its_draws():
    pd.DataFrame({"t": TIMES, "x": 100 + 50 * np.sin(TIMES / 2)}).to_csv("counts.csv", index=False)
    study = {"kind": "calibrate", "data": "counts.csv", "error": KNOWN_ERRORS}
    fit = ppsens.run({"model": DECAY, "uncertain": {"k": [0, 1]}, "study": study}, out="fit")
    shutil.copy("fit/draws_latest.parquet", "moved.parquet")
    # Version 0.1.0 kept warnings only in the manifest.
    shutil.copytree("fit", "old")
    pd.DataFrame(fit.draws.to_dict("list")).to_parquet("old/draws.parquet")

    sources = {"fit": "fit", "moved": "moved.parquet", "old": "old"}
    for name, draws in sources.items():
        config = {"model": DECAY, "draws": draws, "report": False}
        result = ppsens.run(config, "study=outcomes", "study.n=32", out=f"from_{name}")
        assert "not reliable" in result.findings[0], name
        assert "POOR FIT" in result.warnings[0], name
    assert "POOR FIT" in ppsens.run("from_fit/config.yaml").warnings[0]
    as_table = ("study=first_order", "study.data=moved.parquet", "study.inputs=[k]", "outputs=[x]")
    assert "POOR FIT" in ppsens.run(*as_table).warnings[0]
