"""Populations that are fed by others, through troughs of any depth."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import expit

import ppsens
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import Limits, Section, Statistics
from ppsens.engine.solver import Solver
from ppsens.engine.status import Status
from ppsens.engine.system import system_for

METHODS = ["auto", "rk45", "stiff"]
STAGES = np.array([[-1.3, 2.0], [1.0, -0.5]])


def start(equations, initial, method="auto", inputs=None, **more):
    model = ppsens.Model(equations=equations, initial=initial, **more)
    inputs = inputs or {}
    count = max([1, *map(len, inputs.values())])
    return Ensemble.start(system_for(model, Solver(method), inputs), inputs, count)


def levels_at(runs, end):
    leg = runs.advance(end)
    assert (leg.end.status == Status.OK).all()
    return leg.end.y[:, 0]


def stages_in_logs(t, first):
    """log(expm(STAGES*t) @ first)."""
    growth = np.linalg.eigvals(STAGES).max()
    return growth * t + np.log(expm((STAGES - growth * np.eye(2)) * t) @ first)


@pytest.mark.parametrize("method", METHODS)
def test_juveniles_and_adults_recover_from_a_trough_of_any_depth(method):
    # A death rate that both share moves both logarithms by its integral.
    rates = {"J": "2*A - 1.3*J - (100 - t)*J", "A": "J - 0.5*A - (100 - t)*A"}
    runs = start(rates, {"J": 0, "A": 1}, method)
    for end in (1, 100, 198):
        exact = stages_in_logs(end, [0, 1]) - (100 * end - end**2 / 2)
        np.testing.assert_allclose(levels_at(runs, end), exact, rtol=0, atol=1e-6)


def test_a_long_decline_takes_few_steps():
    runs = start({"J": "2*A - 2.3*J", "A": "J - 1.5*A"}, {"J": 0, "A": 1})
    leg = runs.advance(1e7)
    growth = np.linalg.eigvals(STAGES).max() - 1
    assert leg.end.y[:, 0] == pytest.approx(growth * 1e7, rel=1e-6)
    assert leg.steps[0] < 1000


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("depth", [0, -100, -1e3, -1e6])
def test_a_chain_fills_from_exactly_zero_at_any_depth(method, depth):
    runs = start({"a": "-a", "b": "a - b", "c": "b - c"}, {"a": 1, "b": 0, "c": 0}, method)
    leg = runs.changed(y=runs.y + depth).advance(30, statistics=Statistics(0, 30, extrema=True))
    tolerance = 1e-6 + 2e-11 * abs(depth)  # a deep logarithm's tolerance grows with it
    assert leg.end.y[:, 0] - depth == pytest.approx(np.log([1, 30, 450]) - 30, abs=tolerance)
    assert leg.high[:, 0] - depth == pytest.approx([0, -1, math.log(2) - 2], abs=tolerance)
    assert leg.steps[0] < 1500


def test_a_group_that_is_absent_stays_absent():
    runs = start({"x": "-x", "J": "x*A - J", "A": "J - A"}, {"x": 1, "J": 0, "A": 0})
    assert levels_at(runs, 2000) == pytest.approx([-2000, -math.inf, -math.inf])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("season", ["t > 20", "log(A) < -20"])
@pytest.mark.parametrize("death", [1.5, 2, 5, 100])
def test_births_begin_when_juveniles_are_far_below_the_adults(method, season, death):
    rates = {"J": f"where({season}, A, 0) - d*J", "A": "-A"}
    runs = start(rates, {"J": 1, "A": 1}, method, parameters={"d": death})
    born = math.exp(-21) * -math.expm1(1 - death) / (death - 1)
    exact = math.log(born + math.exp(-21 * death))
    assert levels_at(runs, 21)[0] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("depth", [0, -1e3])
def test_a_negative_inflow_empties_a_state_until_it_turns(method, depth):
    runs = start({"A": "0", "J": "A*(t - 4)"}, {"A": 1, "J": 6}, method)
    runs = runs.changed(y=runs.y + depth)
    leg = runs.advance(3, limits=Limits(np.array([[False, True]]), np.zeros(1)))
    assert leg.end.y[1, 0] == -math.inf
    assert leg.held[0]
    assert leg.fell[0, 0] == pytest.approx(2, rel=1e-6)
    assert levels_at(runs, 7)[1] - depth == pytest.approx(math.log(4.5), abs=1e-6)


def test_a_level_is_crossed_in_the_first_step_from_zero():
    runs = start({"A": "0", "J": "A - J"}, {"A": 1, "J": 0})
    leg = runs.advance(5, section=Section(1, math.log(0.01), keep=1))
    assert leg.crossing_times[0, 0] == pytest.approx(-math.log(0.99), rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_ratio_dependent_predator_with_stages_reaches_the_origin(method):
    rates = {
        "x": "x*(1 - x) - 4*x*A/(x + A)",
        "J": "3*x*A/(x + A) - 1.2*J",
        "A": "J - 0.3*A",
    }

    def in_logs(_, u):
        x, juveniles, adults = u
        return (
            1 - math.exp(x) - 4 * expit(adults - x),
            3 * math.exp(adults - juveniles - np.logaddexp(0, adults - x)) - 1.2,
            math.exp(juveniles - adults) - 0.3,
        )

    exact = solve_ivp(in_logs, (0, 3000), np.log([0.5, 0.2, 0.3]), "LSODA", rtol=1e-12, atol=1e-12)
    assert exact.y[:, -1].max() < -800
    found = levels_at(start(rates, {"x": 0.5, "J": 0.2, "A": 0.3}, method), 3000)
    np.testing.assert_allclose(found, exact.y[:, -1], rtol=1e-8)


def test_a_saturating_inflow_does_not_cancel():
    runs = start({"x": "-x", "J": "1 - exp(-2*x) - 3*J"}, {"x": 1, "J": 1})
    for end in (50, 2000):  # J tends to 2x/(3 - 1)
        assert levels_at(runs, end) == pytest.approx([-end, -end], abs=1e-6)


def test_a_stock_under_a_quota_is_not_fed_by_the_floor():
    rates = {"x": "-x", "A": "x - 2*A - q"}
    runs = start(rates, {"x": 1, "A": 1}, inputs={"q": np.zeros(1)}, parameters={"q": 1})
    assert math.log(levels_at(runs, 550)[1]) == pytest.approx(-550, abs=1e-6)


def test_a_run_does_not_depend_on_its_neighbours():
    rates = {"x": "x*(1 - x) - s*x*A/(x + A)", "J": "3*x*A/(x + A) - 1.2*J", "A": "J - 0.3*A"}
    inputs = {"s": np.linspace(0.2, 5, 40), "J": np.tile([0, 0.2], 20)}
    runs = start(rates, {"x": 0.5, "J": 0, "A": 0.3}, inputs=inputs, parameters={"s": 1})
    together = runs.advance(2000).end.y
    assert together[0].min() < -1000 < -10 < together[0].max()
    for run in (0, 7, 20, 39):
        alone = runs.take(np.array([run])).advance(2000).end.y
        np.testing.assert_array_equal(alone[:, 0], together[:, run])


def test_a_first_step_that_is_far_too_long_does_no_harm():
    """At rest, nothing warns the first step of how fast the rates can change."""
    rates = {"J": "b*A - J - J^2", "A": "J - A - A*y", "y": "y*(A - m)"}
    b, m = np.random.default_rng(1).uniform([3, 0.5], [5, 1.5], (200, 2)).T
    juveniles = (np.sqrt(1 + 4 * b * m) - 1) / 2
    rest = {"J": juveniles, "A": m, "y": juveniles / m - 1}
    inputs = {"b": b, "m": m} | rest | {"J": 1.0001 * juveniles}
    runs = start(rates, dict.fromkeys(rates, 1), inputs=inputs, parameters={"b": 1, "m": 1})
    end = runs.advance(1000).end
    np.testing.assert_allclose(end.states, list(rest.values()), rtol=1e-6)
