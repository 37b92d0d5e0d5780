"""The numbers that are taken from each run."""

import numpy as np
import pytest
import reference
from reference import LOGISTIC

import ppsens
from ppsens.errors import InputError

UNIT_SQUARE = {"a": [0, 1], "b": [0, 1]}


def test_outputs_from_closed_forms():
    outputs = {
        "when": "first_below(x, 2)",
        "rate": "return_rate",
        "logged": "log(x_min)",
        "twice": "2*when",
    }
    study = {
        "model": LOGISTIC,
        "uncertain": {"h": [0.5, 0.95]},
        "time": {"end": 400, "window": [0, 5]},
    }
    result = ppsens.run(
        study | {"outputs": outputs}, "study=outcomes", "study.n=64", "model.initial.x=10"
    )
    runs = result.runs
    r = 1 - runs.h
    K = 10 * r
    # The logistic curve from 10 reaches 2 only if K is below that.
    when = (-np.log(((K / 2 - 1) / (K / 10 - 1)).where(K < 2)) / r).fillna(400)
    np.testing.assert_allclose(runs[["when", "twice"]].T, [when, 2 * when], rtol=1e-6)
    np.testing.assert_allclose(runs.rate, r, rtol=1e-3)
    np.testing.assert_allclose(runs.logged, np.log(reference.logistic(5, r, K, 10)), atol=1e-8)
    assert f"{(K >= 2).sum()} of 64 runs" in next(w for w in result.warnings if "never fell" in w)


def test_period_of_small_neutral_cycles():
    model = {
        "initial": {"x": 1.01, "y": 1},
        "parameters": {"a": 1},
        "equations": {"x": "a*x*(1 - y)", "y": "y*(x - 1)"},
    }
    study = {"model": model, "uncertain": {"a": [1, 4]}, "outputs": ["period"]}
    runs = ppsens.run(study, "study=outcomes", "study.n=32").runs
    np.testing.assert_allclose(runs.period, 2 * np.pi / np.sqrt(runs.a), rtol=1e-4)


@pytest.mark.parametrize("outputs", [[], ["f", "f"]])
def test_a_function_needs_its_outputs_named_once_each(outputs):
    study = {"model": lambda a, b: np.c_[a, b], "uncertain": UNIT_SQUARE, "outputs": outputs}
    with pytest.raises(InputError, match="one name or more, each once"):
        ppsens.run(study, "study.n=32")
