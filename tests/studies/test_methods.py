"""Sensitivity methods other than Sobol's, distributions and correlated inputs."""

import math

import numpy as np
import pandas as pd
import pytest
from reference import ISHIGAMI_1, ISHIGAMI_2, ISHIGAMI_13, ISHIGAMI_INPUTS, LOGISTIC, ishigami
from scipy import stats

import ppsens
from ppsens.errors import InputError
from ppsens.inputs.distributions import Distribution

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
SQUARE = {"a": [0, 1], "b": [0, 1]}


def run(kind, function, uncertain, *overrides, **keys):
    return ppsens.run(
        {"model": function, "uncertain": uncertain, **keys}, f"study={kind}", *overrides
    )


def values(result, index):
    return result.indices[result.indices["index"] == index]


@pytest.mark.parametrize(
    ("entry", "mean"),
    [
        ([1, 3], 2),
        ({"dist": "loguniform", "low": 1, "high": math.e}, math.e - 1),
        ({"dist": "normal", "mean": 5, "sd": 2}, 5),
        (NORMAL | {"low": 0}, math.sqrt(2 / math.pi)),
        (NORMAL | {"low": 10}, stats.truncnorm(10, np.inf).mean()),
        ({"dist": "lognormal", "median": 5, "sigma": 0.4}, 5 * math.exp(0.08)),
        ({"dist": "triangular", "low": 1, "mode": 1.5, "high": 3}, 5.5 / 3),
        ({"dist": "beta", "alpha": 2, "beta": 6, "low": 1, "high": 5}, 2),
        ({"dist": "gamma", "shape": 3, "scale": 2}, 6),
        ({"dist": "weibull", "shape": 2, "scale": 3}, 1.5 * math.sqrt(math.pi)),
    ],
)
def test_distributions(entry, mean):
    law = Distribution.read(entry, "x")
    assert law.quantile((np.arange(20_000) + 0.5) / 20_000).mean() == pytest.approx(mean, rel=1e-4)
    assert np.isfinite(law.quantile(np.array([0.0, 1.0]))).all()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"dists": "normal", "mean": 1, "sd": 1}, "Did you mean 'dist'"),
        ({"dist": "lognorm", "median": 5, "sigma": 0.4}, "Did you mean 'lognormal'"),
        ({"dist": "lognormal", "mean": 5, "sigma": 0.4}, "unknown key 'mean'"),
        ({"dist": "triangular", "low": 1, "high": 3}, "Add mode"),
        ({"dist": "triangular", "low": 1, "mode": 4, "high": 3}, "between 1 and 3"),
        ({"dist": "loguniform", "low": 0, "high": 3}, "above 0"),
        (NORMAL | {"sd": 0}, "above 0"),
        (NORMAL | {"low": 100}, "no usable range"),
        ([1, 3, 2], r"\[low, high\]"),
    ],
)
def test_distribution_mistakes(entry, message):
    with pytest.raises(InputError, match=message):
        Distribution.read(entry, "x")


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


def test_prcc_matches_correlated_residuals_of_ranks():
    result = run(
        "prcc",
        lambda a, b, c: np.exp(a) - b**3 + 0.2 * a * c,
        SQUARE | {"c": NORMAL},
        correlations=[["a", "b", 0.5]],
    )
    ranks = result.runs[["a", "b", "c", "y"]].rank().assign(one=1.0)
    for name, found in zip("abc", result.indices.value, strict=True):
        others = ranks.drop(columns=[name, "y"])
        left = [
            ranks[k] - others @ np.linalg.lstsq(others, ranks[k], rcond=None)[0]
            for k in (name, "y")
        ]
        assert found == pytest.approx(np.corrcoef(*left)[0, 1], abs=1e-9)
    assert ranks.a.corr(ranks.b) == pytest.approx(0.5, abs=0.01)
    assert not result.warnings


def test_prcc_warns_where_the_response_turns():
    result = run("prcc", lambda a, b: (a - 0.5) ** 2 + 0.3 * b, SQUARE)
    assert result.indices.note.str.contains("not monotone").tolist() == [True, False]
    assert "not monotone in a" in result.warnings[-1]


