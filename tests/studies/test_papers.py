"""The five papers' computed values, through the packaged experiments and general code."""

import functools

import numpy as np
import pytest
import reference

import ppsens
from ppsens.config import packaged


@functools.cache
def experiment(name, *overrides):
    return ppsens.run(f"experiment={name}", *overrides)


def close(found, expected, digits=6):
    np.testing.assert_allclose(np.array(found, float), expected, rtol=10.0**-digits * 5, atol=6e-7)


def long_run(result, *states):
    return result.cases[[f"{state}_long_max" for state in states]]


def test_luis_stability():
    result = experiment("luis_stability")
    close(result.equilibria[["N", "P"]].iloc[-1], [0.616584, 8.983416])
    for dt, multiplier in ((1, (0.758214, 0.579576)), (0.5, (0.817604, 0.503682))):
        modes = experiment("luis_stability", f"solver.dt={dt}").eigenvalues
        close(modes[["multiplier_real", "multiplier_imag"]].iloc[-2], multiplier)


def test_luis_default_equilibrium_and_schemes():
    def interior(*overrides):
        return ppsens.run("study=equilibria", *overrides).equilibria.iloc[-1]

    close(interior()[["N", "P", "max_real"]], [8.876731, 7.112327, -0.022732])
    close(ppsens.run("study=equilibria").eigenvalues.imag.max(), 0.176347)
    close(interior("solver=euler").dt_limit, 1.43806)
    assert interior("solver=euler", "solver.dt=1.43").map_stable
    assert not interior("solver=euler", "solver.dt=1.44").map_stable
    close(interior("solver=nsfd", "solver.dt=1").spectral_radius, 0.984614)
    close(interior("solver=nsfd", "solver.dt=5").spectral_radius, 0.966083)
    close(np.exp(interior().max_real * np.array([1, 5])), [0.9775, 0.8926], 5)
    starts = {"N": [40, 80], "P": [9, 20]}
    rk4 = ppsens.simulate("cannibal_refuge", starts, fate=True, solver={"method": "rk4", "dt": 5})
    assert list(rk4.outcome) == ["coexistence", "failed"]
    cases = experiment("luis_schemes").cases.set_index(["solver.method", "solver.dt"])
    assert set(cases.regime["nsfd"]) == {"steady"}
    assert cases.regime["euler", 1.7] != "steady"


def test_luis_cannibalism_and_harvest():
    result = experiment("luis_cannibalism")
    expected = [(12.356035, 6.764397), (16.636917, 6.336308), (24.926550, 5.507345)]
    close(long_run(result, "N", "P")[1:], expected)
    np.testing.assert_allclose(result.cases.return_rate[1:], [0.034, 0.047, 0.075], atol=5e-4)
    expected = [(8.890242, 8.110976), (8.836504, 5.116350), (8.534144, 1.146586), (0, 0)]
    close(long_run(experiment("luis_harvest"), "N", "P"), expected)
    points = ppsens.run("study=bifurcation").bifurcations
    close(points.value, [0.46, 0.5], 8)
    assert list(points.invader) == ["P", "N"]


def test_luis_seasons():
    first, second, third = (experiment(f"luis_seasonal_{i}").cases.iloc[0] for i in (1, 2, 3))
    close(first[["N_final", "P_final"]], [17.162782, 7.714663])
    close(second[["N_final", "P_final", "period"]], [44.047027, 1.670581, 30])
    assert third.outcome == "all_extinct"
    nine_days = "model.schedules.mu.steps=[[0,high],[9,low]]"
    close(experiment("luis_seasonal_2", nine_days).cases.period, 60)
    assert experiment("luis_seasonal_3", nine_days).cases.outcome[0] == "predator_extinct"


IMAMAH = [
    (0, 0, 0),
    (0, 0, 0.5),
    (0.03, 0, 0),
    (0.695012, 0, 0.452494),
    (0.1, 0.233333, 0),
    (0.25, 0.458333, 0.125),
]


@pytest.mark.parametrize("number", range(1, 7))
def test_imamah(number):
    close(long_run(experiment(f"imamah_{number}"), "xs", "xi", "y"), [IMAMAH[number - 1]] * 4)


def test_imamah_boundary_equilibria():
    # E0 is stable for r < e and gamma < mu + h; E2 has the eigenvalue e - r; E4 has r*delta.
    assert experiment("imamah_1", "study=equilibria").equilibria.stable.tolist() == [True]
    modes = experiment("imamah_3", "study=equilibria").eigenvalues
    close(modes.real[3:], [-0.185, 0.2 - 0.5, -0.885])
    r = 0.4
    k = 2
    c = 1
    delta = 0.1
    e = 0.1
    table = experiment("imamah_5", "study=equilibria").equilibria
    close(table.xi[table.stable], (r * k * c - r * delta - e * k * c) / (c * (c * k + r)))


@pytest.mark.parametrize(
    ("name", "types", "values"),
    [
        ("ghani_diagram_mu", ["hopf", "transcritical"], [3, 23]),
        ("ghani_diagram_k", ["hopf", "hopf", "transcritical"], [2.0011235, 18.277347, 20.278470]),
        ("firdiansyah_hopf", ["hopf"], [0.263128]),
    ],
)
def test_diagrams(name, types, values):
    result = experiment(name)
    assert list(result.bifurcations.type) == types
    assert not result.warnings
    np.testing.assert_allclose(result.bifurcations.value, values, atol=1e-6, rtol=0)
    assert result.bifurcations.changes_stability.all()


