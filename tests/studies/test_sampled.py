"""study=prcc, pawn and delta, which need only a sample."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppsens

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
UNIT_SQUARE = {"a": [0, 1], "b": [0, 1]}


def run(kind, function, uncertain, *overrides, **keys):
    return ppsens.run(
        {"model": function, "uncertain": uncertain, **keys}, f"study={kind}", *overrides
    )


def values(result, index):
    return result.indices[result.indices["index"] == index]


def test_prcc_matches_correlated_residuals_of_ranks():
    result = run(
        "prcc",
        lambda a, b, c: np.exp(a) - b**3 + 0.2 * a * c,
        UNIT_SQUARE | {"c": NORMAL},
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
    result = run("prcc", lambda a, b: (a - 0.5) ** 2 + 0.3 * b, UNIT_SQUARE)
    assert result.indices.note.str.contains("not monotone").tolist() == [True, False]
    assert "not monotone in a" in result.warnings[-1]


def test_pawn_and_delta_against_closed_forms():
    # Given a slice of a, y = a is confined to it; y = (a > 1/2) is known outright.
    pawn = run("pawn", lambda a, b: a, UNIT_SQUARE)
    assert values(pawn, "maximum").value.iloc[0] == pytest.approx(0.9, abs=0.01)
    assert values(pawn, "median").value.iloc[0] == pytest.approx(0.7, abs=0.01)
    delta = run("delta", lambda a, b: a > 0.5, UNIT_SQUARE).indices
    assert delta.value[0] == pytest.approx(0.5, abs=0.025)  # one of 22 classes may straddle 1/2
    assert delta.low[1] == 0
    assert delta.note.str.contains("told from zero").tolist() == [False, True]


def test_delta_of_a_heavy_tailed_output():
    x, y = np.meshgrid(*[np.linspace(-9, 9, 601)] * 2)
    gap = abs(stats.norm.pdf(y, x, 1) - stats.norm.pdf(y, 0, np.sqrt(2))) * stats.norm.pdf(x)
    table = run("delta", lambda a, b: np.exp(5 * (a + b)), {"a": NORMAL, "b": NORMAL}).indices
    np.testing.assert_allclose(table.value, gap.sum() * 0.03**2 / 2, atol=0.02)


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
    assert first["out"].is_monotonic_decreasing
    assert first["gappy"].isna().all()
    assert result.config["model"] is None
    pd.testing.assert_frame_equal(result.indices, ppsens.run("a/config.yaml").indices)
