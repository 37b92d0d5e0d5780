"""study=morris and study=fast."""

import numpy as np
import pytest
from reference import ISHIGAMI_1, ISHIGAMI_2, ISHIGAMI_13, ISHIGAMI_INPUTS, ishigami
from scipy import stats

import ppsens

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def run(kind, function, uncertain, *overrides, **keys):
    return ppsens.run(
        {"model": function, "uncertain": uncertain, **keys}, f"study={kind}", *overrides
    )


def values(result, index):
    return result.indices[result.indices["index"] == index]


def test_morris_on_a_linear_function_and_with_a_normal_input():
    result = run(
        "morris",
        lambda a, b, c: 2 * a - 3 * b + c,
        {"a": [0, 1], "b": [0, 2], "c": NORMAL},
        "study.n=50",
    )
    assert values(result, "mu").value[:2].tolist() == pytest.approx([2, -6])
    assert values(result, "sigma").value[:2].tolist() == pytest.approx([0, 0], abs=1e-12)
    assert result.runs.c.max() == pytest.approx(stats.norm.ppf(15 / 16))


def test_morris_with_groups():
    uncertain = {
        name: {"low": 0, "high": 1, "group": group}
        for name, group in zip("abc", "ZYZ", strict=True)
    }
    table = values(run("morris", lambda a, b, c: 4 * a + b, uncertain, "study.n=50"), "mu_star")
    assert dict(zip(table.parameter, table.value, strict=True)) == pytest.approx({"Z": 4, "Y": 1})


def test_fast_with_intervals_from_repeats():
    result = run("fast", ishigami, ISHIGAMI_INPUTS)
    np.testing.assert_allclose(values(result, "S1").value, [ISHIGAMI_1, ISHIGAMI_2, 0], atol=0.01)
    np.testing.assert_allclose(
        values(result, "ST").value, [1 - ISHIGAMI_2, ISHIGAMI_2, ISHIGAMI_13], atol=0.04
    )
    assert (result.indices.high > result.indices.low).all()