def test_ghani_series():
    by_mu = experiment("ghani_series_mu")
    by_k = experiment("ghani_series_k")
    close(long_run(by_mu, "X", "Y")[1:], [(0.209677, 2.77003), (0.6, 0)])
    close(long_run(by_k, "X", "Y")[2:], [(0.339543, 9.70374), (0.6, 0)])
    columns = ["period", "X_long_min", "X_long_max", "Y_long_min", "Y_long_max"]
    expected = [5.590787, 0.000515079, 0.572923, 0.00671393, 26.1579]
    np.testing.assert_allclose(by_k.cases[columns].iloc[1], expected, rtol=2e-6)


def test_ghani_slow_cycle():
    """At mu=1.5 the orbit is still widening at t=600 (period 2.9529), so go on to t=2000."""

    def growth(x, y):
        return 3 - 5 * x - y / (1 + 2 * x), 88 * x / (1 + 2 * x) - 2.5

    turns = [lambda _, u, i=i: growth(*np.exp(u))[i] for i in (0, 1)]
    exact = reference.in_logs(growth, (0.04827, 6.30294), 2000, events=turns)
    ranges = [sorted(np.exp(exact.y_events[i][-2:, i])) for i in (0, 1)]
    expected = [exact.t_events[0][-1] - exact.t_events[0][-3], *np.ravel(ranges)]
    cycles = experiment("ghani_diagram_mu").cycles
    np.testing.assert_allclose(cycles[cycles.value == 1.5].iloc[0, 1:6], expected, rtol=1e-6)
    period = experiment("ghani_series_mu").cases.period[0]
    np.testing.assert_allclose(period, expected[0], rtol=1e-6)


def test_ghani_dimensional_model_scales_to_the_other():
    p = packaged.compose(model="holling_harvest")["model"]["parameters"]
    times = np.linspace(0, 20, 11)
    scaled = ppsens.simulate("holling_harvest_scaled", times=times).trajectory
    natural = ppsens.simulate("holling_harvest", times=times / p["b"]).trajectory
    units = [1 / p["k"], (1 - p["n"]) * p["m"] / p["b"]]
    np.testing.assert_allclose(natural * units, scaled, rtol=1e-6)


def test_firdiansyah():
    table = experiment("firdiansyah_equilibria").equilibria
    expected = [
        (0, 0, 0),
        (0, 0, 0.1),
        (16, 0, 0),
        (16, 0, 0.1),
        (6.666667, 7.179487, 0),
        (11.392982, 3.543860, 1.127719),
    ]
    close(table[["S", "I", "Y"]], expected)
    assert table.stable.tolist() == [False] * 5 + [True]
    cycle = experiment("firdiansyah_refuge").cases.iloc[0]
    close(cycle[["period", "I_long_min", "I_long_max"]], [25.5905, 0.850441, 4.387177])
    result = experiment("firdiansyah_harvest")
    rates = result.cases.return_rate[:4]
    np.testing.assert_allclose(rates, [0.214, 0.114, 0.064, 0.168], atol=5e-4)
    close(long_run(result, "S", "I", "Y").iloc[4], [5, 0, 0.1])
    assert result.cases.survivors[4] == "S+Y"


def test_ejakpovi():
    close(experiment("ejakpovi_prey_yield").optimum[["value", "yield"]], [(0.833333, 0.0740741)])
    close(experiment("ejakpovi_predator_yield").optimum[["value", "yield"]], [(0.622222, 0.126280)])
    curve = experiment("ejakpovi_prey_yield").yield_curve
    close(curve["yield"], 0.2 * curve.value * np.maximum(1 - 0.4 * curve.value, 0) ** 2)


def test_lomax_poaching_has_a_fate_but_no_equilibria(command):
    code, _, err = command("model=lomax_poaching", "study=equilibria")
    assert code == 2
    assert "depend on t" in err
    # As t grows the prey's rate tends to r - m1*e1, and the predator's to r1 - n - m2*e2.
    inputs = {"e1": [0.5, 2.8, 0.5], "n": [0.5, 0.5, 0.1]}
    found = ppsens.simulate("lomax_poaching", inputs, fate=True)
    assert list(found.outcome) == ["coexistence", "all_extinct", "unbounded"]


def test_auto_demo_pp2():
    equations = {"u": "3*u*(1 - u) - u*v - p*(1 - exp(-5*u))", "v": "-v + 3*u*v"}
    model = {"initial": {"u": 0.3, "v": 0.4}, "parameters": {"p": 0.680756}, "equations": equations}
    study = {"model": model}
    overrides = ("study=bifurcation", "study.parameter=p", "study.range=[0,1]")
    points = ppsens.run(study, *overrides).bifurcations
    assert list(points.type) == ["transcritical", "hopf", "collapse", "transcritical", "fold"]
    points = points[points.type != "collapse"]
    np.testing.assert_allclose(points.value, [0.6, 0.671594, 0.821904, 0.832929], atol=1e-6)
    # Rounding p to six digits moves the period by up to 8e-5.
    assert ppsens.run(study, "study=simulate").cases.period[0] == pytest.approx(11.6162, abs=1.3e-4)


@pytest.mark.parametrize("name", packaged.options("experiment"))
def test_every_experiment_is_a_hydra_overlay_and_draws_its_figure(name):
    result = experiment(name)
    assert packaged.compose(experiment=name)["study"]["kind"] == result.kind
    assert "<img" in result._repr_html_()
