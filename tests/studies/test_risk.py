import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import HOLLING, LOGISTIC
from scipy import stats
from scipy.integrate import solve_ivp

import ppsens
from ppsens.errors import InputError

QUICK = {"kind": "risk", "n": 32, "safe_limit": False, "explain": False}
IDLE = {"idle": {"rule": "constant", "rate": 0}}


def assess(policies, model=LOGISTIC, end=20, uncertain=None, top=None, **keys):
    study = {
        "model": model,
        "uncertain": uncertain,
        "time": {"end": end},
        "study": QUICK | {"policies": policies} | keys,
    }
    return ppsens.run(study | (top or {}))


def row(table, policy, **more):
    return table[(table[["policy", *more]] == [policy, *more.values()]).all(axis=1)].iloc[0]


def test_the_default_study_is_a_useful_comparison(command):
    code, out, _ = command("study=risk", "study.n=1024", "out=a")
    result = ppsens.load("a")
    assert code == 0 and "yields most" in out and "largest safe rate" in out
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


def test_logistic_yield_peaks_at_a_quarter_of_r_k():
    result = assess(
        {"steady": {"rule": "constant", "rate": 0.2}}, end=200, safe_limit=True, limits={"x": 0.5}
    )
    found = row(result.safe_limit, "steady")
    assert found.best_yield == pytest.approx(2.5, rel=1e-3) and found.best_rate == pytest.approx(
        0.5, abs=0.005
    )
    assert found.rate == pytest.approx(0.95, abs=0.005)


def test_a_quota_above_that_collapses_the_stock_on_time():
    policies = {"greedy": {"rule": "quota", "rate": 3}, "modest": {"rule": "quota", "rate": 2}}
    result = assess(policies, LOGISTIC | {"initial": {"x": 10}}, 40, limits={"x": 0})
    width = np.sqrt(10 * (3 - 2.5))
    time = 2 * 10 / width * np.arctan(5 / width)
    assert row(result.risk, "greedy").collapse_time == pytest.approx(time, rel=1e-4)
    assert result.risk.p_extinct.tolist() == [0, 1, 0]
    assert result.policies.yield_overall.tolist() == pytest.approx([0, 3 * time / 40, 2], rel=1e-4)


RULES = {
    "constant": ({"rule": "constant", "rate": 0.3}, lambda n, p: 0.3),
    "quota": ({"rule": "quota", "rate": 0.4}, lambda n, p: 0.4),
    (
"seasonal"
): ({"rule": "seasonal", "rate": 0.4, "period": 5, "closed": [0.7, 4.2]}, lambda n, p: 0.4),
    "threshold": ({"rule": "threshold", "rate": 0.3, "limit": 12}, lambda n, p: 0.3 * (n > 12)),
    (
"escapement"
): ({"rule": "escapement", "limit": 15, "rate": 0.5}, lambda n, p: 0.5 * max(n - 15, 0) / 2),
    "hockey": ({"rule": (
"hockey_stick"
), "rate": 0.3, "limit": 5, "trigger": 20}, lambda n, p: 0.3 * np.clip((n - 5) / 15, 0, 1)),
    "formula": ({"rule": "formula", "formula": (
"rate*min(1, P/10)*N/(N + K/10)"
), "rate": 0.5}, lambda n, p: 0.5 * min(1, p / 10) * n / (n + 10)),
    "late": ({"rule": (
"threshold"
), "rate": 0.3, "limit": 12, "lag": 2}, lambda n, p: 0.3 * (n > 12)),
    "capped": ({"rule": "formula", "formula": "N/100", "max_change": 0.1}, lambda n, p: n / 100),
}  # fmt: skip


def by_hand(entry, decide):
    state, seen, catches, last = [40.0, 9.0], [], [], 0
    for year in range(30):
        seen.append(state)
        setting = decide(*seen[max(year - entry.get("lag", 0), 0)])
        if "max_change" in entry and last:
            setting = np.clip(setting, 0.9 * last, 1.1 * last)
        last = setting

        def rates(t, u, setting=setting):
            n, p, _ = u
            catch = setting if entry["rule"] in ("quota", "escapement") else setting * n
            catch *= not ("closed" in entry and 0.7 <= t % 5 < 4.2)
            return (
                0.5 * n * (1 - n / 100) - 0.025 * n * p - catch,
                p * (0.005 * n - 0.08 - 0.01 * p / (1 + p)),
                catch,
            )

        *state, catch = solve_ivp(
            rates, (2 * year, 2 * year + 2), [*state, 0], rtol=1e-9, atol=1e-11, max_step=0.2
        ).y[:, -1]
        catches.append(catch)
    return np.array([*seen[1:], state]), np.array(catches)


def test_each_rule_matches_a_slow_independent_implementation():
    model = {"base": "cannibal_refuge", "parameters": {"sigma": 0.5}}
    result = assess(
        {name: entry for name, (entry, _) in RULES.items()},
        model,
        60,
        interval=2,
        limits={"prey": 14},
    )
    for name, (entry, decide) in RULES.items():
        path, catches = by_hand(entry, decide)
        found = result.fans[(result.fans.policy == name) & (result.fans.t > 0)]
        np.testing.assert_allclose(found.q50, path.T.ravel(), rtol=2e-3, err_msg=name)
        expected = [
            catches[22:].mean() / 2,
            abs(np.diff(catches)).sum() / catches.sum(),
            (catches == 0).mean(),
        ]
        np.testing.assert_allclose(
            row(result.policies, name)[["yield_mean", "yield_variation", "closed_share"]].astype(
                float
            ),
            expected,
            rtol=2e-3,
            atol=1e-12,
            err_msg=name,
        )
        assert row(result.risk, name, population="prey").prob1 == pytest.approx(
            (path[:, 0] < 14).mean()
        )


