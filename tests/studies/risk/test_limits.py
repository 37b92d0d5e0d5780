"""Comparing policies, and the safe limit."""

import numpy as np
import pytest
from assessing import SCHAEFER, assess, row, steady
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import HOLLING
from scipy.optimize import brentq

import ppsens


def test_the_default_study_is_a_useful_comparison(command):
    code, out, _ = command("study=risk", "out=a")
    result = ppsens.load("a")
    assert code == 0 and "hockey_stick" in out and "largest safe rate" in out
    assert result.policies.policy[0] == "unharvested" and result.policies.rule.nunique() == 5
    assert result.policies.safe[1:].any() and not result.policies.safe.all()
    assert {"prob1", "prob2", "prob2_low", "prob2_high", "prob3", "p_extinct"} <= set(result.risk)
    assert (result.risk.prob2_high > 0).all()
    assert "sigma >" in row(result.scenarios, "heavy").conditions


def test_safe_limit_of_the_default_model():
    policies = {
        "steady": {"rule": "constant", "rate": 0.3},
        "halved": {"rule": "seasonal", "rate": 0.6, "open": [0, 0.5]},
    }
    result = ppsens.run(
        {"study": {"kind": "risk", "policies": policies, "criterion": "extinct", "n": 4096}}
    )
    steady = row(result.safe_limit, "steady")
    assert steady.rate == pytest.approx(0.224138, abs=0.002) and steady.low < 0.224138 < steady.high
    # Growth when rare depends on the mean harvest alone, so a half-year season allows twice the
    # rate.
    assert row(result.safe_limit, "halved").rate == pytest.approx(2 * 0.224138, abs=0.004)
    assert row(result.risk, "steady", population="predator").p_extinct == pytest.approx(
        0.1 / 0.9, abs=0.003
    )
    box = row(result.scenarios, "steady")
    assert float(box.conditions.removeprefix("sigma > ")) == pytest.approx(0.8, abs=0.005)
    assert min(box.coverage, box.density) > 0.97
    assert row(result.risk_sobol, "steady", parameter="c3").ST == 0


def test_logistic_yield_peaks_at_a_quarter_of_r_k():
    result = assess(
        {"steady": {"rule": "constant", "rate": 0.2}}, end=200, safe_limit=True, limits={"x": 0.5}
    )
    found = row(result.safe_limit, "steady")
    assert found.best_yield == pytest.approx(2.5, rel=1e-3) and found.best_rate == pytest.approx(
        0.5, abs=0.005
    )
    assert found.rate == pytest.approx(0.95, abs=0.005)


@settings(max_examples=20, deadline=None)
@given(st.floats(0, 1.5), st.floats(0, 0.6), st.floats(0, 12), st.integers(0, 99))
def test_prob1_is_at_most_prob3_and_that_at_most_prob2(rate, noise, limit, seed):
    policies = {"a": {"rule": "constant", "rate": rate}, "b": {"rule": "quota", "rate": 2 * rate}}
    table = assess(
        policies,
        uncertain={"r": [0.5, 1.5], "x": [1, 9]},
        top={"seed": seed},
        noise={"x": noise},
        limits={"x": limit},
    ).risk
    assert ((table.prob1 <= table.prob3) & (table.prob3 <= table.prob2)).all()


def test_harvesting_the_predator_damps_cycles_so_risk_is_not_monotone():
    model = HOLLING | {
        "parameters": HOLLING["parameters"] | {"u": 0},
        "equations": HOLLING["equations"] | {"y": "e*eaten - d*y - u*y"},
        "harvest": "u*y",
    }
    result = assess(
        {"cull": {"rule": "constant", "rate": 0.3}},
        model,
        300,
        criterion="prob2",
        safe_limit=True,
        limits={"prey": 0.5, "predator": 0.05},
    )
    found = row(result.safe_limit, "cull")
    assert row(result.policies, "unharvested").risk == 1 and "lower rates are not" in found.verdict
    assert found.rate == pytest.approx(5 / 6 - 0.2, abs=0.01)  # where it can no longer invade


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [({"limits": {"x": 20}}, "no rate is safe"), ({"max_rate": 0.4}, "every rate is safe")],
)
def test_it_says_when_no_rate_or_every_rate_is_safe(keys, verdict):
    [found] = assess(
        {"a": {"rule": "constant", "rate": 0.2}}, safe_limit=True, **keys
    ).safe_limit.itertuples()
    assert found.verdict == verdict and np.isnan(found.rate) == (verdict == "no rate is safe")


def test_dominated_policies_are_marked():
    policies = {str(rate): {"rule": "constant", "rate": rate} for rate in (0.3, 0.5, 0.9)}
    table = assess(
        policies, end=60, uncertain={"K": [2, 10], "x": [9, 10]}, n=256, limits={"x": 2}
    ).policies
    assert table.pareto.tolist() == [True, True, True, False]


def test_the_interval_of_a_sharp_limit_holds_it():
    keys = {"control": "E", "criterion": "extinct", "safe_limit": True, "n": 256}
    policies = {"a": {"rule": "constant", "rate": 30}}
    limit = assess(policies, SCHAEFER, end=100, **keys).safe_limit.iloc[0]
    assert limit.low <= 1 / 0.01 <= limit.high < limit.low + 1


def test_the_search_keeps_a_tight_tolerance_where_errors_pile_up():
    # Harvesting the predator moves the centre of a neutral cycle, whose trough is known exactly.
    model = {
        "initial": {"x": 3, "y": 1},
        "parameters": {"h": 0},
        "equations": {"x": "8*x*(1 - y)", "y": "8*y*(x - 1) - 8*h*y"},
        "harvest": "8*h*y",
    }

    def gap(h):
        centre = 1 + h
        energy = 3 - centre * np.log(3) - (centre - centre * np.log(centre))
        return energy - (0.2 - np.log(0.2) - 1)

    keys = {"criterion": "prob2", "safe_limit": True, "max_rate": 8, "limits": {"y": 0.2}}
    result = assess(steady(2), model, 400, **keys)
    limit = row(result.safe_limit, "steady")
    assert limit.rate == pytest.approx(brentq(gap, 2, 8), abs=8 / 500)
    assert "tolerance of 0.001" not in str(result.manifest["methods"])
