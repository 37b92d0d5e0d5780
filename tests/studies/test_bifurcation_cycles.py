"""Points on cycles, against closed forms, published values and SciPy."""

import numpy as np
import pytest
import reference
from reference import HOLLING
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

import ppsens


def study(model, parameter, span, *overrides, points=7, **sections):
    keys = {"kind": "bifurcation", "parameter": parameter, "range": span, "points": points}
    return ppsens.run({"model": model, "study": keys, **sections}, *overrides)


def of_type(result, kind):
    return result.bifurcations[result.bifurcations.type == kind]


def only(result, kind):
    [row] = of_type(result, kind).itertuples()
    return row


def said(result):
    return " ".join(result.findings)


def food_chain(**parameters):
    """Hastings and Powell (1991)."""
    return {
        "initial": {"x": 0.8, "y": 0.2, "z": 8},
        "parameters": {"b1": 3, "d1": 0.4, "d2": 0.01, **parameters},
        "definitions": {"grazed": "5*x*y/(1 + b1*x)", "hunted": "0.1*y*z/(1 + 2*y)"},
        "equations": {
            "x": "x*(1 - x) - grazed",
            "y": "grazed - hunted - d1*y",
            "z": "hunted - d2*z",
        },
    }


def polar(growth, turn="1", **others):
    """r' = growth*r and angle' = turn, where q is r squared. Other states are signed too."""
    return {
        "initial": {"x": 1.2, "y": 0.1, **dict.fromkeys(others, 0.1)},
        "parameters": {"p": 0.1},
        "definitions": {"q": "x^2 + y^2", "g": growth, "w": turn},
        "equations": {"x": "g*x - w*y", "y": "g*y + w*x", **others},
        "signed": ["x", "y", *others],
    }


ALLEE = {
    "initial": {"x": 0.8, "y": 0.05},
    "parameters": {"m": 0.8, "a": 0.5},
    "equations": {"x": "x*(x - a)*(1 - x) - x*y", "y": "(x - m)*y"},
}


def test_a_food_chain_doubles_its_period_again_and_again():
    result = study(food_chain(), "b1", [2.2, 2.395], points=2)
    doublings = of_type(result, "period_doubling")
    assert doublings.value.iloc[0] == pytest.approx(2.290883, abs=1e-6)
    assert doublings.period.iloc[0] == pytest.approx(60.767, abs=1e-3)
    gaps = np.diff(doublings.value)
    assert gaps[1] / gaps[2] == pytest.approx(4.669, rel=0.1)  # Feigenbaum's constant
    assert result.manifest["headline"]["period_doubling_1"] == doublings.value.iloc[0]
    assert "were not followed" in said(result)


def test_a_top_predator_invades_the_cycle_of_the_others():
    """AUTO-07p's demo tfc."""
    result = study(food_chain(d1=0.75), "d2", [0.012, 0.03])
    point = only(result, "cycle_invasion")
    assert point.value == pytest.approx(0.0155004, abs=1e-7)
    assert point.period == pytest.approx(12.6846, abs=1e-4)
    assert (point.invader, point.z, point.changes_stability) == ("z", 0, True)
    assert "z cannot recover from low numbers above d2 = 0.0155004" in said(result)
    on_face = result.cycle_branches.query("z_max == 0 and abs(value - @point.value) > 1e-6")
    assert on_face.stable.tolist() == (on_face.value > point.value).tolist()


def test_juveniles_and_adults_invade_a_cycle_together():
    model = {
        **HOLLING,
        "initial": {"x": 5, "y": 2, "J": 0.1, "A": 0.1},
        "parameters": {**HOLLING["parameters"], "K": 5, "m": 0.3},
        "equations": {
            "x": "r*x*(1 - x/K) - eaten - 0.3*x*A",
            "y": "e*eaten - d*y",
            "J": "0.5*x*A - 0.6*J",
            "A": "0.4*J - m*A",
        },
        "roles": None,
    }
    point = only(study(model, "m", [0.19, 0.24], points=2), "cycle_invasion")

    def prey_peaks(_, u):
        return reference.holling_growth(*np.exp(u), 5, 0.2)[0]

    prey_peaks.direction = -1
    options = {"events": prey_peaks, "dense_output": True}
    cycle = reference.in_logs(reference.holling_growth, (5, 2), 400, 5, 0.2, **options)

    def growth(m):
        def rates(t, u):
            matrix = np.array([[-0.6, 0.5 * np.exp(cycle.sol(t)[0])], [0.4, -m]])
            return (matrix @ u.reshape(2, 2)).ravel()

        end = solve_ivp(rates, cycle.t_events[0][-2:], np.eye(2).ravel(), rtol=1e-9, atol=1e-12)
        return np.log(np.linalg.eigvals(end.y[:, -1].reshape(2, 2)).max())

    assert point.invader == "J+A"
    assert point.value == pytest.approx(brentq(growth, 0.19, 0.5, xtol=1e-9), abs=1e-7)


