"""What a calibration says when its data, its model or its sampler fall short."""

import numpy as np
import pytest

from ppsens.errors import InputError

TIMES = np.array([0, 1, 2.5, 3, 5, 8, 9, 12])
WAVE = {"t": np.arange(40), "x": 80 + 50 * np.sin(np.arange(40) / 2)}  # which no decay can follow


def test_it_says_what_is_not_identified(calibrate):
    model = {
        "initial": {"x": 100},
        "parameters": {"a": 1, "b": 1, "idle": 1},
        "equations": {"x": "-a*b*x + 1e-9*idle"},
    }
    priors = {
        name: {"dist": "lognormal", "median": 0.5, "sigma": 0.5} for name in model["parameters"]
    }
    counts = {"t": TIMES, "x": 100 * np.exp(-0.2 * TIMES)}
    warnings = calibrate(counts, model=model, priors=priors, error={"sigma": 0.1}).warnings
    assert "little about idle" in warnings[0]
    assert "a and b can be traded" in warnings[1]


def test_it_says_when_the_model_does_not_fit(calibrate):
    result = calibrate(WAVE)
    assert "does not fit" in result.findings[1]
    assert "POOR FIT" in result.warnings[0]


def test_it_says_when_it_has_not_converged(calibrate):
    result = calibrate(WAVE, n=64, max_n=64)
    assert result.findings[0].startswith("NOT CONVERGED")
    assert result.manifest["counts"]["converged"] == 0


@pytest.mark.parametrize(
    ("times", "applies"), [([0, 1, 2], False), (["2020-01-01", "2020-01-08", "2020-01-15"], True)]
)
def test_a_time_unit_applies_to_dates_only(calibrate, times, applies):
    result = calibrate({"t": times, "x": [80, 72, 66]}, time_unit="weeks", n=64, max_n=64)
    assert list(result.fit.t) == pytest.approx([0, 1, 2])
    assert ("study.time_unit does not apply" in str(result.manifest["notices"])) != applies


@pytest.mark.parametrize(
    ("counts", "keys", "message"),
    [
        ([3, 0, 1], {}, "line 3, column 'x'.*zero"),
        ([3, 0.5, 1], {"error": {"kind": "poisson"}}, "line 3, column 'x'.*whole counts"),
        ([3, 2, 1], {"observe": {"y": "x"}}, "unknown key 'y'"),
        ([3, 2, 1], {"observe": {"x": "xx"}}, "Did you mean 'x'"),
    ],
)
def test_mistakes(calibrate, counts, keys, message):
    with pytest.raises(InputError, match=message):
        calibrate({"t": [0, 1, 2], "x": counts}, **keys)
