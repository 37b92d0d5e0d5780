from pathlib import Path

import pandas as pd
import pytest

import ppsens

DECAY = {"initial": {"x": 100}, "parameters": {"k": 0.1}, "equations": {"x": "-k*x"}}
PRIORS = {
    "k": {"dist": "normal", "mean": 0.1, "sd": 0.1},
    "x": {"dist": "lognormal", "median": 80, "sigma": 0.5},
}


@pytest.fixture
def calibrate():
    """Fit a file or {column: values}; by default to exponential decay, with conjugate priors."""

    def run(data, *, model=DECAY, priors=PRIORS, seed=1, **keys):
        if not isinstance(data, Path):
            data = pd.DataFrame(data)
        study = {"kind": "calibrate", "data": data, **keys}
        return ppsens.run({"model": model, "uncertain": priors, "seed": seed, "study": study})

    return run
