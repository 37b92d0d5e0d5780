"""Noise, and the chance of a dip between its steps."""

import numpy as np
import pandas as pd
import pytest
from assessing import IDLE, assess, path, row
from reference import LOGISTIC
from scipy import stats

# For tests of the horizon alone, on models whose fate would take every step allowed.
NO_LONG_RUN = {"solver": {"max_steps": 100}}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_first_passage(seed):
    model = {
        "initial": {"X": 100},
        "parameters": {"h": 0},
        "equations": {"X": "0.02*X - h*X"},
        "harvest": "h*X",
    }
    result = assess(
        IDLE, model, 50, top={"seed": seed}, n=16384, noise={"X": 0.3}, limits={"X": 20}
    )
    found = row(result.risk, "idle")
    assert found.prob2 == pytest.approx(0.649950, abs=0.005)
    assert found.prob3 == pytest.approx(
        stats.norm.cdf(np.log(0.2), -0.025 * 50, 0.3 * 50**0.5), abs=0.005
    )
    assert found.p_extinct == 1  # its logarithm drifts down at 0.025


def test_stochastic_logistic_has_its_gamma_distribution():
    policies = {
        "half": {"rule": "constant", "rate": 0.5},
        "doomed": {"rule": "constant", "rate": 0.97},
    }
    result = assess(
        policies, LOGISTIC | {"initial": {"x": 4}}, 200, n=2048, noise={"x": 0.4}, limits={"x": 3}
    )
    law = stats.gamma(2 * 0.5 / 0.16 - 1, scale=0.16 * 10 / 2)
    assert row(result.risk, "half").prob1 == pytest.approx(law.cdf(3), abs=0.005)
    assert row(result.policies, "half").yield_mean == pytest.approx(0.5 * law.mean(), rel=0.01)
    fan = result.fans.query("policy == 'half' and t > 50")
    np.testing.assert_allclose(
        fan[["q05", "q50", "q95"]].mean(), law.ppf([0.05, 0.5, 0.95]), rtol=0.015
    )
    assert result.risk.p_extinct.tolist() == [0, 0, 1]


@pytest.mark.parametrize(("correlation", "spread"), [(1, 0.2), (0, 0.2 / 2**0.5)])
def test_correlated_noise(correlation, spread):
    model = {
        "initial": {"a": 1, "b": 1, "y": 1},
        "parameters": {"h": 0},
        "equations": {"a": "-h*a", "b": "-h*b", "y": 0},
        "roles": {"prey": ["a", "b"], "predator": ["y"]},
    }
    result = assess(
        IDLE,
        model,
        1,
        top=NO_LONG_RUN,
        n=8192,
        control="h",
        noise={"prey": 0.2},
        noise_correlation=correlation,
        limits={"prey": 1.6},
    )
    found, drift = row(result.risk, "idle", population="prey"), -(spread**2) / 2
    assert found.prob3 == pytest.approx(stats.norm.cdf(np.log(0.8), drift, spread), abs=0.004)
    touches = stats.norm.cdf((np.log(0.8) - drift) / spread) + 1.25 * stats.norm.cdf(
        (np.log(0.8) + drift) / spread
    )
    assert found.prob2 == pytest.approx(touches, abs=0.012)


def test_policies_share_their_noise_and_workers_change_nothing():
    same = {"rule": "hockey_stick", "rate": 0.5, "limit": 1, "trigger": 6, "observation_error": 0.2}
    keys = {"n": 2048, "noise": {"x": 0.3}, "limits": {"x": 2}, "uncertain": {"x": [3, 9]}}
    both = assess({"a": same, "b": same}, top={"parallel": {"workers": 3}}, **keys)
    alone = assess({"a": same}, top={"parallel": {"workers": 1}}, **keys)
    for found in (row(both.risk, "b"), row(alone.risk, "a")):
        pd.testing.assert_series_equal(
            found[1:], row(both.risk, "a")[1:], check_exact=True, check_names=False
        )


