"""A risk study says safe, or best, only where its runs can show it."""

import pandas as pd
import pytest
from assessing import assess, row, steady

STOCK = {
    "initial": {"x": 0.5},
    "parameters": {"r": 1, "h": 0},
    "equations": {"x": "x*(r - x - h)"},
    "harvest": "h*x",
}
UNCERTAIN = {"r": [0.8, 1.2]}


@pytest.mark.parametrize(("n", "verdict"), [(32, "unknown"), (64, "unknown"), (128, "safe")])
def test_it_takes_72_runs_to_show_a_risk_of_5_percent(n, verdict):
    result = assess(steady(0.3), STOCK, 20, UNCERTAIN, n=n, safe_limit=True, criterion="extinct")
    found = row(result.policies, "steady")
    assert (found.risk, found.verdict, found.safe) == (0, verdict, verdict == "safe")
    said = " ".join(result.findings)
    assert ("largest safe rate is" in said) == (verdict == "safe")
    assert ("it takes 72" in " ".join(result.warnings)) == (verdict == "unknown")


def test_forty_draws_support_a_wide_interval():
    pd.DataFrame({"r": [0.251 + i / 99 for i in range(40)]}).to_csv("draws.csv", index=False)
    result = assess(
        steady(0.3), STOCK, 20, None, {"draws": "draws.csv"}, n=4096, criterion="extinct"
    )
    found = row(result.policies, "steady")
    assert [found.risk, found.risk_low, found.risk_high] == pytest.approx(
        [0.125, 0.042, 0.268], abs=0.003
    )
    assert "reuse 40 draws" in " ".join(result.warnings)


def test_with_nothing_left_to_chance_there_is_no_sampling_error():
    found = row(assess(steady(0.3), STOCK, 20, n=32).policies, "steady")
    assert (found.risk_high, found.verdict) == (0, "safe")


@pytest.mark.parametrize(("other", "best"), [(0.6, False), (0.5, True)])
def test_a_policy_yields_most_only_beyond_the_sampling_error(other, best):
    """The yield h*(r - h) has the same mean at 0.4 and 0.6."""
    policies = {
        "low": {"rule": "constant", "rate": 0.4},
        "high": {"rule": "constant", "rate": other},
    }
    result = assess(policies, STOCK, 100, UNCERTAIN, n=128, criterion="extinct")
    assert ("yields most" in result.findings[0]) == best


def test_a_run_whose_fate_is_in_doubt_is_not_counted_safe():
    """May and Leonard's competitors pass ever nearer to extinction, by turns."""
    equations = {
        "x": "x*(1 - x - 0.8*y - 1.3*z - h)",
        "y": "y*(1 - 1.3*x - y - 0.8*z)",
        "z": "z*(1 - 0.8*x - 1.3*y - z)",
    }
    model = STOCK | {"initial": {"x": 0.5, "y": 0.3, "z": 0.1}, "equations": equations}
    keys = {"criterion": "extinct", "conditions": False}
    result = assess(steady(0), model, 20, {"x": [0.4, 0.6]}, **keys)
    found = row(result.policies, "steady")
    assert (found.risk_low, found.risk_high, found.verdict) == (0, 1, "unknown")
    assert result.manifest["counts"]["undetermined"] == 64
    assert "fate is in doubt in 64 of 64 runs" in " ".join(result.warnings)
