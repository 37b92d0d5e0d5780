"""Equilibria, continuation and fixed-step schemes on models with closed-form answers."""

from pathlib import Path

import numpy as np
import pytest
import reference
from reference import HOLLING, LOGISTIC

import ppsens
from ppsens.errors import InputError


def study(equations, kind, parameters=None, signed=(), **keys):
    model = {"initial": dict.fromkeys(equations, 0.5), "equations": equations}
    return ppsens.run(
        {
            "model": model | {"parameters": parameters, "signed": signed},
            "study": {"kind": kind, **keys},
        }
    )


def diagram(equations, span, **keys):
    return study(
        equations, "bifurcation", {"p": span[0]}, parameter="p", range=span, **{"points": 0} | keys
    )


def test_all_eight_equilibria_of_three_competitors():
    table = study(
        {s: f"{s}*(1 - {s} - 2*{a} - 2*{b})" for s, a, b in ("xyz", "yzx", "zxy")}, "equilibria"
    ).equilibria
    assert sorted(table[["x", "y", "z"]].sum(axis=1)) == pytest.approx(
        [0, 0.6, *[2 / 3] * 3, 1, 1, 1]
    )
    assert table.stable.sum() == 3


def test_equilibria_many_decades_apart():
    table = study({"x": "x*(x/1e-4 - 1)*(1 - x/3)*(1 - x/2e5)"}, "equilibria").equilibria
    assert table.x.tolist() == pytest.approx([0, 1e-4, 3, 2e5])
    assert table.stable.tolist() == [True, False, True, False]


def test_types():
    assert study({"x": "x*(1 - y)", "y": "y*(x - 1)"}, "equilibria").equilibria.type.tolist() == [
        "saddle",
        "centre",
    ]
    staged = study({"j": "3*a - j - j^2", "a": "j - a"}, "equilibria").equilibria
    np.testing.assert_allclose(staged[["j", "a"]], [(0, 0), (2, 2)])
    assert staged.type.tolist() == ["saddle", "stable node"]
    assert study({"x": "x*(1 - x) - 0.3"}, "equilibria").equilibria.empty
    assert study({"x": "x*(0.5 - x^0.3)"}, "equilibria").equilibria.max_real[0] == pytest.approx(
        0.5
    )


def test_a_continuum_and_a_singular_origin_are_reported_as_such():
    assert "continuum" in set(
        study({"x": "x*(1 - x - y)", "y": "2*y*(1 - x - y)"}, "equilibria").equilibria.type
    )
    ratio = study(
        {"x": "x*(1 - x) - 3*x*y/(x + y)", "y": "y*(x/(x + y) - 0.5)"}, "equilibria"
    ).equilibria
    assert (ratio.type[0], ratio.stable[0]) == ("singular", True)


def test_rosenzweig_macarthur():
    result = ppsens.run(
        {"model": HOLLING},
        "study=bifurcation",
        "study.parameter=K",
        "study.range=[0.1,6]",
        "study.points=20",
    )
    points, cycles = result.bifurcations, result.cycles
    assert points.value.tolist() == pytest.approx([0.5, 3], abs=1e-8)
    assert points.criticality[1] == "supercritical"
    assert cycles.value.min() > 3 and cycles.x_max.is_monotonic_increasing
    assert cycles.period[0] == pytest.approx(points.period[1], rel=0.01)
    assert (result.branches[["x", "y"]] >= 0).all(axis=None)
    assert (
        result.branches.stable[result.branches.y > 0].tolist()
        == (result.branches.value[result.branches.y > 0] < 3 - 1e-8).tolist()
    )


def test_spruce_budworm_folds():
    # On the fold curve, r = 2x^3/(1 + x^2)^2 and K = 2x^3/(x^2 - 1) (Ludwig et al. 1978).
    x = np.roots([2, -10, 0, 10])
    points = diagram({"x": "p*x*(1 - x/10) - x^2/(1 + x^2)"}, [0.1, 1]).bifurcations
    assert set(points.type) == {"fold"}
    assert points.value.tolist() == pytest.approx(
        sorted((2 * x**3 / (1 + x**2) ** 2)[x > 1]), abs=1e-8
    )


