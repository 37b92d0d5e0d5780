"""Branches, bifurcations and the cycles born at them, on models with closed-form answers."""

import numpy as np
import pytest

import ppsens


def diagram(equations, span, signed=(), points=0):
    """In the parameter p."""
    model = {
        "initial": dict.fromkeys(equations, 0.5),
        "parameters": {"p": span[0]},
        "equations": equations,
        "signed": signed,
    }
    study = {"kind": "bifurcation", "parameter": "p", "range": span, "points": points}
    return ppsens.run({"model": model, "study": study})


def test_spruce_budworm_folds():
    # On the fold curve, r = 2x^3/(1 + x^2)^2 and K = 2x^3/(x^2 - 1) (Ludwig et al. 1978).
    x = np.roots([2, -10, 0, 10])
    x = x[x > 1]
    points = diagram({"x": "p*x*(1 - x/10) - x^2/(1 + x^2)"}, [0.1, 1]).bifurcations
    assert set(points.type) == {"fold"}
    assert points.value.tolist() == pytest.approx(sorted(2 * x**3 / (1 + x**2) ** 2), abs=1e-8)


@pytest.mark.parametrize(("cubic", "word"), [(-1, "supercritical"), (1, "subcritical")])
def test_hopf_normal_form(cubic, word):
    radial = f"(p + {cubic}*(u^2 + v^2))"
    equations = {"u": f"u*{radial} - 2*v", "v": f"v*{radial} + 2*u"}
    result = diagram(equations, [-1, 1], signed=["u", "v"], points=5)
    points = result.bifurcations
    # The start has a squared radius of 0.5, so it is outside the unstable cycle above p = -0.5.
    expected = {"hopf": 0} if cubic < 0 else {"basin_boundary": -0.5, "hopf": 0, "unbounded": 0}
    assert list(points.type) == list(expected)
    assert list(points.value) == pytest.approx(list(expected.values()), abs=1e-3)
    [point] = points[points.type == "hopf"].itertuples()
    assert point.criticality == word
    assert point.lyapunov == pytest.approx(cubic)
    assert point.period == pytest.approx(np.pi)
    if cubic < 0:
        cycles = result.cycles
        np.testing.assert_allclose(cycles.u_max, np.sqrt(cycles.value), rtol=1e-6)
        np.testing.assert_allclose(cycles.multiplier, np.exp(-2 * np.pi * cycles.value), atol=1e-5)


def test_lorenz_hopf_is_subcritical():
    lorenz = {"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8*z/3"}
    points = diagram(lorenz, [0.2, 30], signed=["x", "y", "z"]).bifurcations
    assert points.value.tolist() == pytest.approx([1, 470 / 19, 470 / 19], abs=1e-6)
    assert set(points.criticality[1:]) == {"subcritical"}


def test_an_isola():
    points = diagram({"x": "x*(0.04 - (x - 2)^2 - (p - 1)^2)*(x - 9)/(x - 9)"}, [0, 2]).bifurcations
    assert points.value[points.type == "fold"].tolist() == pytest.approx([0.8, 1.2], abs=1e-8)


def test_two_hopf_points_close_together():
    radial = "(1e-6 - (p - 0.3)^2 - u^2 - v^2)"
    equations = {"u": f"u*{radial} - v", "v": f"v*{radial} + u"}
    points = diagram(equations, [0, 1], signed=["u", "v"]).bifurcations
    assert points.value.tolist() == pytest.approx([0.299, 0.301], abs=1e-7)


def test_stages_invade_together():
    equations = {"j": "p*a - j - j^2", "a": "j - a - a*y", "y": "y*(a - 1)"}
    points = diagram(equations, [0, 4]).bifurcations
    assert points.value.round(7).tolist() == [1, 2]
    assert points.invader.tolist() == ["j+a", "y"]


def test_a_branch_too_short_for_any_seed():
    branches = diagram({"x": "x*(1 - x - y)", "y": "y*(p - 0.999*x - y)"}, [0, 3]).branches
    both = branches[(branches.x > 0) & (branches.y > 0)]
    assert both.stable.all()
    assert [both.value.min(), both.value.max()] == pytest.approx([0.999, 1], abs=1e-6)


def test_neutral_cycles_are_not_called_stable():
    result = diagram({"x": "x*(p - y)", "y": "y*(x - 1)"}, [1, 2], points=3)
    assert result.cycles.empty
    assert result.bifurcations.empty
    assert "cycle of its own" in " ".join(result.findings)
