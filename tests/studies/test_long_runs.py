"""The studies that follow runs to their fate over given values: simulate, regimes, yield_curve."""

import numpy as np
import pytest
import reference
from reference import LOGISTIC

import ppsens


def yield_curve(span, model=LOGISTIC):
    study = {"kind": "yield_curve", "parameter": "h", "range": span, "points": 12}
    return ppsens.run({"model": model, "study": study})


def test_regime_map():
    table = ppsens.run("study=regimes", "study.points=40").regimes
    assert (table.outcome == reference.default_fate(table.mu, table.sigma)).all()
    survivors = {"coexistence": "N+P", "predator_extinct": "N", "all_extinct": "none"}
    assert (table.survivors == table.outcome.map(survivors)).all()


def test_the_maximum_sustainable_yield_of_logistic_growth():
    result = yield_curve([0, 1.3])
    effort = result.yield_curve.value
    exact = 10 * effort * np.maximum(1 - effort, 0)
    np.testing.assert_allclose(result.yield_curve["yield"], exact, atol=1e-8)
    assert result.optimum.value[0] == pytest.approx(0.5, abs=1e-4)
    assert result.optimum["yield"][0] == pytest.approx(2.5)
    assert not result.warnings


def test_a_maximum_that_means_nothing_gets_a_warning():
    assert "end of the range" in yield_curve([0, 0.3]).warnings[0]
    effort_as_catch = LOGISTIC | {"harvest": "h"}
    assert "nothing is left alive" in yield_curve([0, 1.3], effort_as_catch).warnings[0]


def test_no_yield_gives_no_optimum():
    assert yield_curve([1.1, 2]).optimum.empty


def test_each_case_is_simulated_and_many_are_counted():
    efforts = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 1.5, 2]
    result = ppsens.run({"model": LOGISTIC, "study": {"kind": "simulate", "vary": {"h": efforts}}})
    path = result.trajectory[result.trajectory.h == 0.5]
    np.testing.assert_allclose(path.x, reference.logistic(path.t, 0.5, 5, 1), rtol=1e-6)
    np.testing.assert_allclose(result.cases.x_long_max, 10 * np.maximum(1 - result.cases.h, 0))
    assert result.findings == [
        "How the 9 cases end. Coexistence: 7 steady; loss of everything: 2 steady."
    ]


def test_a_varied_parameter_named_like_a_column_keeps_its_values():
    equations = {"x": "x*(1 + 0.1*sin(pi*t/period) - x)"}
    model = {"initial": {"x": 1}, "parameters": {"period": 1}, "equations": equations}
    result = ppsens.run({"model": model, "study": {"kind": "simulate", "vary": {"period": [2, 3]}}})
    assert result.cases["parameters.period"].tolist() == [2, 3]
    assert result.cases.period.tolist() == pytest.approx([4, 6])
    assert "<img" in result._repr_html_()
