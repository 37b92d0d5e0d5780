"""Losses and unbounded growth that no eigenvalue announces, against closed forms."""

import pytest

import ppsens


def study(equations, span, initial=None, points=6):
    """In the parameter p."""
    initial = initial or dict.fromkeys(equations, 0.4)
    model = {"initial": initial, "parameters": {"p": span[0]}, "equations": equations}
    keys = {"kind": "bifurcation", "parameter": "p", "range": span, "points": points}
    return ppsens.run({"model": model, "study": keys})


def of_type(result, kind):
    return list(result.bifurcations[result.bifurcations.type == kind].itertuples())


def said(result):
    return " ".join(result.findings)


def ratio_dependent(growth="1"):
    """At rest y = x = 0.75 - p. A wave in the growth that averages to 0 leaves the threshold."""
    return {"x": f"x*({growth} - x - p) - 0.5*x*y/(x + y)", "y": "y*(x/(x + y) - 0.5)"}


def test_an_equilibrium_shrinks_into_a_singular_origin():
    result = study(ratio_dependent(), [0, 0.95])
    [row] = result.bifurcations.itertuples()
    assert (row.type, row.lost_states, row.lost_side) == ("collapse", "x+y", "above")
    assert abs(row.value - 0.75) <= row.located_to < 1e-5
    assert result.manifest["headline"]["collapse_1"] == row.value
    assert "x and y are lost" in said(result)
    origin = result.branches.groupby("branch").filter(lambda rows: not rows.x.any())
    assert set(origin.stability) == {"unknown"}


def test_without_simulation_the_end_of_the_equilibrium_is_still_told():
    result = study(ratio_dependent(), [0, 0.95], points=0)
    assert "Above p = 0.75 the equilibrium shrinks to zero" in said(result)


def test_under_seasons_the_loss_is_located_on_fate():
    result = study(ratio_dependent("1 + 0.2*cos(2*t)"), [0.3, 0.95], points=4)
    [row] = of_type(result, "collapse")
    assert abs(row.value - 0.75) <= row.located_to < 5e-3
    assert (row.lost_states, row.lost_side, row.branch) == ("x+y", "above", -1)


def test_mutualists_grow_without_limit():
    """The equilibrium is at infinity when the product of the benefits is 1."""
    result = study({"x": "x*(1 - x + p*y)", "y": "y*(2 - y + 0.5*x)"}, [0.1, 3])
    [row] = result.bifurcations.itertuples()
    assert (row.type, row.lost_side) == ("unbounded", "above")
    assert row.value == pytest.approx(2, abs=1e-5)
    assert "grew without limit for p from 2.42 to 3" in said(result)


def test_a_fold_loses_the_stock_and_a_low_start_is_lost_sooner():
    """Growth per head is x(1 - x) - p: 0.25 - p at most, and 0.16 - p at the start."""
    result = study({"x": "x*(x*(1 - x) - p)"}, [0.05, 0.33], {"x": 0.2})
    [collapse] = of_type(result, "collapse")
    assert collapse.value == pytest.approx(0.25, abs=1e-8)
    assert (collapse.lost_states, collapse.lost_side, collapse.ends_by) == ("x", "above", "fold")
    [start] = of_type(result, "basin_boundary")
    assert abs(start.value - 0.16) <= start.located_to < 1e-3
    assert "depends on the start" in said(result)


def test_a_loss_between_two_folds_is_said_to_end():
    """The stock has no equilibrium where p(2 - p)/3 is over a quarter."""
    result = study({"x": "x*(x*(1 - x) - p*(2 - p)/3)"}, [0.1, 1.9], {"x": 0.5})
    assert [row.value for row in of_type(result, "collapse")] == pytest.approx([0.5, 1.5])
    assert "Beyond p = 1.5, that loss can be avoided again" in said(result)
    assert not of_type(result, "basin_boundary")


def test_a_fold_to_another_equilibrium_loses_nothing():
    result = study({"x": "x*(p - (x - 2)^3 + (x - 2))"}, [-1, 1], {"x": 2.5})
    assert list(result.bifurcations.type) == ["fold", "fold"]