def test_pawn_and_delta_against_closed_forms():
    # Given a slice of a, y = a is confined to it; y = (a > 1/2) is known outright.
    pawn = run("pawn", lambda a, b: a, SQUARE)
    assert values(pawn, "maximum").value.iloc[0] == pytest.approx(0.9, abs=0.01)
    assert values(pawn, "median").value.iloc[0] == pytest.approx(0.7, abs=0.01)
    delta = run("delta", lambda a, b: a > 0.5, SQUARE).indices
    assert delta.value[0] == pytest.approx(0.5, abs=0.025)  # one of 22 classes may straddle 1/2
    assert delta.low[1] == 0 and delta.note.str.contains("told from zero").tolist() == [False, True]


def test_delta_of_a_heavy_tailed_output():
    x, y = np.meshgrid(*[np.linspace(-9, 9, 601)] * 2)
    gap = abs(stats.norm.pdf(y, x, 1) - stats.norm.pdf(y, 0, np.sqrt(2))) * stats.norm.pdf(x)
    table = run("delta", lambda a, b: np.exp(5 * (a + b)), {"a": NORMAL, "b": NORMAL}).indices
    np.testing.assert_allclose(table.value, gap.sum() * 0.03**2 / 2, atol=0.02)


@pytest.mark.parametrize("rho", [-0.6, 0, 0.8])
def test_shapley_for_a_linear_model_with_correlated_normal_inputs(rho):
    # Iooss and Prieur (2019), with x2 and x3 correlated and x3 twice as variable.
    uncertain = {"x1": NORMAL, "x2": NORMAL, "x3": NORMAL | {"sd": 2}}
    ties = [["x2", "x3", 6 / np.pi * np.arcsin(rho / 2)]]
    table = run("shapley", lambda x: x.sum(axis=1), uncertain, correlations=ties).indices
    exact = np.array([1, 1 + 2 * rho + 1.5 * rho**2, 4 + 2 * rho - 1.5 * rho**2]) / (6 + 4 * rho)
    np.testing.assert_allclose(table.value, exact, atol=0.01)
    assert (abs(table.value - exact) <= table.high - table.low).all()


def test_shapley_with_groups():
    uncertain = {
        k: {"low": -np.pi, "high": np.pi, "group": g}
        for k, g in zip(ISHIGAMI_INPUTS, "ABB", strict=True)
    }
    table = run("shapley", ishigami, uncertain).indices
    np.testing.assert_allclose(
        table.value, np.array([ISHIGAMI_1, ISHIGAMI_2]) + ISHIGAMI_13 / 2, atol=0.01
    )


@pytest.mark.parametrize("kind", ["sobol", "morris", "fast"])
def test_methods_for_independent_inputs_name_the_alternative(kind):
    for keys in ({"correlations": [["mu", "sigma", 0.5]]}, {"draws": {"mu": [0.1, 0.2]}}):
        with pytest.raises(InputError, match="study=shapley"):
            ppsens.run(keys, f"study={kind}")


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


@pytest.mark.parametrize("kind", ["prcc", "pawn", "delta"])
def test_given_data_needs_no_model(kind):
    a, b, c = np.random.default_rng(2).random((3, 600))
    table = pd.DataFrame(
        {
            "a": a,
            "b": b,
            "c": c,
            "label": "x",
            "out": 3 * a + b,
            "gappy": np.where(a < 0.2, np.nan, b),
        }
    )
    table.to_csv("runs.csv", index=False)
    result = ppsens.run(f"study={kind}", "study.data=runs.csv", "study.inputs=[a,b,c]", out="a")
    first = values(result, result.indices["index"][0]).set_index("output").value
    assert first["out"].is_monotonic_decreasing and first["gappy"].isna().all()
    assert result.config["model"] is None
    pd.testing.assert_frame_equal(result.indices, ppsens.run("a/config.yaml").indices)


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
    assert "constant" in table.note["flat"] and "lack a value" in table.note["broken"]


def test_regional_sensitivity():
    study = {"model": LOGISTIC, "uncertain": {"K": [5, 9], "h": [0, 1.5]}}
    table = ppsens.run(study, "study=outcomes", "study.n=1024").regional
    assert table.iloc[0][["parameter", "distance", "side"]].tolist() == ["h", 1, "above"]
    assert (table.split[0], table.low[1]) == (pytest.approx(1, abs=0.01), 0)


def test_methods_agree_on_the_default_model():
    result = ppsens.run("study=compare", "study.n=512", "outputs=[P_final]", out="a")
    leaders = result.rankings[result.rankings["rank"] == 1]
    assert leaders.parameter.tolist() == ["mu"] * 7
