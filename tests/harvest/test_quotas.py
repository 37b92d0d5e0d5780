"""A quota is landed whatever the shape of the catch, and only from a stock that has it."""

import numpy as np
import pytest
from assessing import assess, path, row, steady
from reference import LOGISTIC
from scipy.integrate import quad, solve_ivp


def test_a_quota_above_that_collapses_the_stock_on_time():
    policies = {"greedy": {"rule": "quota", "rate": 3}, "modest": {"rule": "quota", "rate": 2}}
    result = assess(policies, LOGISTIC | {"initial": {"x": 10}}, 40, limits={"x": 0})
    width = np.sqrt(10 * (3 - 2.5))
    time = 2 * 10 / width * np.arctan(5 / width)
    assert row(result.risk, "greedy").collapse_time == pytest.approx(time, rel=1e-4)
    assert result.risk.p_extinct.tolist() == [0, 1, 0]
    assert result.policies.yield_overall.tolist() == pytest.approx([0, 3 * time / 40, 2], rel=1e-4)


def fished_by(take, harvest=None, growth="x*(1 - x/10)"):
    return {
        "initial": {"x": 10},
        "parameters": {"E": 0, "w": 4},
        "equations": {"x": f"{growth} - {take}"},
        "harvest": harvest or take,
    }


def quota(amount):
    return {"tac": {"rule": "quota", "rate": amount}}


def under_a_steady_catch(amount, end):
    def rate(_, x):
        return x * (1 - x / 10) - amount

    return solve_ivp(rate, (0, end), [10], t_eval=np.arange(end + 1), rtol=1e-11, atol=1e-12).y[0]


SHAPES = [
    "E*x/(1 + 2*E)",
    "E^0.5*x",
    "x*(1 - exp(-E))",
    "E*x^0.6",
    "E*x/(E + x)",
    "min(E*x, 3)",
    "E*(1 - exp(-5*x))",
    "E",
]


@pytest.mark.parametrize("take", SHAPES)
@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_the_quota_is_landed_whatever_the_shape_of_the_catch(take, method):
    result = assess(quota(2), fished_by(take), 8, top={"solver": {"method": method}}, control="E")
    found = row(result.policies, "tac")
    assert [found.yield_mean, found.yield_overall, found.landed_share] == pytest.approx([2, 2, 1])
    np.testing.assert_allclose(path(result, "tac", "x"), under_a_steady_catch(2, 8), rtol=1e-7)


def test_a_quota_that_no_effort_can_land_gives_the_most_that_any_can_and_says_so():
    result = assess(quota(20), fished_by("E*x/(1 + 4*E)"), 60, control="E", safe_limit=True)
    found = row(result.policies, "tac")
    assert found.yield_mean == pytest.approx(0.25 * 7.5) and found.landed_share < 0.1
    limit = row(result.safe_limit, "tac")
    assert "not landed" in limit.verdict and limit.searched_to <= 25
    assert "lands only" in str(result.findings)


def test_effort_also_decides_the_bycatch():
    model = {
        "initial": {"x": 8, "y": 1},
        "parameters": {"E": 0},
        "equations": {"x": "x*(1 - x/10) - E*x/(1 + E)", "y": "-0.3*E*y"},
        "harvest": "E*x/(1 + E)",
    }
    # x rests at 8, where a catch of 1.6 takes E = 1/4.
    result = assess(quota(1.6), model, 10)
    np.testing.assert_allclose(path(result, "tac", "y"), np.exp(-0.075 * np.arange(11)), rtol=1e-7)


def test_a_quota_is_in_the_units_of_the_catch_and_escapement_in_those_of_the_stock():
    policies = {
        "weighed": {"rule": "quota", "rate": 4 * 1.6},
        "escapement": {"rule": "escapement", "limit": 2.5},
        "counted": {"rule": "formula", "formula": "1.6", "sets": "removal"},
    }
    result = assess(policies, fished_by("E*x", "w*E*x"), 80, control="E")
    # x(1 - x/10) is 1.6 at x = 8, and x - 2.5 at x = 5.
    assert [path(result, name, "x")[-1] for name in policies] == pytest.approx([8, 5, 8])
    assert result.policies.yield_mean.tolist() == pytest.approx([0, 6.4, 10, 6.4])


STAGES = {
    "initial": {"J": 40, "A": 30},
    "parameters": {"F": 0},
    "equations": {"J": "1.2*A/(1 + A/40) - 0.7*J", "A": "0.3*J - 0.2*A - F*A"},
    "harvest": "3*F*A",
}


