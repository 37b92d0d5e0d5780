"""The rules and their imperfections."""

import numpy as np
import pytest
from assessing import assess, path, row, steady
from reference import LOGISTIC, logistic
from scipy import stats
from scipy.integrate import solve_ivp

from ppsens.errors import InputError

#: Each policy, and its decision from the prey and the predator.
RULES = {
    "constant": ({"rule": "constant", "rate": 0.3}, lambda n, p: 0.3),
    "quota": ({"rule": "quota", "rate": 0.4}, lambda n, p: 0.4),
    "seasonal": (
        {"rule": "seasonal", "rate": 0.4, "period": 5, "closed": [0.7, 4.2]},
        lambda n, p: 0.4,
    ),
    "threshold": ({"rule": "threshold", "rate": 0.3, "limit": 12}, lambda n, p: 0.3 * (n > 12)),
    "escapement": (
        {"rule": "escapement", "limit": 15, "rate": 0.5},
        lambda n, p: 0.5 * max(n - 15, 0) / 2,
    ),
    "hockey": (
        {"rule": "hockey_stick", "rate": 0.3, "limit": 5, "trigger": 20},
        lambda n, p: 0.3 * np.clip((n - 5) / 15, 0, 1),
    ),
    "formula": (
        {"rule": "formula", "formula": "rate*min(1, P/10)*N/(N + K/10)", "rate": 0.5},
        lambda n, p: 0.5 * min(1, p / 10) * n / (n + 10),
    ),
    "late": (
        {"rule": "threshold", "rate": 0.3, "limit": 12, "lag": 2},
        lambda n, p: 0.3 * (n > 12),
    ),
    "capped": ({"rule": "formula", "formula": "N/100", "max_change": 0.1}, lambda n, p: n / 100),
}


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
        np.testing.assert_allclose(found.q50, path.T.ravel(), rtol=1e-5, err_msg=name)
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
            rtol=1e-5,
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


def test_a_cap_of_zero_freezes_the_first_decision_wherever_it_is_written():
    rule = {"rule": "hockey_stick", "rate": 1.2, "limit": 2, "trigger": 6}
    model = LOGISTIC | {"initial": {"x": 6}}
    exact = logistic(np.arange(11), 1 - 1.2, 10 * (1 - 1.2), 6)
    for result in (
        assess({"a": rule}, model, 10, max_change=0),
        assess({"a": rule | {"max_change": 0}}, model, 10),
    ):
        np.testing.assert_allclose(path(result, "a", "x"), exact, rtol=1e-8)


def test_the_control_stays_within_its_valid_range():
    model = LOGISTIC | {"ranges": {"h": [0, 0.4]}}
    policies = {"a": {"rule": "formula", "formula": "x"}, "b": {"rule": "quota", "rate": 50}}
    result = assess(policies, model, 60)
    assert result.policies.yield_mean.tolist() == pytest.approx([0, 2.4, 2.4])


def test_an_imperfection_that_a_rule_cannot_feel_is_pointed_out():
    result = assess({"a": {"rule": "constant", "rate": 0.1, "lag": 2}}, observation_error=0.2)
    notices = str(result.manifest["notices"])
    assert "study.policies.a.lag does not apply" in notices
    assert "study.observation_error does not apply" in notices


def test_a_season_may_span_the_turn_of_the_year():
    model = LOGISTIC | {"equations": {"x": "-h*t*x"}}
    policies = {
        "a": {"rule": "seasonal", "rate": 1, "open": [0.9, 0.2]},
        "b": {"rule": "seasonal", "rate": 1, "closed": [0.9, 0.2]},
    }
    result = assess(policies, model, 1)
    outside = (0.9**2 - 0.2**2) / 2
    found = [path(result, name, "x")[-1] for name in policies]
    assert found == pytest.approx(np.exp([outside - 0.5, -outside]))


def test_a_stage_that_starts_empty_has_not_fallen():
    model = {
        "initial": {"J": 0, "x": 5},
        "parameters": {"h": 0},
        "equations": {"J": "x/(1 + x/10) - J", "x": "0.5*J - 0.2*x - h*x"},
        "harvest": "h*x",
    }
    result = assess(steady(0.1), model, criterion="prob2", limits={"x": 1})
    assert result.policies.risk.tolist() == [0, 0]
    assert "No fall is counted for J" in str(result.manifest["notices"])


def test_a_window_within_a_year_is_widened_with_a_notice():
    result = assess(steady(0.1), top={"time": {"end": 10, "window": [8.5, 10]}})
    assert "time.window is widened to [8, 10]" in str(result.manifest["notices"])


@pytest.mark.parametrize(("interval", "edge"), [(0.1, "0.7"), (0.0833333333333, "7/12")])
def test_round_off_does_not_move_an_assessment_across_the_edge_of_a_season(interval, edge):
    policies = {
        "from": {"rule": "formula", "formula": f"0.1*(mod(t, 1) >= {edge})"},
        "after": {"rule": "formula", "formula": f"0.1*(t - floor(t) > {edge})"},
        "at": {"rule": "formula", "formula": f"0.1*(mod(t, 1) == {edge})"},
    }
    result = assess(policies, end=40, interval=interval)
    expected = [1, 7 * interval, 8 * interval, 1 - interval]
    assert result.policies.closed_share.tolist() == pytest.approx(expected)


def test_escapement_closes_once_it_has_reached_its_limit():
    model = LOGISTIC | {"initial": {"x": 1.7}, "equations": {"x": "-h*x"}}
    result = assess({"a": {"rule": "escapement", "limit": 0.3}}, model, 4)
    assert row(result.policies, "a").closed_share == 0.75


def test_a_formula_of_time_is_said_to_be_read_at_assessments():
    result = assess({"a": {"rule": "formula", "formula": "0.1*(mod(t, 1) < 0.2)"}})
    assert "read only at assessments" in str(result.manifest["notices"])


def test_a_rule_reads_the_ratio_of_old_estimates_however_small_they_are():
    model = {
        "initial": {"u": 1, "v": 3, "x": 1},
        "parameters": {"h": 0},
        "equations": {"u": "-200*u", "v": "-200*v", "x": "-h*x"},
        "harvest": "h*x",
    }
    policy = {"rule": "formula", "formula": "u/(u + v)", "lag": 2}
    result = assess({"late": policy}, model, 10, limits={"x": 0.01})
    assert path(result, "late", "x")[-1] == pytest.approx(np.exp(-10 / 4), rel=1e-4)
