"""A risk study runs on the same solvers as every other."""

import numpy as np
import pytest
from assessing import IDLE, assess, path, row, steady
from reference import LOGISTIC, logistic

import ppsens


@pytest.mark.parametrize("method", ["nsfd", "rk4"])
def test_fixed_step_solvers(method):
    policies = {"a": {"rule": "constant", "rate": 0.4}, "b": {"rule": "quota", "rate": 0.5}}
    result = assess(policies, end=80, top={"solver": {"method": method, "dt": 0.25}})
    assert result.policies.yield_mean.tolist() == pytest.approx([0, 2.4, 0.5], rel=1e-4)


SOLVERS = [
    ({"method": "auto"}, 1e-8),
    ({"method": "rk45"}, 1e-7),
    ({"method": "stiff"}, 1e-7),
    ({"method": "auto", "rtol": 1e-12}, 1e-10),
    ({"method": "auto", "rtol": 1e-6}, 1e-4),
    ({"method": "auto", "rtol": 1e-4}, 1e-2),
    ({"method": "euler", "dt": 0.05}, 1e-11),
    ({"method": "rk4", "dt": 0.25}, 1e-11),
    ({"method": "nsfd", "dt": 0.5, "denominator": "1 - exp(-dt)"}, 1e-11),
]


@pytest.mark.parametrize(("solver", "error"), SOLVERS)
@pytest.mark.parametrize("rate", [0.2, 0.9])
def test_a_constant_rate_gives_the_trajectories_of_simulate(solver, error, rate):
    """Errors add up over a run, so they are allowed a hundred times the tolerance of a step."""
    # The second rule is assessed each year, and comes to the same decision each time.
    assessed = {"rule": "threshold", "rate": rate, "limit": 0}
    model = {"base": "cannibal_refuge"}
    result = assess(steady(rate) | {"assessed": assessed}, model, 200, top={"solver": solver})
    options = {"times": np.arange(201), "window": (150, 200), "solver": solver}
    runs = ppsens.simulate("cannibal_refuge", {"mu": rate}, **options)
    for policy in ("steady", "assessed"):
        found = np.column_stack([path(result, policy, role) for role in ("prey", "predator")])
        np.testing.assert_allclose(found, runs.trajectory[0], rtol=error)
        if rate < 0.5:  # a catch of 1e-30 is negligible beside earlier ones, and not followed
            assert row(result.policies, policy).yield_mean == pytest.approx(runs.catch[0], error)


def test_the_tolerance_decides_the_error():
    model = LOGISTIC | {"parameters": {"r": 6, "K": 10, "h": 0}, "initial": {"x": 1e-6}}
    exact = logistic(np.arange(5), 5.5, 10 * 5.5 / 6, 1e-6)
    for rtol in (1e-4, 1e-7, 1e-10):
        result = assess(steady(0.5), model, 4, top={"solver": {"rtol": rtol}})
        assert 1e-4 * rtol < abs(path(result, "steady", "x") / exact - 1).max() < 10 * rtol


def test_max_step_finds_a_narrow_pulse():
    equation = "0.05*x*(1 - x/10) - h*x - 150*exp(-(t - 20.4)^2/0.0005)*x"
    model = LOGISTIC | {"initial": {"x": 10}, "equations": {"x": equation}}
    result = assess(steady(0.01), model, 40, top={"solver": {"max_step": 0.01}}, limits={"x": 1})
    assert result.risk.prob2.tolist() == [1, 1]
    assert result.risk.collapse_time.tolist() == pytest.approx([20.4, 20.4], abs=0.01)


def test_a_dip_between_assessments_is_seen_however_shallow():
    # The logarithm is (t - 0.63)^2 less a constant, which any one step follows exactly.
    model = LOGISTIC | {"equations": {"x": "2*(t - 0.63)*x - h*x"}}
    lowest = np.exp(-(0.63**2))
    for margin, fell in ((1e-6, 1), (-1e-6, 0)):
        found = row(assess(IDLE, model, 1, limits={"x": lowest * (1 + margin)}).risk, "idle")
        assert (found.prob2, found.prob3) == (fell, 0)


def test_a_stiff_model_runs():
    model = {
        "initial": {"x": 0.3, "y": 0.2},
        "parameters": {"h": 0},
        "equations": {"x": "1e7*x*(1 - x - 0.25*y)", "y": "y*(x - 0.3) - h*y"},
        "harvest": "h*y",
    }
    result = assess(steady(0.2), model, 15)
    assert result.manifest["counts"] == {"runs": 64, "failed": 0, "undetermined": 0}
    exact = logistic(np.arange(16), 0.5, 2, 0.2)
    np.testing.assert_allclose(path(result, "steady", "y"), exact, rtol=1e-5)


def test_a_catch_that_cancels_near_zero_is_followed_to_extinction():
    take = "h*(1 - exp(-4*x))"
    model = LOGISTIC | {"equations": {"x": f"r*x*(1 - x/K) - {take}"}, "harvest": take}
    result = assess(steady(2), model, 200, {"r": [0.8, 1.2]}, safe_limit=True)
    assert result.manifest["counts"]["failed"] == 0 and "search" not in str(result.warnings)
    assert result.risk.p_extinct.tolist() == [0, 1]
