"""Formulas whose parts overflow or underflow, against forms worked out by hand that do not."""

import numpy as np
import pytest
from scipy.special import expit

import ppsens
from ppsens.dynamics.field import field_of
from ppsens.engine.solver import Solver
from ppsens.engine.system import system_for
from ppsens.model.model import Model


def rate_and_slope(formula, x):
    model = Model({"initial": {"x": 1}, "equations": {"x": formula}, "signed": ["x"]})
    local = field_of(system_for(model, Solver(), ()))(np.array([x], float), {})
    return local.rates[0], local.jacobian[0, 0]


@pytest.mark.parametrize(
    "formula",
    ["1/(1 + exp(-x))", "exp(x)/(1 + exp(x))", "(1 + exp(-x))^(-1)", "1 - 1/(1 + exp(x/2)^2)"],
)
def test_a_logistic_function(formula):
    x = np.array([-1e9, -800, -709.5, -3, 0, 709.5, 800, 1e9])
    rate, slope = rate_and_slope(formula, x)
    np.testing.assert_allclose(rate, expit(x), atol=1e-15)
    np.testing.assert_allclose(slope, expit(x) * expit(-x), atol=1e-15)


@pytest.mark.parametrize("half", [1e-4, 5e3])
def test_a_steep_hill_function(half):
    x = half * np.array([0.5, 0.99, 1, 1.01, 2])
    rate, slope = rate_and_slope(f"x^200/(({half}*x/x)^200 + x^200)", x)
    share = expit(200 * np.log(x / half))
    np.testing.assert_allclose(rate, share, rtol=1e-10)
    np.testing.assert_allclose(slope * x / 200, share * (1 - share), atol=1e-11)


@pytest.mark.parametrize(
    ("formula", "rate", "slope"),
    [
        ("log(1 + exp(x))", 2000, 1),
        ("x + exp(-exp(x))", 2000, 1),
        ("x*tanh(exp(x))", 2000, 1),
        ("(x^-300 + (2*x)^-300)^(-1/300)", 2000, 1),
        ("sqrt(exp(2*x))/max(exp(x), 3)", 1, 0),
        ("(-x)^301/x^300", -2000, -1),
        ("where(exp(x) < exp(x + 1), x, 0)", 2000, 1),
    ],
)
def test_other_functions(formula, rate, slope):
    found = np.ravel(rate_and_slope(formula, [2000]))
    assert found == pytest.approx([rate, slope], abs=1e-8)


@pytest.mark.parametrize("formula", ["x^2/(x^2 + x^3)", "(x - 1)^0.5", "exp(x)*log(x - 1)"])
def test_a_formula_with_no_value_still_has_none(formula):
    assert np.isnan(rate_and_slope(formula, [0])[0])


@pytest.mark.parametrize(
    "vanishing",
    [
        "1/(1 + exp(900*x))",
        "(1 + exp(900*x))^(-2)",
        "exp(-exp(900*x))",
        "1 - tanh(exp(900*x))",
        "x/(1 + (1.5^(2000*x))^2)",
        "1/(1 + (2*x)^900)",
    ],
)
def test_the_stiff_solver_passes_an_overflow_in_a_derivative(vanishing):
    model = {"initial": {"x": 0.7}, "equations": {"x": f"3 - x + ({vanishing})"}}
    config = {"model": model, "time": {"end": 2}, "solver": {"method": "stiff"}}
    result = ppsens.run(config, "study=simulate", "study.conditions=false")
    assert result.cases.x_final[0] == pytest.approx(3 - 2.3 * np.exp(-2), rel=1e-7)