@pytest.mark.parametrize(("cubic", "word"), [(-1, "supercritical"), (1, "subcritical")])
def test_hopf_normal_form(cubic, word):
    radial = f"(p + {cubic}*(u^2 + v^2))"
    result = diagram(
        {"u": f"u*{radial} - 2*v", "v": f"v*{radial} + 2*u"}, [-1, 1], signed=["u", "v"], points=5
    )
    [point] = result.bifurcations.itertuples()
    assert (point.criticality, point.lyapunov, point.period) == (
        word,
        pytest.approx(cubic),
        pytest.approx(np.pi),
    )
    if cubic < 0:
        np.testing.assert_allclose(result.cycles.u_max, np.sqrt(result.cycles.value), rtol=1e-6)
        np.testing.assert_allclose(
            result.cycles.multiplier, np.exp(-2 * np.pi * result.cycles.value), atol=1e-5
        )


def test_lorenz_hopf_is_subcritical():
    points = diagram(
        {"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8*z/3"},
        [0.2, 30],
        signed=["x", "y", "z"],
    ).bifurcations
    assert points.value.tolist() == pytest.approx([1, 470 / 19, 470 / 19], abs=1e-6)
    assert set(points.criticality[1:]) == {"subcritical"}


def test_an_isola_and_two_hopf_points_close_together():
    isola = diagram({"x": "x*(0.04 - (x - 2)^2 - (p - 1)^2)*(x - 9)/(x - 9)"}, [0, 2]).bifurcations
    assert isola.value[isola.type == "fold"].tolist() == pytest.approx([0.8, 1.2], abs=1e-8)
    radial = "(1e-6 - (p - 0.3)^2 - u^2 - v^2)"
    bubble = diagram(
        {"u": f"u*{radial} - v", "v": f"v*{radial} + u"}, [0, 1], signed=["u", "v"]
    ).bifurcations
    assert bubble.value.tolist() == pytest.approx([0.299, 0.301], abs=1e-7)


def test_stage_structure_and_a_branch_too_short_for_any_seed():
    staged = diagram(
        {"j": "p*a - j - j^2", "a": "j - a - a*y", "y": "y*(a - 1)"}, [0, 4]
    ).bifurcations
    assert list(zip(staged.value.round(7), staged.invader, strict=True)) == [(1, "j+a"), (2, "y")]
    brief = diagram({"x": "x*(1 - x - y)", "y": "y*(p - 0.999*x - y)"}, [0, 3])
    both = brief.branches[(brief.branches.x > 0) & (brief.branches.y > 0)]
    assert both.stable.all() and [both.value.min(), both.value.max()] == pytest.approx(
        [0.999, 1], abs=1e-6
    )


def test_neutral_cycles_are_not_called_stable():
    result = diagram({"x": "x*(p - y)", "y": "y*(x - 1)"}, [1, 2], points=3)
    assert result.cycles.empty and result.bifurcations.empty
    assert "cycle of its own" in " ".join(result.findings)


def test_threshold_distribution():
    result = ppsens.run(
        "study=bifurcation", "study.uncertain=true", "study.points=0", "study.n=8192"
    )
    predator = result.thresholds.iloc[0]
    exact = 0.5 * (1 - 0.08 / (1 - 0.9 * np.array([0.95, 0.5, 0.05])))
    np.testing.assert_allclose(predator[["q05", "q50", "q95"]].astype(float), exact, atol=1e-3)
    assert predator.driver == "sigma"
    assert "P (predator) is lost at mu between" in " ".join(result.findings)