def test_errors_of_observation_and_implementation():
    still = {
        "initial": {"x": 1e9},
        "parameters": {"h": 0},
        "equations": {"x": "-h"},
        "harvest": "h",
    }
    policies = {
        "misjudged": {"rule": "threshold", "rate": 1, "limit": 1.2e9, "observation_error": 0.3},
        "sloppy": {"rule": "constant", "rate": 1, "implementation_error": 0.3},
    }
    table = assess(policies, still, 4, n=16384).policies
    assert row(table, "misjudged").closed_share == pytest.approx(
        stats.norm.cdf(np.log(1.2), -0.045, 0.3), abs=0.005
    )
    assert row(table, "sloppy").yield_mean == pytest.approx(1, abs=0.008)
    assert row(table, "sloppy").yield_q05 == pytest.approx(np.exp(-0.045 - 1.645 * 0.3), abs=0.01)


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


def test_policies_share_their_noise_and_workers_change_nothing():
    same = {"rule": "hockey_stick", "rate": 0.5, "limit": 1, "trigger": 6, "observation_error": 0.2}
    keys = {"n": 2048, "noise": {"x": 0.3}, "limits": {"x": 2}, "uncertain": {"x": [3, 9]}}
    both = assess({"a": same, "b": same}, top={"parallel": {"workers": 3}}, **keys)
    alone = assess({"a": same}, top={"parallel": {"workers": 1}}, **keys)
    for found in (row(both.risk, "b"), row(alone.risk, "a")):
        pd.testing.assert_series_equal(
            found[1:], row(both.risk, "a")[1:], check_exact=True, check_names=False
        )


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
        n=262144,
        noise={"y": 0.5},
        limits=limits,
        explain=True,
    )
    table = result.risk_sobol[result.risk_sobol.policy == "idle"]
    np.testing.assert_allclose(table.S1, np.arcsin([0.2, 0.8]) / (np.pi / 2), atol=0.03)
    assert table.noise_share.iloc[0] == pytest.approx(2 / 3, abs=0.02)


def test_failed_runs_are_counted_as_below():
    model = LOGISTIC | {"equations": {"x": "sqrt(r)*x*(1 - x/K) - h*x"}}
    result = assess(IDLE, model, uncertain={"r": [-1, 3]}, n=256)
    assert row(result.risk, "idle").prob2 == 0.25 and result.manifest["counts"]["failed"] == 128


@pytest.mark.parametrize("method", ["nsfd", "rk4"])
def test_fixed_step_solvers(method):
    policies = {"a": {"rule": "constant", "rate": 0.4}, "b": {"rule": "quota", "rate": 0.5}}
    result = assess(policies, end=80, top={"solver": {"method": method, "dt": 0.25}})
    assert result.policies.yield_mean.tolist() == pytest.approx([0, 2.4, 0.5], rel=1e-4)


@pytest.mark.parametrize(
    ("policy", "keys", "message"),
    [
        ({"rule": "hockey", "rate": 1}, {}, "Did you mean 'hockey_stick'"),
        ({"rule": "threshold", "rate": 1}, {}, "needs limit"),
        ({"rule": "constant", "rate": 1, "limit": 1}, {}, "unknown key 'limit'"),
        ({"rule": "seasonal", "rate": 1, "closed": [0, 5]}, {}, "within the period, 0 to 1"),
        ({"rule": "formula", "formula": "rat*x"}, {}, "Did you mean 'rate'"),
        ({"rule": "constant", "rate": 1}, {"control": "K"}, "removes from a population"),
        ({"rule": "constant", "rate": 1}, {"interval": 3}, "must divide"),
        ({"rule": "constant", "rate": 1}, {"limits": {"prey": 1}}, "unknown key 'prey'"),
    ],
)
def test_mistakes(policy, keys, message):
    with pytest.raises(InputError, match=message):
        assess({"a": policy}, **keys)


SCHAEFER = {
    "initial": {"x": 100},
    "parameters": {"refuge": 0, "q": 0.01, "E": 20},
    "equations": {"x": "x*(1 - x/100) - q*E*(1 - refuge)*x"},
    "harvest": "q*E*(1 - refuge)*x",
}


def test_catchability_and_refuge_are_not_taken_for_the_effort():
    uncertain = {"refuge": [0, 0.1], "q": [0.005, 0.015]}
    with pytest.raises(InputError, match="could set q or E"):
        assess(IDLE, SCHAEFER, uncertain=uncertain)
    result = assess(IDLE, SCHAEFER, uncertain=uncertain | {"E": [0, 50]})
    assert result.config["study"]["control"] == "E" and "a value of E" in str(result.findings)


def test_the_interval_of_a_sharp_limit_holds_it():
    keys = {"control": "E", "criterion": "extinct", "safe_limit": True, "n": 256}
    policies = {"a": {"rule": "constant", "rate": 30}}
    limit = assess(policies, SCHAEFER, end=100, **keys).safe_limit.iloc[0]
    assert limit.low <= 1 / 0.01 <= limit.high < limit.low + 1


def test_a_yield_from_nothing_and_a_placeholder_value_are_pointed_out():
    study = {"model": SCHAEFER | {"harvest": "E"}, "uncertain": {"q": [0.02, 0.03]}}
    result = ppsens.run(study, "study=yield_curve", "study.range=[0,150]")
    assert "not the effort" in str(result.warnings)
    assert "outside uncertain.q" in str(result.manifest["notices"])
