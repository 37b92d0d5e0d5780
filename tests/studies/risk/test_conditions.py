"""What a verdict and a safe limit hang on."""

import numpy as np
import pytest
from assessing import assess, row, steady
from textbook import ALLEE, ENRICHED, enriched_trough, said, with_values

STOCK = {
    "initial": {"x": 0.2},
    "parameters": {"h": 0.1},
    "equations": {"x": "x*(1 - x) - h*x"},
    "harvest": "h*x",
}


def test_a_safe_quota_from_other_starts_and_the_collapse_beyond_it():
    """From x below a half, a quota lasts up to x(1 - x)."""
    policies = {"fixed": {"rule": "quota", "rate": 0.12}, **steady(0.3)}
    result = assess(policies, STOCK, 100, safe_limit=True, criterion="extinct")
    assert 0.159 < row(result.safe_limit, "fixed").rate <= 0.16
    for start, exact in {0.5: 0.09, 1: 0.16, 2: 0.24}.items():
        found = row(result.risk_starts, "fixed", start=start)
        assert found.safe_rate == pytest.approx(exact, rel=0.015)
        assert found.risk == (exact < 0.12)
    assert "from half it, fixed (risk 100%) is unsafe" in said(result, "verdicts depend")
    assert "For steady it is much the same" in said(result, "safe limit depends")
    assert row(result.risk_conditions, "fixed", at="safe limit").collapse_within <= 0.01
    assert "x is lost in the long run" in said(result, "For fixed, the safe limit")
    assert "Dotted lines are the limit" in result._repr_html_()


def test_a_limit_that_no_start_moves_has_no_caveat():
    """With r uniform from 0.5 to 1.5, the risk of loss rises evenly with the rate."""
    model = STOCK | {"parameters": {"h": 0.1, "r": 1}, "equations": {"x": "x*(r - x - h)"}}
    keys = {"n": 128, "safe_limit": True, "criterion": "extinct"}
    result = assess(steady(0.3), model, uncertain={"r": [0.5, 1.5]}, **keys)
    plain = assess(steady(0.3), model, uncertain={"r": [0.5, 1.5]}, conditions=False, **keys)
    assert result.findings == plain.findings
    assert result.manifest["counts"] == plain.manifest["counts"]
    assert all(table.equals(result.tables[name]) for name, table in plain.tables.items())
    limits = result.risk_starts.safe_rate.dropna()
    assert len(limits) == 5
    np.testing.assert_allclose(limits, 0.55, rtol=0.03)


def test_a_policy_that_is_safe_only_through_troughs():
    result = assess(steady(0.1), ENRICHED, criterion="extinct")
    assert row(result.policies, "steady").safe
    found = row(result.risk_conditions, "steady")
    assert found.log10_trough == pytest.approx(enriched_trough(20, 0.1), rel=0.02)
    assert "take the prey down to" in said(result, "steady is safe only because")
    calm = assess(steady(0.1), with_values(ENRICHED, K=3), criterion="extinct")
    assert not any("trough" in sentence for sentence in calm.findings)


def test_safe_up_to_the_horizon_is_not_called_safe_beyond_it():
    """No equilibrium is left above h = 0.1225, but the fall is slow."""
    result = assess(steady(0.125), with_values(ALLEE, "initial", x=1), safe_limit=True)
    assert row(result.policies, "steady").safe
    assert "loss of x is 100.0%" in said(result, "steady is safe only up to the horizon")
    assert row(result.safe_limit, "steady").rate > 0.125
    assert "loss of x is 100%" in said(result, "the safe limit holds only up to the horizon")


def test_the_best_yield_names_the_population_that_is_lost():
    """The catch is of a predator that has other food, and whose prey never persists."""
    model = {
        "initial": {"x": 1, "y": 1},
        "parameters": {"h": 0.1},
        "equations": {"x": "x*(0.1 - x - y)", "y": "y*(1 + x - y - h)"},
        "roles": {"prey": ["x"], "predator": ["y"]},
        "harvest": "h*y",
    }
    result = assess(steady(0.3), model, safe_limit=True, conditions=False)
    assert "loss of the prey is 100.0%" in said(result, "Yield peaks")