def test_sobol_indices_of_risk_keep_noise_apart():
    # Only y is noisy, and it dips below its limit in about half the runs, whatever a and b are.
    # x ends below its own when a + 2b < 0, so the risk is 1 or that half: a step in a + 2b.
    equations = {"x": "(a + 2*b - h)*x", "y": "0.125*y"}
    model = {
        "initial": {"x": 1, "y": 1},
        "parameters": {"a": 0, "b": 0, "h": 0},
        "equations": equations,
        "harvest": "h*x",
    }
    normal, limits = (
        {"dist": "normal", "mean": 0, "sd": 1},
        {"x": 1 - 1e-9, "y": np.exp(0.5 * stats.norm.ppf(0.25))},
    )
    result = assess(
        IDLE,
        model,
        1,
        {"a": normal, "b": normal},
        top=NO_LONG_RUN,
        n=262144,
        noise={"y": 0.5},
        limits=limits,
        explain=True,
    )
    table = result.risk_sobol[result.risk_sobol.policy == "idle"]
    np.testing.assert_allclose(table.S1, np.arcsin([0.2, 0.8]) / (np.pi / 2), atol=0.03)
    assert table.noise_share.iloc[0] == pytest.approx(2 / 3, abs=0.02)


def test_a_brief_die_off_within_a_step_of_the_noise_is_seen():
    # The stock drops a hundredfold and is back within a twentieth of a year.
    pulse = "4.6*2*(t - 5.3)/0.0001*exp(-(t - 5.3)^2/0.0001)"
    model = LOGISTIC | {"initial": {"x": 10}, "equations": {"x": f"{pulse}*x - h*x"}}
    top = {"solver": {"max_step": 0.002}}
    result = assess(IDLE, model, 8, top=top, noise={"x": 0.05}, steps=2, limits={"x": 1})
    found = row(result.risk, "idle")
    assert (found.prob2, found.prob3) == (1, 0)
    assert found.collapse_time == pytest.approx(5.3, abs=0.01)


FAST_PREY = {
    "initial": {"x": 0.4, "y": 1.2},
    "parameters": {"h": 0},
    "equations": {"x": "1e6*x*(1 - x - 0.5*y)", "y": "y*(x - 0.4) - h*y"},
    "harvest": "h*y",
}


def test_noise_on_the_slow_state_of_a_stiff_model():
    # The prey follows the predator, which is then logistic with r = 0.6 and K = 1.2.
    result = assess(IDLE, FAST_PREY, 30, n=256, noise={"y": 0.1}, limits={"y": 1.1})
    law = stats.gamma(2 * 0.6 / 0.01 - 1, scale=1.2 * 0.01 / (2 * 0.6))
    assert row(result.risk, "idle", population="y").prob1 == pytest.approx(law.cdf(1.1), abs=0.025)
    assert "too few" not in str(result.warnings)


def test_noise_that_its_steps_cannot_resolve_is_warned_of():
    result = assess(
        IDLE, LOGISTIC | {"parameters": {"r": 40, "K": 10, "h": 0}}, 2, noise=0.1, steps=4
    )
    assert "takes 4 steps in an interval, which is too few" in str(result.warnings)


def test_noise_loosens_the_default_tolerance_but_not_a_given_one():
    loose = assess(IDLE, end=2, noise=0.1)
    tight = assess(IDLE, end=2, noise=0.1, top={"solver": {"rtol": 1e-9}})
    assert (loose.config["solver"]["rtol"], tight.config["solver"]["rtol"]) == (1e-3, 1e-9)
    assert not loose.fans.equals(tight.fans)
    np.testing.assert_allclose(loose.fans.q50, tight.fans.q50, rtol=1e-4)


@pytest.mark.parametrize(
    ("season", "policy", "swing"),
    [
        ("-2*sin(2*pi*t)", IDLE["idle"], lambda t: -2 * np.sin(2 * np.pi * t)),
        (
            "0.4",
            {"rule": "seasonal", "rate": 2, "open": [0.1, 0.3]},
            lambda t: 0.4 - 2 * (abs(t - 0.2) < 0.1),
        ),
    ],
)
def test_the_chance_of_a_dip_allows_for_seasons(season, policy, swing):
    model = LOGISTIC | {"equations": {"x": f"(0.005 + ({season}) - h)*x"}}
    runs = 20_000
    steps = 200
    random = np.random.default_rng(1)
    height = np.full(runs, -np.log(0.45))
    spared = np.ones(runs)
    for step in range(5 * steps):
        drift = swing((step + 0.5) / steps % 1) / steps
        after = height + drift + 0.1 * random.standard_normal(runs) / steps**0.5
        spared *= -np.expm1(-2 * np.maximum(height, 0) * np.maximum(after, 0) * steps / 0.01)
        height = after
    result = assess({"a": policy}, model, 5, n=8192, noise=0.1, limits={"x": 0.45})
    assert row(result.risk, "a").prob2 == pytest.approx(1 - spared.mean(), abs=0.008)


