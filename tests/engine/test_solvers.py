import math

import numpy as np
import pytest
import reference
from reference import HOLLING, LOGISTIC
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import ppsens
from ppsens.engine.kernels import tableaux


def model(equations, initial, **more):
    return ppsens.Model(equations=equations, initial=initial, **more)


@pytest.mark.parametrize("method", ["auto", "rk45", "stiff"])
def test_default_model_matches_scipy_down_to_tiny_populations(method):
    x = np.random.default_rng(1).uniform([0.01, 0, 0], [0.2, 0.8, 0.9], (40, 3))
    exact = np.exp(
        [reference.in_logs(reference.default_growth, (40, 9), 300, *p).y[:, -1] for p in x]
    )
    inputs = dict(zip(("c3", "mu", "sigma"), x.T, strict=True))
    found = ppsens.simulate("cannibal_refuge", inputs, solver={"method": method}).final
    assert exact.min() < 1e-30
    np.testing.assert_allclose(found, exact, rtol=1e-6)


def test_large_cycles_match_scipy_through_deep_troughs():
    K, d = np.meshgrid([8, 20, 50], [0.1, 0.3, 0.6])
    found = ppsens.simulate(
        ppsens.Model(HOLLING), {"K": K.ravel(), "d": d.ravel()}, end=200, window=(0, 200)
    )
    pairs = zip(K.ravel(), d.ravel(), strict=True)
    exact = [reference.in_logs(reference.holling_growth, (5, 2), 200, *p).y[:, -1] for p in pairs]
    assert found.min.min() < 1e-30
    np.testing.assert_allclose(found.final, np.exp(exact), rtol=1e-6)


def test_a_population_recovers_from_below_the_smallest_double():
    dips = model({"x": "(t - 40)*x"}, {"x": 1})  # exp(-800) at t = 40
    assert ppsens.simulate(dips, end=80).final[0, 0] == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "rk45", "stiff"])
def test_statistics_between_steps(method):
    cycle = model({"x": "x*(1.5 - y)", "y": "y*(x - 3)"}, {"x": 1, "y": 1}, harvest="0.1*x*y")
    found = ppsens.simulate(cycle, end=10, window=(2, 10), solver={"method": method})

    def conserved(x, y):
        return x - 3 * math.log(x) + y - 1.5 * math.log(y) - 2

    ends = [brentq(lambda x: conserved(x, 1.5), *span, xtol=1e-14) for span in ((0.01, 3), (3, 30))]
    assert [found.min[0, 0], found.max[0, 0]] == pytest.approx(ends, rel=2e-7)
    path = reference.in_logs(lambda x, y: (1.5 - y, x - 3), (1, 1), 10, dense_output=True).sol
    assert found.mean[0, 1] == pytest.approx(
        quad(lambda t: np.exp(path(t)[1]), 2, 10)[0] / 8, rel=1e-7
    )
    assert found.catch[0] == pytest.approx(
        quad(lambda t: np.exp(path(t).sum()), 2, 10)[0] / 80, rel=1e-7
    )


def test_trajectory_matches_the_closed_form():
    times = np.linspace(0, 12, 25)
    found = ppsens.simulate(ppsens.Model(LOGISTIC), {"r": [0.3, 2]}, times=times).trajectory
    exact = reference.logistic(times, np.array([[0.3], [2]]), 10, 1)
    np.testing.assert_allclose(found[:, :, 0], exact, rtol=1e-8)


def test_states_that_start_at_zero():
    chain = model(
        {"a": "-a", "b": "a - b", "c": "b - c", "z": "z*(1 - z)"}, {"a": 1, "b": 0, "c": 0, "z": 0}
    )
    found = ppsens.simulate(chain, end=80).final[0]
    np.testing.assert_allclose(found, np.array([1, 80, 3200, 0]) * math.exp(-80), rtol=1e-6)


def test_a_quota_empties_the_stock_and_the_catch_stops():
    quota = model({"x": "-0.1*x - q"}, {"x": 10}, parameters={"q": 1}, harvest="q")
    found = ppsens.simulate(quota, end=20, window=(0, 20), times=np.linspace(0, 20, 41))
    assert found.final[0, 0] == found.trajectory.min() == 0
    assert found.catch[0] == pytest.approx(10 * math.log(2) / 20, rel=1e-6)


def test_extinction_in_finite_time():
    found = ppsens.simulate(model({"x": "-sqrt(x)"}, {"x": 1}), times=[1, 3])
    assert found.status[0] == "ok"
    assert found.trajectory.ravel() == pytest.approx([0.25, 0], rel=1e-7, abs=0)


def test_signed_states_cross_zero():
    spring = model({"u": "v", "v": "-u"}, {"u": 1, "v": 0}, signed=["u", "v"])
    assert ppsens.simulate(spring, end=10).final[0] == pytest.approx([math.cos(10), -math.sin(10)])


