"""The search for a best yield, and its conditions."""

import numpy as np
import pytest
from reference import LOGISTIC
from textbook import ENRICHED, enriched_trough, said, with_values

import ppsens

#: From x, a quota lasts up to x(1 - x) if x is below a half, and otherwise up to a quarter.
QUOTA = {
    "initial": {"x": 0.3},
    "parameters": {"h": 0.1},
    "equations": {"x": "x*(1 - x) - h"},
    "harvest": "h",
}


def yield_curve(model, span, points=12, **keys):
    study = {"kind": "yield_curve", "parameter": "h", "range": span, "points": points, **keys}
    return ppsens.run({"model": model, "study": study})


def shaped(catch):
    """A stock that stays at 1, so that its yield is any formula of h."""
    return QUOTA | {"equations": {"x": "x*(1 - x)"}, "harvest": f"x*({catch})"}


@pytest.mark.parametrize("top", [0.4, 25, 1e6])
def test_a_quota_from_each_start_however_wide_the_range(top):
    result = yield_curve(QUOTA, [0, top])
    assert result.optimum["yield"][0] == pytest.approx(0.21, rel=1e-4)
    assert (result.yield_curve["yield"] > 0).sum() >= 5
    starts = result.optimum_starts
    x = np.minimum(starts["initial.x"], 0.5)
    np.testing.assert_allclose(starts.best_yield, x * (1 - x), rtol=2e-3)
    assert "the best yield is 0.25, at h = 0.25" in said(result, "depends on the start")
    assert result.yield_curve_starts["yield"].max() == pytest.approx(0.25, rel=1e-3)
    [edge] = result.edges.itertuples()
    assert edge.before <= 0.21 + 1e-8 < edge.beyond + 2e-8 < 0.2101
    assert "x is lost, and the yield drops to 0" in said(result, "next to a collapse")
    assert "ring marks" in result._repr_html_()


def test_a_yield_that_only_another_start_has():
    result = yield_curve(QUOTA, [0.22, 0.4])
    assert result.optimum.empty
    assert "the best yield is 0.25" in said(result, "depends on the start")


def test_a_smooth_peak_has_no_condition():
    result = yield_curve(LOGISTIC, [0, 1.3])
    assert len(result.findings) == 1
    assert result.edges.empty
    np.testing.assert_allclose(result.optimum_starts.best_yield, 2.5)
    assert "none of the starts tried changed" in " ".join(result.manifest["methods"])


def test_a_predator_that_is_lost_next_to_the_best_yield_or_before_it():
    """The predator needs the prey at d, which a harvest above 1 - d does not leave."""
    equations = {"x": "x*(1 - x - y - h)", "y": "y*(x - d)"}
    model = {"initial": {"x": 1, "y": 1}, "equations": equations, "harvest": "h*x"}
    near = yield_curve(model | {"parameters": {"h": 0, "d": 0.48}}, [0, 0.5])
    [edge] = near.edges.itertuples()
    assert (edge.lost, edge.jump) == ("y", False)
    assert edge.beyond == pytest.approx(0.52, abs=1e-3)
    assert "with h 4% higher" in said(near, "next to a loss")
    before = yield_curve(model | {"parameters": {"h": 0, "d": 0.8}}, [0, 0.9])
    assert "without that loss is 0.1" in said(before, "y is lost")
    assert before.optimum.survivors[0] == "x"


def test_a_jump_with_no_loss():
    result = yield_curve(shaped("where(h < 0.6, h, 0.1)"), [0, 1])
    assert result.optimum.value[0] == pytest.approx(0.6, abs=1e-5)
    assert said(result, "next to a collapse").endswith("the yield drops to 0.1.")


def test_a_narrow_peak_that_the_grid_shows_as_the_lower_one():
    catch = "exp(-((h - 0.2)/0.2)^2) + 1.2*exp(-((h - 0.73)/0.04)^2)"
    result = yield_curve(shaped(catch), [0, 1], 11, conditions=False)
    assert result.yield_curve.value[result.yield_curve["yield"].idxmax()] == pytest.approx(0.2)
    assert result.optimum.value[0] == pytest.approx(0.73, abs=1e-3)


def test_values_with_no_known_yield_are_named():
    model = QUOTA | {"equations": {"x": "x*(sqrt(0.55 - h) + 1 - x)"}, "harvest": "h*x"}
    result = yield_curve(model, [0, 1], 11, conditions=False)
    assert "at 5 values of h from 0.6 to 1" in said(result, "not known")


def test_a_best_yield_on_a_cycle_with_deep_troughs():
    result = yield_curve(with_values(ENRICHED, K=30), [0.2, 0.95], 6)
    exact = enriched_trough(30, result.optimum.value[0])
    assert result.optimum.log10_trough[0] == pytest.approx(exact, rel=0.01)
    sentence = said(result, "At the best yield, x persists only")
    assert enriched_trough(30, 0.8) > -6 > enriched_trough(30, 0.65)
    assert sentence.endswith("at h = 0.8.")


def test_a_yield_that_rises_without_limit_has_no_peak_and_no_collapse():
    """A stock with immigration rests at 1/(h - 0.33)."""
    model = QUOTA | {"equations": {"x": "1 + (0.33 - h)*x"}, "harvest": "h*x"}
    result = yield_curve(model, [0, 1])
    assert said(result, "has no peak")
    assert result.edges.empty


def test_the_yield_beyond_an_edge_is_that_of_the_value_quoted():
    result = yield_curve(shaped("where(h < 0.31234, h, 0.2*exp(-1000*(h - 0.31234)))"), [0, 0.5])
    assert f"at h = 0.3124, the yield drops to {0.2 * np.exp(-0.06):.4g}" in said(result, "next to")


def test_nothing_is_caught_at_a_singular_origin():
    """The two sexes together grow at 0.5 - h when rare."""
    births = "f*m/(f + m)*(1 - f - m)"
    model = {
        "initial": {"f": 0.2, "m": 0.2},
        "parameters": {"h": 0.1},
        "equations": {"f": f"{births} - h*f", "m": f"{births} - h*m"},
        "harvest": "h*(f + m)",
    }
    curve = yield_curve(model, [0.05, 1], conditions=False).yield_curve
    expected = np.maximum(curve.value * (1 - 2 * curve.value), 0)
    np.testing.assert_allclose(curve["yield"], expected, atol=1e-6)