def test_a_cycle_collapses_at_an_allee_threshold():
    result = study(ALLEE, "m", [0.6, 1.1])
    point = only(result, "collapse")
    assert point.value == pytest.approx(0.7354422, abs=1e-7)
    assert (point.lost_states, point.lost_side, point.ends_by) == (
        "x+y",
        "below",
        "saddle connection",
    )
    assert point.located_to < 1e-6
    assert "Below m = 0.7354422, x and y are lost" in said(result)
    assert result.bifurcations.value.is_monotonic_increasing
    assert not result.warnings


def test_a_collapse_is_where_the_saddles_connect():
    """In AUTO-07p's demo pp2, the orbit out of the upper prey-only saddle meets the lower one."""
    equations = {"u": "3*u*(1 - u) - u*v - p*(1 - exp(-5*u))", "v": "v*(3*u - 1)"}
    model = {"initial": {"u": 0.3, "v": 0.4}, "parameters": {"p": 0.5}, "equations": equations}
    point = only(study(model, "p", [0, 1]), "collapse")

    def growth(u, v, p):
        return 3 * (1 - u) - v + p * np.expm1(-5 * u) / u, 3 * u - 1

    def least_prey(p):
        upper = brentq(lambda u: growth(u, 0, p)[0], 0.5, 1)
        return np.exp(reference.in_logs(growth, (upper, 1e-9), 80, p).y[0].min())

    assert least_prey(point.value - 1e-6) > 0.1
    assert least_prey(point.value + 1e-6) < 1e-3


def test_fear_ends_a_cycle_at_a_fold_without_a_loss():
    model = {
        "initial": {"u": 1, "v": 0.1},
        "parameters": {"k": 50},
        "definitions": {"met": "u*v/(1 + 0.6*u)"},
        "equations": {"u": "u*(0.12/(1 + k*v) - 0.01 - 0.01*u) - 0.5*met", "v": "0.2*met - 0.05*v"},
    }
    result = study(model, "k", [40, 80])
    assert result.bifurcations.type.tolist() == ["hopf", "cycle_fold"]
    assert only(result, "cycle_fold").value == pytest.approx(63.46143, abs=1e-5)
    assert "both are gone above it" in said(result)
    assert "No population is lost" in said(result)
    assert (result.cycles.multiplier < 1).all()


def test_unstable_cycles_have_their_size_and_multiplier():
    result = study(polar("p + 2*q - q^2"), "p", [-1.5, 0.5])
    assert only(result, "cycle_fold").value == pytest.approx(-1, abs=1e-8)
    cycles = result.cycle_branches
    q = cycles.x_max**2
    np.testing.assert_allclose(cycles.value, q**2 - 2 * q, atol=1e-7)
    np.testing.assert_allclose(cycles.period, 2 * np.pi, rtol=1e-8)
    np.testing.assert_allclose(
        np.log(cycles.multiplier[q < 1.3]), (8 * np.pi * q * (1 - q))[q < 1.3], atol=1e-4
    )
    assert cycles.stable[q > 1.01].all()
    assert (~cycles.stable[q < 0.99]).sum() > 10


@pytest.mark.parametrize("turn", [0.499, 0.002])
def test_a_torus_is_not_taken_for_a_doubling_or_a_fold(turn):
    growth = "(p - 0.3 - u^2 - v^2)"
    model = polar("1 - q", u=f"{growth}*u - {turn}*v", v=f"{growth}*v + {turn}*u")
    result = study(model, "p", [0, 0.33], points=2)
    on_cycles = result.bifurcations[result.bifurcations.x > 0.5]
    assert on_cycles.type.tolist() == ["neimark_sacker"]
    assert on_cycles.value.iloc[0] == pytest.approx(0.3, abs=1e-7)


def test_a_broken_symmetry_is_not_taken_for_a_fold():
    result = study(polar("1 - q", z="(p - 0.3)*z - z^3"), "p", [0, 0.5], points=3)
    on_cycles = result.bifurcations[result.bifurcations.x > 0.5]
    assert on_cycles.type.tolist() == ["cycle_crossing"]
    assert on_cycles.value.iloc[0] == pytest.approx(0.3, abs=1e-5)


