"""The five papers' experiments, against their equations as solved in papers.py."""

import functools

import numpy as np
import papers
import pytest
from papers import firdiansyah, ghani, leading, luis, rest

import ppsens
from ppsens.config import packaged


@functools.cache
def experiment(name, *overrides):
    return ppsens.run(f"experiment={name}", *overrides)


def close(found, expected, digits=6):
    np.testing.assert_allclose(np.array(found, float), expected, rtol=10.0**-digits * 5, atol=6e-7)


def long_run(result, *states):
    return result.cases[[f"{state}_long_max" for state in states]]


def nsfd_multiplier(dt, guess, **values):
    point = rest(luis, guess, **values)
    modes = np.linalg.eigvals(papers.slopes(lambda x: papers.luis_nsfd(x, dt, **values), point))
    return max(modes, key=lambda own: own.imag)


def test_luis_stability():
    values = {"b": 10, "K": 10, "c2": 3, "mu": 0.4, "beta": 1.5, "c1": 1, "c3": 1.5, "m": 1}
    result = experiment("luis_stability")
    close(result.equilibria[["N", "P"]].iloc[-1], rest(luis, (1, 9), **values))
    for dt in (1, 0.5):
        modes = experiment("luis_stability", f"solver.dt={dt}").eigenvalues
        exact = nsfd_multiplier(dt, (1, 9), **values)
        close(modes[["multiplier_real", "multiplier_imag"]].iloc[-2], [exact.real, exact.imag])


def test_luis_default_equilibrium_and_schemes():
    def interior(*overrides):
        return ppsens.run("study=equilibria", *overrides).equilibria.iloc[-1]

    mode = leading(luis, (9, 7))
    close(interior()[["N", "P", "max_real"]], [*rest(luis, (9, 7)), mode.real])
    close(ppsens.run("study=equilibria").eigenvalues.imag.max(), mode.imag)
    limit = -2 * mode.real / abs(mode) ** 2  # where |1 + dt*mode| = 1
    close(interior("solver=euler").dt_limit, limit)
    assert interior("solver=euler", f"solver.dt={0.995 * limit}").map_stable
    assert not interior("solver=euler", f"solver.dt={1.005 * limit}").map_stable
    for dt in (1, 5):
        found = interior("solver=nsfd", f"solver.dt={dt}").spectral_radius
        close(found, abs(nsfd_multiplier(dt, (9, 7))))
    starts = {"N": [40, 80], "P": [9, 20]}
    rk4 = ppsens.simulate("cannibal_refuge", starts, fate=True, solver={"method": "rk4", "dt": 5})
    assert list(rk4.outcome) == ["coexistence", "failed"]
    cases = experiment("luis_schemes").cases.set_index(["solver.method", "solver.dt"])
    assert set(cases.regime["nsfd"]) == {"steady"}
    assert cases.regime["euler", 1.7] != "steady"


def test_luis_cannibalism_and_harvest():
    result = experiment("luis_cannibalism")
    rates = (0.05, 0.1, 0.2)
    close(long_run(result, "N", "P")[1:], [rest(luis, (15, 6), c3=c3) for c3 in rates])
    close(result.cases.return_rate[1:], [-leading(luis, (15, 6), c3=c3).real for c3 in rates])
    expected = [rest(luis, (9, 5), mu=mu) for mu in (0.05, 0.2, 0.4)]
    close(long_run(experiment("luis_harvest"), "N", "P"), [*expected, (0, 0)])
    points = ppsens.run("study=bifurcation").bifurcations
    # The predator needs (beta - c1)/c2 = 8 prey, of K*(1 - mu/b). The prey need mu < b.
    close(points.value, [0.5 * (1 - 8 / 100), 0.5], 8)
    assert list(points.invader) == ["P", "N"]


def test_luis_seasons():
    first, second, third = (experiment(f"luis_seasonal_{i}").cases.iloc[0] for i in (1, 2, 3))
    close(first[["N_final", "P_final"]], papers.luis_at_300(0.3))
    close(second[["N_final", "P_final", "period"]], [*papers.luis_at_300(1), 30])
    assert third.outcome == "all_extinct"
    nine_days = "model.schedules.mu.steps=[[0,high],[9,low]]"
    close(experiment("luis_seasonal_2", nine_days).cases.period, 60)
    assert experiment("luis_seasonal_3", nine_days).cases.outcome[0] == "predator_extinct"


# Which populations each of the paper's six simulations ends with, and roughly how many.
IMAMAH = [(0, 0, 0), (0, 0, 1), (0.1, 0, 0), (0.7, 0, 0.5), (0.1, 0.2, 0), (0.3, 0.5, 0.1)]


