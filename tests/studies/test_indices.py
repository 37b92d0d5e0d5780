"""What holds for every method of sensitivity analysis, and study=compare."""

import numpy as np
import pandas as pd
import pytest

import ppsens
from ppsens.errors import InputError


def run(kind, function, uncertain, *overrides, **keys):
    return ppsens.run(
        {"model": function, "uncertain": uncertain, **keys}, f"study={kind}", *overrides
    )


@pytest.mark.parametrize("kind", ["sobol", "morris", "fast"])
def test_methods_for_independent_inputs_name_the_alternative(kind):
    for keys in ({"correlations": [["mu", "sigma", 0.5]]}, {"draws": {"mu": [0.1, 0.2]}}):
        with pytest.raises(InputError, match="study=shapley"):
            ppsens.run(keys, f"study={kind}")


@pytest.mark.parametrize("kind", ["morris", "fast", "prcc", "pawn", "delta", "shapley"])
def test_one_input_constant_outputs_and_nan_in_every_method(kind):
    def function(a):
        return {
            "plain": a,
            "flat": np.sin(a) ** 2 + np.cos(a) ** 2,
            "broken": np.where(a < 0.3, np.nan, a),
        }

    first, again = (run(kind, function, {"a": [0, 1]}, "study.n=128", "seed=0") for _ in range(2))
    pd.testing.assert_frame_equal(first.indices, again.indices, check_exact=True)
    table = first.indices.groupby("output").first()
    assert table.value["plain"] > 0.5
    assert "constant" in table.note["flat"]
    assert "lack a value" in table.note["broken"]


def test_methods_agree_on_the_default_model():
    result = ppsens.run("study=compare", "study.n=512", "outputs=[P_final]", out="a")
    leaders = result.rankings[result.rankings["rank"] == 1]
    assert leaders.parameter.tolist() == ["mu"] * 7