def test_a_cycle_that_halts_at_a_new_equilibrium_loses_nothing():
    result = study(polar("1 - q", turn="p - y"), "p", [0.5, 2])
    point = only(result, "cycle_end")
    assert point.value == pytest.approx(1, abs=1e-8)
    assert point.ends_by == "saddle-node on the cycle"
    assert of_type(result, "collapse").empty
    assert "gone below it" in said(result)
    cycles = result.cycle_branches
    np.testing.assert_allclose(cycles.period, 2 * np.pi / np.sqrt(cycles.value**2 - 1), rtol=1e-6)


def test_a_cycle_that_runs_into_a_saddle_may_lose_nothing():
    """Bazykin's model, whose orbit out of the saddle changes sides at the end of the cycle."""
    equations = {"x": "x*(1 - y/(1 + 0.42*x) - 0.01*x)", "y": "y*(x/(1 + 0.42*x) - 1 - c*y)"}
    model = {"initial": {"x": 5, "y": 2}, "parameters": {"c": 0.2}, "equations": equations}
    result = study(model, "c", [0.15, 0.21], points=2)
    point = only(result, "cycle_end")
    assert (point.ends_by, point.lost_states) == ("saddle connection", "")
    assert "No population is lost" in said(result)

    def growth(x, y, c):
        return 1 - y / (1 + 0.42 * x) - 0.01 * x, x / (1 + 0.42 * x) - 1 - c * y

    def overshoot(c):
        saddle = fsolve(lambda state: growth(*state, c), [point.x, point.y], xtol=1e-12)
        run = reference.in_logs(growth, saddle * [1 - 1e-8, 1], 400, c)
        return np.exp(run.y[0].max()) / saddle[0]

    assert overshoot(point.value + 1e-6) < 1.001
    assert overshoot(point.value - 1e-6) > 1.1


def test_cycles_keep_a_conserved_total_that_depends_on_the_parameter():
    """The pool is a state that the others determine, so the model without it must agree."""
    flows = {"taken": "2*N*P/(1 + N)", "grazed": "1.5*Z*P/(1 + P)"}
    living = {"P": "taken - 0.1*P - grazed", "Z": "0.7*grazed - 0.4*Z"}
    model = {
        "initial": {"N": "total - 0.4", "P": 0.3, "Z": 0.1},
        "parameters": {"total": 5},
        "definitions": flows,
        "equations": {"N": "0.1*P + 0.4*Z + 0.3*grazed - taken", **living},
    }
    cycles = study(model, "total", [4, 6], points=2).cycle_branches
    assert cycles.branch.nunique() == 1
    last = cycles.loc[cycles.value.idxmax()]
    assert (last.value, last.stable) == (6, True)

    def growth(p, z):
        pool = 6 - p - z
        return 2 * pool / (1 + pool) - 0.1 - 1.5 * z / (1 + p), 1.05 * p / (1 + p) - 0.4

    def peaks(_, u):
        return growth(*np.exp(u))[1]

    peaks.direction = -1
    exact = reference.in_logs(growth, (0.3, 0.1), 300, events=peaks)
    assert last.period == pytest.approx(np.diff(exact.t_events[0])[-1], rel=1e-6)
    assert last.Z_max == pytest.approx(np.exp(exact.y_events[0][-1, 1]), rel=1e-6)


def test_a_canard_explosion_is_no_end():
    equations = {"x": "(y - x^3/3 + x)/0.02", "y": "a - x"}
    model = {"initial": {"x": 1, "y": 0.1}, "parameters": {"a": 0.5}, "equations": equations}
    result = study({**model, "signed": ["x", "y"]}, "a", [0.9, 1.1], points=2)
    assert result.bifurcations.type.tolist() == ["hopf"]
    assert result.cycle_branches.branch.nunique() == 1
    assert result.cycle_branches.x_min.min() == pytest.approx(-2, abs=0.05)


def test_a_cycle_is_followed_through_troughs_below_any_double():
    result = study(HOLLING, "K", [2, 500], points=2)
    assert result.bifurcations.type.tolist() == ["hopf"]
    assert not result.warnings
    last = result.cycle_branches.iloc[-1]
    assert (last.value, last.x_min, last.stable) == (500, 0, True)

    def prey_rises(_, u):
        return u[0]

    prey_rises.direction = 1
    with np.errstate(under="ignore"):
        exact = reference.in_logs(
            reference.holling_growth, (5, 2), 6000, 500, 0.2, events=prey_rises
        )
    assert last.period == pytest.approx(np.diff(exact.t_events[0])[-1], rel=1e-6)


