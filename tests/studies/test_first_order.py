"""study=first_order, on samples whose indices have closed forms."""

import numpy as np
import pandas as pd
import pytest
from reference import ISHIGAMI_1, ISHIGAMI_2, ISHIGAMI_INPUTS, ishigami
from scipy.signal import lfilter
from scipy.stats import qmc

import ppsens


def of_table(inputs, **columns):
    pd.DataFrame(columns).to_csv("runs.csv", index=False)
    return ppsens.run({"study": {"kind": "first_order", "data": "runs.csv", "inputs": inputs}})


def holds(table, exact):
    return ((table.low <= exact) & (exact <= table.high)).all()


def test_ishigami():
    result = ppsens.run({"model": ishigami, "uncertain": ISHIGAMI_INPUTS}, "study=first_order")
    table = result.indices
    assert set(table["index"]) == {"S1"}
    assert holds(table, [ISHIGAMI_1, ISHIGAMI_2, 0])
    assert (table.high - table.low).max() < 0.03
    assert "depends most on x2" in result.findings[0] and "x3" not in result.findings[0]


def test_curved_draws_are_taken_as_they_are():
    a, e, c = np.random.default_rng(0).standard_normal((3, 4000))
    pd.DataFrame({"a": a, "b": a * a + 0.2 * e, "c": c}).to_csv("draws.csv", index=False)
    model = {
        "initial": {"x": 0},
        "signed": ["x"],
        "parameters": dict.fromkeys("abc", 0),
        "equations": {"x": "b - a^2 + c"},
    }
    config = {"model": model, "draws": "draws.csv", "time": {"end": 1}, "outputs": ["x_final"]}
    table = ppsens.run(config, "study=first_order").indices
    assert table.value[2] == pytest.approx(1 / 1.04, abs=0.01)

    refused = ppsens.run(config, "study=shapley", "study.n=1024")
    assert refused.indices.value.isna().all() and not refused.findings
    assert "Shapley effects are refused" in refused.warnings[0]


def test_copies_of_rows_are_no_evidence_of_an_effect():
    random = np.random.default_rng(1)
    a, b = random.standard_normal((2, 300))[:, random.integers(300, size=6000)]
    table = of_table(["a", "b"], a=a, b=b, y=a).indices
    assert table.low[1] < 0 < table.high[1] and table.high[1] > 0.05


def test_replicates_of_a_noisy_simulator_are_not_each_other_s_neighbours():
    random = np.random.default_rng(4)
    a, b, c = random.random((3, 200)).round(3)[:, random.permutation(np.arange(4000) % 200)]
    y = a + 2 * b + np.sqrt(5 / 12) * random.standard_normal(4000)
    assert holds(of_table(["a", "b", "c"], a=a, b=b, c=c, y=y).indices, [0.1, 0.4, 0])


def test_a_saltelli_design_in_any_order():
    random = np.random.default_rng(6)
    a, b = random.random((2, 4, 256))
    crossed = [np.where(np.arange(4)[:, None] == i, b, a) for i in range(4)]
    x = random.permutation(np.hstack([a, b, *crossed]), axis=1)
    table = of_table(list("abcd"), **dict(zip("abcd", x, strict=True)), y=x[0] + 2 * x[1]).indices
    assert holds(table, [0.2, 0.8, 0, 0])


def test_a_sobol_sequence_does_not_lower_the_indices():
    a, b, c = qmc.Sobol(3, seed=5).random(8192).T
    table = of_table(["a", "b", "c"], a=a, b=b, c=c, y=a + 2 * b).indices
    assert holds(table, [0.2, 0.8, 0])
    np.testing.assert_allclose(table.value, [0.2, 0.8, 0], atol=0.02)


@pytest.mark.parametrize("walkers", [1, 50])
def test_slow_chains_are_thinned(walkers):
    shocks = np.random.default_rng(2).standard_normal((2, 200 + 20_000 // walkers, walkers))
    a, b = lfilter([1], [1, -0.98], shocks, axis=1)[:, 200:].reshape(2, -1)
    result = of_table(["a", "b"], a=a, b=b, y=a + b)
    assert holds(result.indices, 0.5)
    assert (result.indices.high - result.indices.low).min() > 0.1
    assert "Markov chain" in result.warnings[0]


def test_a_factorial_design_with_replicates():
    a, b = np.indices((4, 5, 100))[:2].reshape(2, -1)
    y = a + b + np.random.default_rng(3).standard_normal(a.size)
    result = of_table(["a", "b"], a=a, b=b, y=y)
    assert holds(result.indices, np.array([1.25, 2]) / 4.25)
    assert not result.warnings