def test_hopf_threshold_distribution():
    settings = {
        "kind": "bifurcation",
        "parameter": "K",
        "range": [1, 6],
        "points": 0,
        "uncertain": True,
        "n": 256,
    }
    hopf = ppsens.run(
        {"model": HOLLING, "uncertain": {"d": [0.1, 0.5], "r": [1, 2]}, "study": settings}
    ).thresholds.iloc[0]
    assert (hopf.exists, hopf.driver, hopf.q50) == (
        1,
        "d",
        pytest.approx(2 + 4 * 0.3 / 0.7, abs=0.01),
    )


def test_regime_map():
    table = ppsens.run("study=regimes", "study.points=40").regimes
    assert (table.outcome == reference.default_fate(table.mu, table.sigma)).all()


def test_nsfd_is_luis_corrected_scheme():
    for phi, denominator in ((5.0, "dt"), ((1 - np.exp(-2.5)) / 0.5, "(1 - exp(-b*dt))/b")):
        n, p, expected = 40.0, 9.0, []
        for _ in range(60):
            n = n * (1 + 0.5 * phi) / (1 + phi * (0.1 + 0.05 * p + 0.5 * n / 100))
            p = p * (1 + phi * (0.02 + 0.01 * n)) / (1 + phi * (0.1 + 0.01 * p / (p + 1)))
            expected.append((n, p))
        solver = {"method": "nsfd", "dt": 5, "denominator": denominator}
        found = ppsens.simulate(
            "cannibal_refuge", times=5.0 * np.arange(1, 61), solver=solver
        ).trajectory[0]
        np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("name", ["disease_refuge", "holling_harvest_scaled", "lomax_poaching"])
def test_nsfd_stays_positive_at_any_step(name):
    for dt in (0.3, 50, 1e4):
        found = ppsens.simulate(
            name, times=dt * np.arange(200), solver={"method": "nsfd", "dt": dt}
        )
        assert found.status[0] == "ok" and (found.trajectory > 0).all()


def test_nsfd_refuses_what_it_cannot_keep_positive():
    quota = ppsens.Model(initial={"x": 1}, equations={"x": "x*(1 - x) - 0.1"})
    with pytest.raises(InputError, match="cannot keep x positive"):
        ppsens.simulate(quota, end=1, solver={"method": "nsfd"})
    with pytest.raises(InputError, match="must tend to dt"):
        ppsens.simulate("cannibal_refuge", solver={"method": "nsfd", "denominator": "2*dt"})


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("nsfd", 1), ("rk4", 4)])
def test_order_of_the_fixed_step_schemes(method, order):
    model = ppsens.Model(LOGISTIC, schedules={"h": {"period": 2, "steps": [[0, 0.5], [0.77, 0]]}})
    exact = 1.0
    for _ in range(2):
        exact = reference.logistic(1.23, 1, 10, reference.logistic(0.77, 0.5, 5, exact))
    errors = [
        abs(ppsens.simulate(model, end=4, solver={"method": method, "dt": dt}).final[0, 0] - exact)
        for dt in (0.02, 0.01)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("method", ["nsfd", "euler", "rk4"])
def test_fate_under_a_fixed_step(method):
    runs = ppsens.run("study=outcomes", "study.n=512", f"solver={method}", "solver.dt=0.2").runs
    assert (runs.outcome == reference.default_fate(runs.mu, runs.sigma)).all()


def test_looking_at_a_scheme_does_not_change_its_steps():
    solver = {"method": "euler", "dt": 0.4}
    found = ppsens.simulate(
        ppsens.Model(LOGISTIC), times=[0.1, 0.4, 0.8], solver=solver
    ).trajectory.ravel()
    assert found == pytest.approx([1.09, 1.36, 1.36 + 0.4 * 1.36 * 0.864])


def test_an_experiment_named_like_a_packaged_one_gets_a_warning(command):
    Path("conf/experiment").mkdir(parents=True)
    for name in ("luis_harvest", "mine"):
        Path(f"conf/experiment/{name}.yaml").write_text("defaults: [{override /study: equilibria}]")
    assert "is not used" in command("--check", "experiment=luis_harvest")[2]
    assert "study=equilibria" in command("--check", "experiment=mine")[1]