def test_chaos_ends_in_a_crisis_that_loses_the_top_predator():
    """The food chain of McCann and Yodzis (1994)."""
    model = {
        "initial": {"R": 0.55, "C": 0.35, "P": 0.8},
        "parameters": {"K": 0.95},
        "definitions": {"f": "2.009*R/(R + 0.16129)", "g": "2.876*C/(C + 0.5)"},
        "equations": {
            "R": "R*(1 - R/K) - 0.4*C*f",
            "C": "0.4*C*(f - 1) - 0.08*P*g",
            "P": "0.08*P*(g - 1)",
        },
    }
    result = study(model, "K", [0.997, 1.005], points=2)
    point = only(result, "collapse")
    assert (point.lost_states, point.lost_side, point.ends_by) == ("P", "above", "crisis")
    assert point.located_to < 1e-4

    def growth(r, c, p, capacity):
        grazing = 2.009 / (r + 0.16129)
        hunting = 2.876 / (c + 0.5)
        herbivore = 0.4 * (grazing * r - 1) - 0.08 * hunting * p
        return 1 - r / capacity - 0.4 * grazing * c, herbivore, 0.08 * (hunting * c - 1)

    def dies(_, u):
        return u[2] + 5

    dies.terminal = True
    for offset in (-1e-4, 3e-4):
        run = reference.in_logs(growth, (0.55, 0.35, 0.8), 8000, point.value + offset, events=dies)
        assert run.t_events[0].size == (offset > 0)
    assert "(to about" in said(result)
    chaos = result.orbits.query("state == 'P' and regime == 'irregular'")
    assert set(chaos.value) == {0.997}
    assert chaos.level.nunique() > 100


def test_a_population_that_fades_from_irregular_motion_is_no_crisis():
    """Two unrelated rhythms drive n, whose growth when rare is their mean, 0.3, less p."""
    model = polar("1 - q", u="(1 - u^2 - v^2)*u - sqrt(2)*v", v="(1 - u^2 - v^2)*v + sqrt(2)*u")
    model["initial"]["n"] = 0.1
    model["equations"]["n"] = "n*(0.3 + 0.1*(x + u) - p - n)"
    result = study(model, "p", [0.1, 0.6], "solver.rtol=1e-6", "solver.max_steps=80000", points=2)
    [point] = result.bifurcations.query("changes_stability").itertuples()
    assert (point.type, point.invader, point.branch) == ("cycle_invasion", "n", -1)
    assert abs(point.value - 0.3) < 2 * point.located_to < 0.02
    assert set(result.orbits.query("state == 'n' and level == 0").value) == {0.6}


def test_the_orbit_diagram_has_every_maximum_once():
    result = study(food_chain(), "b1", [2.05, 2.33], points=2)

    def growth(x, y, z):
        grazing = 5 / (1 + 2.33 * x)
        hunting = 0.1 / (1 + 2 * y)
        return 1 - x - grazing * y, grazing * x - hunting * z - 0.4, hunting * y - 0.01

    def top_peaks(_, u):
        return growth(*np.exp(u))[2]

    top_peaks.direction = -1
    exact = reference.in_logs(growth, (0.8, 0.2, 8), 9000, events=top_peaks)
    levels = result.orbits.query("state == 'z' and value == 2.33").level
    np.testing.assert_allclose(levels, sorted(np.exp(exact.y_events[0][-2:, 2])), rtol=1e-6)
    rest = result.orbits.query("state == 'y' and value == 2.05")
    assert rest.level.tolist() == pytest.approx([0.125])
    assert "Orbit diagram" in result._repr_html_()


def test_a_scheme_has_an_orbit_diagram_of_its_own():
    model = {"initial": {"x": 0.3}, "parameters": {"r": 1}, "equations": {"x": "r*x*(1 - x)"}}
    result = study(model, "r", [2.2, 2.75], points=2, solver={"method": "euler", "dt": 1})
    assert result.bifurcations.empty
    assert result.cycle_branches.empty
    levels = result.orbits.groupby("value")["level"]
    assert levels.get_group(2.2).tolist() == pytest.approx([(4.2 + np.sqrt(0.84)) / 4.4])
    assert levels.get_group(2.75).nunique() > 20
    assert levels.get_group(2.75).max() == pytest.approx(3.75**2 / 11, abs=5e-3)


def test_uncertainty_is_said_not_to_reach_points_on_cycles():
    overrides = ("study.uncertain=true", "study.n=16")
    result = study(ALLEE, "m", [0.6, 1.1], *overrides, uncertain={"a": [0.45, 0.55]})
    assert "collapse" not in set(result.thresholds.type)
    assert any("not followed to the draws" in warning for warning in result.warnings)