def test_each_failure_has_a_status_and_spares_its_neighbours():
    risky = model(
        {"x": "a*x^2 + sqrt(b - t)*0.1*x*c + w*x*sin(1e5*t)"},
        {"x": 1},
        parameters={"a": -1, "b": 9, "c": 0, "w": 0},
    )
    inputs = {"a": [-1, 1, -1, -1], "b": [9, 9, 1, 9], "c": [0, 0, 1, 0]}
    found = ppsens.simulate(risky, inputs, end=3)
    assert list(found.status) == ["ok", "blew_up", "invalid", "ok"]
    np.testing.assert_allclose(found.final[:, 0], [0.25, np.nan, np.nan, 0.25])
    hurried = ppsens.simulate(risky, {"w": 1}, end=3, solver={"max_steps": 1000})
    assert hurried.status[0] == "step_limit"


def test_results_do_not_depend_on_workers_chunks_or_order():
    random = np.random.default_rng(2)
    inputs = {"K": random.uniform(1, 40, 300), "d": random.uniform(0.1, 1.1, 300)}

    def run(inputs, **parallel):
        return ppsens.simulate(
            ppsens.Model(HOLLING), inputs, end=300, window=(0, 300), fate=True, parallel=parallel
        )

    first = run(inputs, workers=1)
    backwards = run({name: values[::-1] for name, values in inputs.items()}, workers=3, chunk=7)
    for name in ("final", "mean", "min", "max", "outcome", "regime"):
        np.testing.assert_array_equal(getattr(first, name), getattr(backwards, name)[::-1])


def test_robertson():
    rates = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    found = ppsens.simulate(
        model(rates, {"a": 1, "b": 0, "c": 0}), end=1e11, solver={"max_steps": 20_000}
    )
    # Hairer and Wanner's (1996) reference solution.
    exact = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050]
    np.testing.assert_allclose(found.final[0], exact, rtol=1e-6)


def test_fast_prey_and_slow_predator_within_a_small_budget():
    rates = {"x": "1e6*x*(1 - x - 0.5*y)", "y": "y*(x - 0.4)"}
    found = ppsens.simulate(
        model(rates, {"x": 0.2, "y": 0.1}), end=8, window=(0, 8), solver={"max_steps": 3000}
    )
    exact = solve_ivp(
        lambda _, u: (1e6 * u[0] * (1 - u[0] - 0.5 * u[1]), u[1] * (u[0] - 0.4), u[1]),
        (0, 8),
        (0.2, 0.1, 0),
        "Radau",
        rtol=1e-11,
        atol=1e-14,
    ).y[:, -1]
    np.testing.assert_allclose([*found.final[0], 8 * found.mean[0, 1]], exact, rtol=1e-7)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("where(mod(t, 50) < 0.01, 100, 0)", 4),
        ("where(mod(t - 20, 50) > 49.999, 1000, 0)", 4),
        ("100*(30 <= mod(t, 50) < 30.01)", 4),
        ("where(abs(t - 77) < 0.005, 100, 0)", 1),
        ("where(t - floor(t) < 0.001, 10, 0)", 2),
        ("where(mod(floor(t), 100) == 7, 1, 0)", 2),
        ("where(sin(2*pi*t/50) > 0.9999, 1, 0)", 4 * 50 * math.acos(0.9999) / math.pi),
    ],
)
@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_short_pulse_is_not_stepped_over(rate, integral, method):
    found = ppsens.simulate(
        model({"x": f"-({rate})*x"}, {"x": 1}), end=200, solver={"method": method}
    )
    assert -math.log(found.final[0, 0]) == pytest.approx(integral, rel=1e-6)


def test_schedule_levels_and_times_can_vary_by_run():
    seasonal = model(
        {"x": "-h*x"},
        {"x": 1},
        parameters={"high": 1, "opens": 2},
        schedules={"h": {"period": 10, "steps": [["opens", "high"], [5, 0.1]]}},
    )
    found = ppsens.simulate(seasonal, {"high": [1, 2], "opens": [2, 4.5]}, end=30).final[:, 0]
    assert -np.log(found) == pytest.approx([3 * (3 + 0.7), 3 * (1 + 0.95)])


@pytest.mark.parametrize(
    ("tableau", "order"), [(tableaux.dop853(), 8), (tableaux.rk45(), 5), (tableaux.rk23(), 3)]
)
def test_tableau_identities(tableau, order):
    np.testing.assert_allclose(tableau.a.sum(axis=1), tableau.c, atol=1e-14)
    for k in range(order):
        assert tableau.b @ tableau.c**k == pytest.approx(1 / (k + 1), abs=1e-14)


@pytest.mark.parametrize(
    ("method", "order", "step"), [("auto", 8, 1.0), ("rk45", 5, 0.1), ("stiff", 5, 0.1)]
)
def test_fitted_order(method, order, step):
    forced = model({"x": "x*(1 - x) + 0.3*x*t"}, {"x": 0.5})
    exact = solve_ivp(
        lambda t, x: x * (1 - x + 0.3 * t), (0, 4), [0.5], "DOP853", rtol=3e-14, atol=1e-15
    )
    errors = []
    for h in (step / 2, step / 4):
        solver = {"method": method, "rtol": 1e-3}
        found = ppsens.simulate(
            forced, times=np.arange(0, 4 + h / 2, h), end=4 + 1e-14, solver=solver
        )
        errors.append(abs(found.final[0, 0] - exact.y[0, -1]))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=1)
