"""Closing orbits, on models whose cycles are known in closed form."""

import numpy as np
import pytest
from scipy.integrate import quad

from ppsens.dynamics.shooting import close_orbits
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.solver import Solver
from ppsens.engine.system import system_for
from ppsens.model.model import Model


def closed(spec, period, t=0.0, inputs=None):
    inputs = inputs or {}
    t = np.atleast_1d(t)
    system = system_for(Model(spec), Solver(), inputs)
    runs = Ensemble.start(system, inputs, len(t)).changed(t=t)
    scale = np.ones_like(runs.y)
    orbits = close_orbits(runs, np.full(len(t), float(period)), scale > 0, scale)
    return orbits._replace(y=system.to_natural(orbits.y))


def circle(growth):
    """In polar form r' = growth*r*(1 - r^2), at one radian per unit of time."""
    return {
        "initial": {"x": 1.02, "y": 0},
        "signed": ["x", "y"],
        "definitions": {"g": f"{growth}*(1 - x^2 - y^2)"},
        "equations": {"x": "g*x - y", "y": "g*y + x"},
    }


def test_a_stable_cycle_closes_and_an_unstable_one_does_not():
    orbits = closed(circle(0.1), 6.2)
    assert np.hypot(*orbits.y) == pytest.approx(1, abs=1e-9)
    assert orbits.period == pytest.approx(2 * np.pi, rel=1e-9)
    assert orbits.multiplier == pytest.approx(np.exp(-0.4 * np.pi), rel=1e-6)
    assert np.isnan(closed(circle(-0.1), 6.2).multiplier)


def test_a_neutral_cycle_gets_its_period():
    orbits = closed(circle(0), 6.28)
    assert orbits.period == pytest.approx(2 * np.pi, rel=1e-8)
    assert orbits.multiplier == pytest.approx(1, abs=1e-6)


def test_a_slow_decline_is_not_a_neutral_cycle():
    spec = circle(0.1)
    spec["initial"]["w"] = 1
    spec["equations"]["w"] = "-1e-7*w"
    assert np.isnan(closed(spec, 6.28).multiplier)


def test_a_cycle_attracts_within_its_conserved_total():
    """The circle about (2, 2), with a pool that makes up the total and sets its radius."""
    spec = {
        "initial": {"u": 3.02, "v": 2, "pool": 4.98},
        "definitions": {
            "g": "0.1*((u + v + pool)/10 - (u - 2)^2 - (v - 2)^2)",
            "du": "g*(u - 2) - (v - 2)",
            "dv": "g*(v - 2) + (u - 2)",
        },
        "equations": {"u": "du", "v": "dv", "pool": "-du - dv"},
    }
    orbits = closed(spec, 6.2)
    assert orbits.y.sum() == pytest.approx(10, abs=1e-11)
    assert np.hypot(*orbits.y[:2] - 2) == pytest.approx(1, abs=1e-9)
    assert orbits.multiplier == pytest.approx(np.exp(-0.4 * np.pi), rel=1e-6)


def test_a_forced_orbit_closes_at_each_run_s_own_time():
    spec = {"initial": {"x": 1}, "equations": {"x": "x*(1 + 0.5*sin(2*pi*t) - x)"}}
    times = [0.0, 0.3, 1000.6]
    orbits = closed(spec, 1, times)

    def exact(now):
        # 1/x obeys a linear equation.
        def fading(lag):
            wave = np.cos(2 * np.pi * (now - lag)) - np.cos(2 * np.pi * now)
            return np.exp(-lag - wave / (4 * np.pi))

        return (1 - np.exp(-1)) / quad(fading, 0, 1)[0]

    np.testing.assert_allclose(orbits.y[0], [exact(now) for now in times], rtol=1e-8)
    assert orbits.period.tolist() == [1, 1, 1]
    np.testing.assert_allclose(orbits.multiplier, np.exp(-1), rtol=1e-6)


def test_a_forced_state_of_rest_closes_but_a_forced_drift_does_not():
    rest = {"initial": {"x": 1.1}, "equations": {"x": "(1 + cos(2*pi*t))*(1 - x)"}}
    assert closed(rest, 1).y[0] == pytest.approx(1, abs=1e-9)
    drift = {"initial": {"x": 1}, "equations": {"x": "x*(cos(2*pi*t) - 1e-4)"}}
    assert np.isnan(closed(drift, 1).multiplier)