def seasonal(equations, initial, **parameters):
    return {"initial": initial, "parameters": parameters, "equations": equations}


def test_seasonal_measles_turns_biennial():
    rates = {
        "S": "0.02*(1 - S) - 1800*(1 + b*cos(2*pi*t))*S*I",
        "E": "1800*(1 + b*cos(2*pi*t))*S*I - 35.86*E",
        "I": "35.84*E - 100.02*I",
    }
    model = seasonal(rates, {"S": 0.056, "E": 5e-4, "I": 2e-4}, b=0.1)
    result = study(model, "b", [0, 0.08], points=2)
    point = only(result, "period_doubling")

    def year(levels, b):
        def per_head(t, u):
            s, e, i = np.exp(u)
            force = 1800 * (1 + b * np.cos(2 * np.pi * t)) * i
            return 0.02 / s - 0.02 - force, force * s / e - 35.86, 35.84 * e / i - 100.02

        return solve_ivp(per_head, (0, 1), levels, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]

    annual = fsolve(lambda u: year(u, point.value) - u, np.log([0.056, 5e-4, 2e-4]), xtol=1e-10)
    slopes = [
        year(annual + d, point.value) - year(annual - d, point.value) for d in 1e-5 * np.eye(3)
    ]
    assert np.linalg.eigvals(np.array(slopes) / 2e-5).real.min() == pytest.approx(-1, abs=1e-5)
    assert point.period == 1
    assert result.branches.empty
    assert result.cycle_branches.value.min() == 0
    assert result.orbits.query("state == 'S'").groupby("value").size().tolist() == [1, 2]


def test_a_harvest_season_loses_the_predator_and_then_the_prey():
    """Alone, the prey's mean is 1 less the mean harvest rate, and the predator needs 0.3."""
    model = seasonal({"x": "x*(1 - x - y - h)", "y": "y*(x - 0.3)"}, {"x": 0.9, "y": 0.2}, T=4)
    model["schedules"] = {"h": {"period": "T", "steps": [[0, 2], [1, 0]]}}
    result = study(model, "T", [1.5, 6], points=2)
    points = result.bifurcations
    assert points.type.tolist() == ["cycle_invasion"] * 2
    assert points.invader.tolist() == ["x", "y"]
    np.testing.assert_allclose(points.value, [2, 2 / 0.7], atol=1e-7)
    np.testing.assert_allclose(points.period, points.value)
    assert "y cannot recover from low numbers below T = 2.857143" in said(result)


def test_a_seasonal_stock_collapses_at_a_fold():
    """The season only changes the pace, so the fold is that of the unforced stock."""
    model = seasonal({"x": "(1 + 0.8*sin(t))*x*((x - 0.3)*(1 - x) - h)"}, {"x": 0.9}, h=0)
    result = study(model, "h", [0, 0.2], points=3)
    assert result.bifurcations.type.tolist() == ["cycle_fold", "collapse"]
    np.testing.assert_allclose(result.bifurcations.value, 0.35**2, atol=1e-8)
    assert "Above h = 0.1225, x is lost" in said(result)


@pytest.mark.parametrize(
    ("rate", "overrides", "reason"),
    [
        ("r*t", (), "does not repeat"),
        ("r*(t > 5) + sin(t)", (), "does not repeat"),
        ("sin(t) + sin(r*t)", (), "share no period"),
        ("r*sin(t)", ("study.points=0",), "found by simulation"),
        ("r*sin(t)", ("study.uncertain=true",), "forced model has none"),
    ],
)
def test_what_forcing_rules_out_is_refused(rate, overrides, reason):
    model = seasonal({"x": f"x*(1 + {rate} - x)"}, {"x": 1}, r=1)
    with pytest.raises(ValueError, match=reason):
        study(model, "r", [1, 2], *overrides)


def test_round_off_beside_a_saddle_connection_makes_no_bifurcations():
    # Hilker et al. (2009). A flow in the plane cannot double its period.
    model = {
        "initial": {"S": 0.8, "I": 0.01},
        "parameters": {"b": 3},
        "definitions": {"P": "S + I"},
        "equations": {"S": "0.2*(1 - P)*(P - 0.1)*P + 0.27*I - b*S*I", "I": "b*S*I - 0.37*I"},
    }
    result = study(model, "b", [0.1, 6])
    assert of_type(result, "period_doubling").empty
    assert only(result, "collapse").ends_by == "saddle connection"