@pytest.mark.parametrize("number", range(1, 7))
def test_imamah(number):
    result = experiment(f"imamah_{number}")
    exact = rest(papers.imamah, IMAMAH[number - 1], **result.config["model"]["parameters"])
    close(long_run(result, "xs", "xi", "y"), [exact] * 4)


def test_imamah_boundary_equilibria():
    # E0 is stable for r < e and gamma < mu + h; E2 has the eigenvalue e - r; E4 has r*delta.
    assert experiment("imamah_1", "study=equilibria").equilibria.stable.tolist() == [True]
    modes = experiment("imamah_3", "study=equilibria").eigenvalues
    xs = 0.05 * (1 - 0.2 / 0.5)  # k*(1 - e/r); the others' growth when rare follows
    close(modes.real[3:], [0.5 * xs - 0.2, 0.2 - 0.5, 0.5 * xs + 0.5 - 0.8 - 0.6])
    r = 0.4
    k = 2
    c = 1
    delta = 0.1
    e = 0.1
    table = experiment("imamah_5", "study=equilibria").equilibria
    close(table.xi[table.stable], (r * k * c - r * delta - e * k * c) / (c * (c * k + r)))


# Alone the prey rest at 0.6, where a rare predator grows at 88*0.6/(1 + 0.6*k) - 1 - mu.
GHANI_MU = [papers.hopf(ghani, (0.05, 3), "mu", 2, 4), 88 * 0.6 / 2.2 - 1]
GHANI_K = [
    papers.hopf(ghani, (0.05, 3), "k", 1, 3),
    papers.hopf(ghani, (0.3, 10), "k", 18, 19),
    (88 * 0.6 / 4.01 - 1) / 0.6,
]


@pytest.mark.parametrize(
    ("name", "types", "values"),
    [
        ("ghani_diagram_mu", ["hopf", "transcritical"], GHANI_MU),
        ("ghani_diagram_k", ["hopf", "hopf", "transcritical"], GHANI_K),
        ("firdiansyah_hopf", ["hopf"], [papers.hopf(firdiansyah, (11, 3, 1), "sigma", 0.2, 0.3)]),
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
    close(long_run(by_mu, "X", "Y")[1:], [rest(ghani, (0.2, 3), mu=12), (0.6, 0)])
    close(long_run(by_k, "X", "Y")[2:], [rest(ghani, (0.3, 10), k=19), (0.6, 0)])
    columns = ["period", "X_long_min", "X_long_max", "Y_long_min", "Y_long_max"]
    expected = papers.cycle(ghani, (0.04827, 6.30294), 100, k=10)
    np.testing.assert_allclose(by_k.cases[columns].iloc[1], expected, rtol=2e-6)


def test_ghani_slow_cycle():
    """At mu=1.5 the orbit is still widening at t=600 (period 2.9529), so go on to t=2000."""
    expected = papers.cycle(ghani, (0.04827, 6.30294), 2000, mu=1.5)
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
    guesses = [(0, 0, 0), (0, 0, 1), (9, 0, 0), (9, 0, 1), (7, 7, 0), (11, 3, 1)]
    close(table[["S", "I", "Y"]], [rest(firdiansyah, guess) for guess in guesses])
    assert table.stable.tolist() == [False] * 5 + [True]
    cycle = experiment("firdiansyah_refuge").cases.iloc[0]
    period, _, _, *infected, _, _ = papers.cycle(firdiansyah, (10, 3, 1), 1500, sigma=0.21)
    close(cycle[["period", "I_long_min", "I_long_max"]], [period, *infected])
    result = experiment("firdiansyah_harvest")
    guesses = {0.1: (11, 5, 1.5), 0.7: (11, 3, 1), 1.5: (11, 1.5, 0.5), 2.5: (9, 0.5, 0.3)}
    rates = [-leading(firdiansyah, guess, h=h).real for h, guess in guesses.items()]
    close(result.cases.return_rate[:4], rates)
    close(long_run(result, "S", "I", "Y").iloc[4], rest(firdiansyah, (9, 0, 1), h=4))
    assert result.cases.survivors[4] == "S+Y"


def test_ejakpovi():
    """Each yield is the catch from the stock's equilibrium under that effort."""
    of_prey = papers.peak(lambda e: 0.2 * e * (1 - 0.4 * e) ** 2, 0, 2.5)
    of_predator = papers.peak(lambda e: 0.5 * e * (1 - (0.1 + 0.5 * e) / 0.8) ** 1.25, 0, 1.4)
    close(experiment("ejakpovi_prey_yield").optimum[["value", "yield"]], [of_prey])
    close(experiment("ejakpovi_predator_yield").optimum[["value", "yield"]], [of_predator])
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
    """The literal values are those of AUTO-07p for its demo pp2."""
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
