"""Diagrams of equilibria with conserved totals, wide ranges, quotas and more than one attractor."""

import pytest
from scipy.optimize import brentq

import ppsens

# Nutrient, algae and grazers, with c units of nutrient in each unit of either.
PLANKTON = {
    "n": "c*(0.1*a + 0.3*z + 0.5*a*z/(1 + a) - n*a/(1 + n))",
    "a": "n*a/(1 + n) - 0.1*a - a*z/(1 + a)",
    "z": "0.5*a*z/(1 + a) - 0.3*z",
}


def diagram(equations, span, initial=None, uncertain=None, signed=(), **parameters):
    """In the first of the parameters."""
    initial = initial or dict.fromkeys(equations, 0.5)
    model = {"initial": initial, "parameters": parameters, "equations": equations, "signed": signed}
    study = {"kind": "bifurcation", "parameter": next(iter(parameters)), "range": span, "points": 0}
    if uncertain:
        study |= {"uncertain": True, "n": 512}
    return ppsens.run({"model": model, "study": study, "uncertain": uncertain or {}})


def said(result):
    return " ".join(result.findings)


def plankton_hopf(c):
    """The total at which the trace of the equations for a and z is zero. There a is 1.5."""

    def grazers(n):
        return 2.5 * (n / (1 + n) - 0.1)

    n = brentq(lambda n: grazers(n) / 2.5**2 - c / (1 + n) ** 2, 0.2, 50)
    return n + c * (1.5 + grazers(n))


def test_enrichment_of_a_closed_system():
    result = diagram(PLANKTON, [0, 100], {"n": "T - 0.1", "a": 0.1, "z": 0.1}, T=2, c=0.5)
    expected = [1 / 9, 1 / 9 + 0.75, plankton_hopf(0.5)]
    assert result.bifurcations.value.tolist() == pytest.approx(expected, rel=1e-7)
    assert "n + 0.5*a + 0.5*z = 2 at T = 2" in said(result)
    assert "where n and a are established" in said(result)
    assert not result.warnings


def test_weights_that_change_along_the_axis():
    result = diagram(PLANKTON, [0.3, 2], {"n": 2, "a": 0.1, "z": 0.1}, c=0.5)
    hopf = brentq(lambda c: plankton_hopf(c) - 2 - 0.2 * c, 0.3, 1)
    assert result.bifurcations.value.tolist() == pytest.approx([hopf, (2 - 1 / 9) / 1.3], rel=1e-7)


def test_a_hopf_point_is_classified_at_its_total():
    radial = "(p - u^2 - v^2 + w + u - 3)"
    u = f"u*{radial} - 2*v"
    equations = {"u": u, "v": f"v*{radial} + 2*u", "w": f"-({u})"}
    result = diagram(equations, [-1, 1], {"u": 1, "v": 0, "w": 2}, signed=["u", "v"], p=0)
    [point] = result.bifurcations.itertuples()
    # The normal form has -1. The eigenvector has w = -u too, so its squared length is 1.5.
    assert [point.value, point.lyapunov] == pytest.approx([0, -1 / 1.5], abs=1e-7)


def test_an_uncertain_start_moves_a_threshold_through_the_total():
    equations = {"S": "-b*S*I + I/2", "I": "b*S*I - I/2"}
    result = diagram(equations, [0, 0.01], {"S": 990, "I": 10}, {"S": [490, 1990]}, b=0.001)
    [row] = result.thresholds.itertuples()
    assert row.value == pytest.approx(0.5 / 1000)
    assert [row.q05, row.q50, row.q95] == pytest.approx([0.5 / n for n in (1925, 1250, 575)], 0.02)


def test_an_uncertain_weight():
    equations = {"n": "c*a*(m - n)", "a": "a*(n - m)"}
    result = diagram(equations, [0, 5], {"n": 1, "a": 1}, {"c": [1, 2]}, m=1, c=1.5)
    assert result.thresholds.loc[0, ["q05", "q95"]].tolist() == pytest.approx(
        [2.05, 2.95], abs=0.02
    )


def test_a_total_that_holds_only_at_the_nominal_value_is_not_assumed():
    result = diagram({"a": "b - a - leak*a", "b": "a - b"}, [0, 1], leak=0)
    assert "totals" not in result.tables
    assert (result.branches[["a", "b"]] == 0).all(axis=None)


@pytest.mark.parametrize(("nominal", "top"), [(0.1, 25), (0, 1e6)])
def test_a_fold_under_a_quota_in_a_wide_range(nominal, top):
    result = diagram({"x": "x*(1 - x) - q"}, [0, top], q=nominal)
    assert result.bifurcations.value.tolist() == pytest.approx([0.25])
    assert result.branches.branch.nunique() == 1
    assert "can empty x" in said(result)
    assert not result.warnings


def test_an_isola_round_the_nominal_value():
    result = diagram({"x": "0.01 - (x - 2)^2 - (p - 431)^2"}, [0, 1000], p=431)
    assert result.bifurcations.value.tolist() == pytest.approx([430.9, 431.1], abs=1e-6)


def test_both_folds_of_a_lake_in_a_wide_range():
    # Scheffer et al. (2001). At a fold the slope of recycling is 1.
    def loading(low, high):
        x = brentq(lambda x: 0.8 * 8 * x**7 / (1 + x**8) ** 2 - 1, low, high)
        return x - 0.8 * x**8 / (1 + x**8)

    result = diagram({"x": "a - x + 0.8*x^8/(1 + x^8)"}, [0, 5000], {"x": 900}, a=900)
    assert result.bifurcations.value.tolist() == pytest.approx([loading(1, 2), loading(0.5, 1)])


def test_a_hopf_point_beside_a_term_that_overflows():
    equations = {"x": "x*(1 - x/K - y/(1 + x))", "y": "y*(x/(1 + x) - 0.5 - 1/(1 + exp(900*x)))"}
    hopf = diagram(equations, [2, 4], K=2).bifurcations.query("type == 'hopf'")
    assert hopf.value.tolist() == pytest.approx([3])
    assert hopf.criticality.tolist() == ["supercritical"]


def test_a_stable_stock_that_a_quota_takes_to_zero():
    assert "Above q = 2 the stable" in said(diagram({"x": "2 - q - x"}, [0, 3], q=1))


def test_a_state_that_is_absent_only_without_immigration_has_no_branch():
    result = diagram({"x": "x*(1 - x) + m"}, [0, 1], m=0)
    assert (result.branches.x >= 1).all()
    assert not result.warnings


def test_a_competitor_that_is_kept_out_can_win_from_other_starts():
    text = said(diagram({"x": "x*(1 - x - 3*y)", "y": "y*(2 - y - a*x)"}, [1, 3], a=1))
    assert "above a = 2 (transcritical) where x is established" in text
    assert "can still grow from low numbers while x is rare too" in text
    assert "can persist to the end of the range" in text


def test_a_culture_outlasts_washout_under_substrate_inhibition():
    # Andrews (1968): growth is 20/49 at the feed's concentration, and at most 1/2.
    growth = "s/(1 + s + s^2/4)"
    text = said(diagram({"s": f"D*(5 - s) - x*{growth}", "x": f"x*({growth} - D)"}, [0, 9], D=0.2))
    assert f"above D = {20 / 49:.7g}" in text
    assert "x can persist as far as D = 0.5," in text


def test_a_plain_threshold_has_no_caveat():
    result = diagram({"x": "x*(1 - x - y)", "y": "y*(x - m)"}, [0.5, 2], m=1)
    assert result.findings == [
        "y cannot recover from low numbers above m = 1 (transcritical) where x is established."
    ]