@pytest.mark.parametrize(
    ("solver", "error"),
    [
        ({"method": "auto"}, 1e-6),
        ({"method": "rk45"}, 1e-6),
        ({"method": "stiff"}, 1e-6),
        ({"method": "rk4", "dt": 0.01}, 5e-3),
        ({"method": "euler", "dt": 0.001}, 5e-3),
        ({"method": "nsfd", "dt": 0.001}, 5e-3),
    ],
)
def test_once_the_adults_are_gone_the_catch_is_the_maturing_juveniles(solver, error):
    def rates(_, u):
        return 1.2 * u[1] / (1 + u[1] / 40) - 0.7 * u[0], 0.3 * u[0] - 0.2 * u[1] - 10

    def emptied(_, u):
        return u[1]

    emptied.terminal = True
    before = solve_ivp(rates, (0, 12), [40, 30], events=emptied, rtol=1e-11, atol=1e-12)
    when, juveniles = before.t[-1], before.y[0, -1]
    late = quad(lambda t: 0.3 * juveniles * np.exp(-0.7 * (t - when)), 9, 12)[0]
    result = assess(quota(30), STAGES, 12, top={"solver": solver}, limits={"A": 0})
    assert when < 9 and result.manifest["counts"]["failed"] == 0
    assert row(result.policies, "tac").yield_mean == pytest.approx(3 * late / 3, rel=error)
    assert row(result.risk, "tac", population="A").collapse_time == pytest.approx(when, rel=error)


def test_a_stock_of_two_states_is_emptied_and_then_yields_what_flows_in():
    model = {
        "initial": {"a": 3, "b": 5},
        "parameters": {"E": 0},
        "equations": {"a": "0.2 - E*a", "b": "0.3 - 4*E*b"},
        "harvest": "E*a + 4*E*b",
    }
    found = row(assess(quota(2.5), model, 12).policies, "tac")
    # The total falls by 2 a year, so it lasts 4 years.
    assert [found.yield_mean, found.yield_overall] == pytest.approx([0.5, (4 * 2.5 + 8 * 0.5) / 12])


def test_an_empty_stock_recovers_when_more_flows_in_than_the_quota_takes():
    model = fished_by("E*x", growth="t/2") | {"initial": {"x": 1}}
    result = assess(quota(3), model, 10, control="E")
    np.testing.assert_allclose(
        path(result, "tac", "x")[1:], np.maximum(np.arange(1, 11) - 6, 0) ** 2 / 4, atol=1e-6
    )


@pytest.mark.parametrize(
    ("growth", "rate"),
    [
        ("x*(1 - (x/10)^0.4)", lambda x: x * (1 - (x / 10) ** 0.4)),
        ("0.3*x*log(10/x)", lambda x: 0.3 * x * np.log(10 / x)),
    ],
)
def test_growth_that_has_no_value_below_zero_still_collapses_on_time(growth, rate):
    result = assess(quota(3), fished_by("E*x", growth=growth), 20, control="E", limits={"x": 0})
    when = quad(lambda x: 1 / (3 - rate(x)), 0, 10)[0]
    assert row(result.risk, "tac").collapse_time == pytest.approx(when, rel=1e-6)
    assert row(result.policies, "tac").yield_overall == pytest.approx(3 * when / 20, rel=1e-6)


def test_a_control_that_is_itself_an_amount_gives_no_catch_in_any_unit_from_an_empty_stock():
    model = fished_by("E", "w*E", growth="0.5")
    # The stock lasts 10/(2.5 - 0.5) = 5 years.
    found = row(assess(steady(2.5), model, 20, control="E").policies, "steady")
    assert [found.yield_mean, found.yield_overall] == pytest.approx([4 * 0.5, 4 * 20 / 20])


@pytest.mark.parametrize("take", ["E*max(x - 4, 0)", "E*(x - 4)"])
def test_a_stock_that_is_down_to_its_refuge_yields_its_growth(take):
    result = assess(quota(5), fished_by(take), 20, control="E")
    assert path(result, "tac", "x")[-1] == pytest.approx(4, rel=1e-5)
    assert row(result.policies, "tac").yield_mean == pytest.approx(4 * 0.6, rel=1e-5)


def test_a_catch_that_jumps_past_its_quota_is_warned_of():
    model = fished_by("where(E > 1, 2, 1.5*E)")
    assert "jumps" in str(assess(quota(1.8), model, 5, control="E").warnings)


def test_a_quota_on_a_stock_that_is_written_as_its_logarithm():
    model = {
        "initial": {"z": np.log(0.9), "y": 1},
        "parameters": {"E": 0},
        "equations": {"z": "1 - exp(z) - E", "y": 0},
        "harvest": "E*exp(z)",
        "signed": ["z"],
    }
    policies = quota(0.16) | {"kept": {"rule": "escapement", "limit": 1}}
    result = assess(policies, model, 30)
    assert row(result.policies, "tac").yield_mean == pytest.approx(0.16)
    assert "the stock is z" in str(result.findings)


def test_escapement_says_when_it_cannot_take_its_removal():
    model = fished_by("E*x*(mod(t, 1) < 0.5)", "w*E*x*(mod(t, 1) < 0.5)")
    policies = {"a": {"rule": "escapement", "limit": 5}}
    result = assess(policies, model, 10, control="E", safe_limit=True, limits={"x": 1})
    assert row(result.policies, "a").landed_share == pytest.approx(0.5, rel=1e-3)
    assert "a lands only 50%" in str(result.findings)
    assert "not landed" in row(result.safe_limit, "a").verdict


def test_a_quota_is_not_called_a_value_of_the_control():
    policies = quota(1) | {"effort": {"rule": "constant", "rate": 0.1}}
    result = assess(policies, fished_by("E*x"), 5, control="E")
    assert "value of E. That does not hold for tac: " in str(result.findings)