def test_a_subcritical_hopf_point_with_nothing_beyond():
    """The radius grows at the rate p + r^2."""
    growth = "(p + x^2 + y^2)"
    model = {
        "initial": {"x": 0.01, "y": 0},
        "parameters": {"p": -0.5},
        "equations": {"x": f"{growth}*x - y", "y": f"{growth}*y + x"},
        "signed": ["x", "y"],
    }
    keys = {"kind": "bifurcation", "parameter": "p", "range": [-1, 1], "points": 4}
    [row] = of_type(ppsens.run({"model": model, "study": keys}), "unbounded")
    assert row.value == pytest.approx(0, abs=1e-8)
    assert (row.ends_by, row.lost_side) == ("subcritical hopf", "above")


def test_a_population_that_never_lasts_is_named():
    result = study({"x": "x*(1 - x - y)", "y": "y*(x - p)"}, [2, 3], points=3)
    assert "y is lost in every run" in said(result)


def test_a_line_of_equilibria_at_one_value_has_no_hopf_point():
    """Armstrong and McGehee (1980): both consumers break even at r = 1 when p = 0.1."""
    equations = {
        "r": "r*(1 - r/4) - r*a/(1 + r) - r*b",
        "a": "a*(r/(1 + r) - 0.5)",
        "b": "b*(0.1*r - p)",
    }
    result = study(equations, [0.05, 0.15], points=0)
    assert not of_type(result, "hopf")
    assert "At p = 0.1 exactly there is a whole line of equilibria" in said(result)


def test_deep_troughs_are_told():
    """The logarithm of x falls by over 20 each year, which is 8 decades."""
    result = study({"x": "x*(1 + p*sin(t) - x)"}, [1, 14], points=2)
    assert "For p at 14 a population persists only through troughs" in said(result)


@pytest.mark.parametrize("season", ["", "+ 0.3*sin(t)"], ids=["at rest", "on a cycle"])
def test_an_invader_that_displaces_the_resident(season):
    """Alone, x averages 1 - p. So y invades above p = 0.5, and then shuts x out."""
    equations = {"x": f"x*(1 - p - x - 2*y {season})", "y": "y*(1 - y - 2*x)"}
    result = study(equations, [0.1, 0.9], {"x": 0.8, "y": 1e-9}, points=4)
    [row] = of_type(result, "collapse")
    assert (row.lost_states, row.lost_side, row.ends_by) == ("x", "above", "invasion")
    assert row.value == pytest.approx(0.5, abs=1e-6)
    assert "x is lost (collapse)" in said(result)


def test_an_invader_that_joins_the_resident_is_no_collapse():
    result = study({"x": "x*(1 - p - x - 0.1*y)", "y": "y*(1 - y - 2*x)"}, [0.1, 0.8], points=4)
    assert result.bifurcations.type.tolist() == ["transcritical"]


@pytest.mark.parametrize("rate", [3, 40])
def test_invasion_is_placed_rightly_however_far_the_invader_swings_in_a_season(rate):
    result = study({"x": f"x*(3 + {rate}*sin(2*pi*t/365) - p - x)"}, [2, 4.5], points=2)
    [row] = of_type(result, "cycle_invasion")
    assert row.value == pytest.approx(3, abs=1e-6)


def test_eggs_that_carry_a_population_through_winter_leave_no_deep_trough():
    """Adults die at the rate 1 for half of a year of 60, but eggs at only 0.01."""
    summer = "where(mod(t, 60) < 30, 1, 0)"
    equations = {
        "E": f"{summer}*(8*A/(1 + A) - 0.5*E) - 0.01*E",
        "A": f"{summer}*0.5*E - (1 + p)*A",
    }
    result = study(equations, [0, 1], points=3)
    assert (result.cycles.A_min < 1e-9 * result.cycles.A_max).all()
    assert "trough" not in said(result)


def test_a_population_that_only_touches_zero_is_not_said_to_depend_on_the_start():
    """Tilman's hierarchy, with abundances in a geometric series: z = 0.64*|p - 0.2| near there."""
    equations = {
        "x": "0.125*x*(1 - p - x) - 0.1*x",
        "y": "0.1953125*y*(1 - p - x - y) - 0.1*y - 0.125*x*y",
        "z": "0.30517578125*z*(1 - p - x - y - z) - 0.1*z - (0.125*x + 0.1953125*y)*z",
    }
    result = study(equations, [0, 0.33], dict.fromkeys("xyz", 0.1), points=0)
    assert "depends on the start" not in said(result)
