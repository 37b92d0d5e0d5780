"""Fixed-step schemes: their steps, their order, and fate under them."""

import numpy as np
import pytest
import reference
from reference import LOGISTIC

import ppsens
from ppsens.errors import InputError


@pytest.mark.parametrize(
    ("denominator", "phi"), [("dt", 5.0), ("(1 - exp(-b*dt))/b", (1 - np.exp(-2.5)) / 0.5)]
)
def test_nsfd_is_luis_corrected_scheme(denominator, phi):
    n = 40.0
    p = 9.0
    expected = []
    for _ in range(60):
        n = n * (1 + 0.5 * phi) / (1 + phi * (0.1 + 0.05 * p + 0.5 * n / 100))
        p = p * (1 + phi * (0.02 + 0.01 * n)) / (1 + phi * (0.1 + 0.01 * p / (p + 1)))
        expected.append((n, p))
    solver = {"method": "nsfd", "dt": 5, "denominator": denominator}
    found = ppsens.simulate("cannibal_refuge", times=5.0 * np.arange(1, 61), solver=solver)
    np.testing.assert_allclose(found.trajectory[0], expected, rtol=1e-12)


@pytest.mark.parametrize("name", ["disease_refuge", "holling_harvest_scaled", "lomax_poaching"])
@pytest.mark.parametrize("dt", [0.3, 50, 1e4])
def test_nsfd_stays_positive_at_any_step(name, dt):
    found = ppsens.simulate(name, times=dt * np.arange(200), solver={"method": "nsfd", "dt": dt})
    assert found.status[0] == "ok"
    assert (found.trajectory > 0).all()


def test_nsfd_refuses_what_it_cannot_keep_positive():
    quota = ppsens.Model(initial={"x": 1}, equations={"x": "x*(1 - x) - 0.1"})
    with pytest.raises(InputError, match="cannot keep x positive"):
        ppsens.simulate(quota, end=1, solver={"method": "nsfd"})
    with pytest.raises(InputError, match="must tend to dt"):
        ppsens.simulate("cannibal_refuge", solver={"method": "nsfd", "denominator": "2*dt"})


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("nsfd", 1), ("rk4", 4)])
def test_order(method, order):
    model = ppsens.Model(LOGISTIC, schedules={"h": {"period": 2, "steps": [[0, 0.5], [0.77, 0]]}})
    exact = 1.0
    for _ in range(2):
        exact = reference.logistic(1.23, 1, 10, reference.logistic(0.77, 0.5, 5, exact))

    def error(dt):
        found = ppsens.simulate(model, end=4, solver={"method": method, "dt": dt})
        return abs(found.final[0, 0] - exact)

    assert np.log2(error(0.02) / error(0.01)) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("method", ["nsfd", "euler", "rk4"])
def test_fate(method):
    runs = ppsens.run("study=outcomes", "study.n=512", f"solver={method}", "solver.dt=0.2").runs
    assert (runs.outcome == reference.default_fate(runs.mu, runs.sigma)).all()


def test_looking_at_a_scheme_does_not_change_its_steps():
    solver = {"method": "euler", "dt": 0.4}
    found = ppsens.simulate(ppsens.Model(LOGISTIC), times=[0.1, 0.4, 0.8], solver=solver)
    assert found.trajectory.ravel() == pytest.approx([1.09, 1.36, 1.36 + 0.4 * 1.36 * 0.864])