def test_a_step_that_hides_a_short_season_is_warned_of():
    policies = {"a": {"rule": "seasonal", "rate": 12, "open": [0.31, 0.33]}}
    keys = {"noise": 0.1, "limits": {"x": 5}}
    assert "too few" in str(assess(policies, steps=2, **keys).warnings)
    assert "too few" not in str(assess(policies, **keys).warnings)


def test_faint_noise_on_a_neutral_cycle_keeps_its_orbit():
    model = {
        "initial": {"x": 2, "y": 1},
        "parameters": {"h": 0},
        "equations": {"x": "x*(1 - y) - h*x", "y": "y*(x - 1)"},
        "harvest": "h*x",
    }
    result = assess(IDLE, model, 300, noise={"x": 1e-6})
    x, y = (path(result, "idle", state)[-1] for state in "xy")
    assert x - np.log(x) + y - np.log(y) == pytest.approx(3 - np.log(2), abs=3e-4)


def test_noise_that_cancels_within_a_role():
    # The total is 2*cosh(W) times a decay that the drift undoes, so it never falls below 2.
    model = {
        "initial": {"a": 1, "b": 1, "y": 1},
        "parameters": {"h": 0},
        "equations": {"a": "0.125*a - h*a", "b": "0.125*b - h*b", "y": 0},
        "roles": {"prey": ["a", "b"], "predator": ["y"]},
    }
    keys = {"noise": {"prey": 0.5}, "noise_correlation": -1, "limits": {"prey": 1.98}}
    result = assess(IDLE, model, 5, top=NO_LONG_RUN, n=2048, control="h", **keys)
    assert row(result.risk, "idle", population="prey").prob2 < 0.005


def test_a_fall_is_timed_within_a_long_step():
    model = LOGISTIC | {"equations": {"x": "-0.03*x - h*x"}}
    keys = {"noise": 0.03, "interval": 12, "steps": 2, "limits": {"x": 0.88}}
    found = row(assess(IDLE, model, 120, n=8192, **keys).risk, "idle")
    distance = -np.log(0.88)
    shape = (distance / 0.03) ** 2
    law = stats.invgauss(distance / (0.03 + 0.03**2 / 2) / shape, scale=shape)
    assert found.collapse_time_low < law.median() < found.collapse_time_high < law.median() + 0.15


def test_a_short_season_sees_only_the_noise_that_came_before_it():
    model = LOGISTIC | {"equations": {"x": "-h*x"}}
    policies = {"a": {"rule": "seasonal", "rate": 1e-6, "open": [0, 0.4]}}
    found = row(assess(policies, model, 10, n=4096, noise=0.05, interval=10).policies, "a")
    # The mean of Brownian motion over a time T has the variance T/3.
    spread = 0.05 * (0.4 / 3) ** 0.5
    assert found.yield_q05 / found.yield_mean == pytest.approx(1 - 1.645 * spread, abs=0.004)


def test_a_state_keeps_its_own_noise_whatever_the_order_of_the_keys():
    model = {
        "initial": {"a": 1, "b": 1, "y": 1},
        "parameters": {"h": 0},
        "equations": {"a": "-h*a", "b": "-h*b", "y": 0},
        "roles": {"prey": ["a", "b"], "predator": ["y"]},
    }
    for noise in ({"a": 0, "prey": 0.5}, {"prey": 0.5, "a": 0}):
        result = assess(IDLE, model, 3, control="h", noise=noise, limits={"a": 0.99})
        assert row(result.risk, "idle", population="a").prob2 == 0
