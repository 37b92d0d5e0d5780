"""The formula language."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ppsens
from ppsens.errors import InputError
from ppsens.model.expr import Evaluator
from ppsens.model.parser import parse


def value(text, **values):
    return float(Evaluator([parse(text, values, "f")])(values)[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*x^2", 18),
        ("-x^2", -9),
        ("-x**2", -9),
        ("2^x^2", 512),
        ("2^-1*x", 1.5),
        ("12/x/2", 2),
        ("1 - x - 1", -3),
        ("1e-3*x + .5", 0.503),
        ("2 × x² − 1", 17),
        ("x⁻¹", 1 / 3),
        ("1 < x <= 3", 1),
        ("1 < x < 2", 0),
        ("(x != 3) + (x == 3)*2 + (x >= 4)", 2),
        ("where(x > 2, 5, 7)", 5),
        ("min(x, 5, 2) + max(x, 1)", 5),
        ("mod(-x, 5) + floor(x/2) + abs(-x)", 6),
        ("log10(100) + log(exp(x)) + sqrt(x*x)", 8),
        ("sin(pi/6) + cos(0) + tan(0) + tanh(0)", 1.5),
    ],
)
def test_meaning(text, expected):
    assert value(text, x=3.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    ["N", "S", "I", "E", "Q", "beta", "gamma", "lambda", "μ", "σ", "c₃", "pi", "load", "exp"],
)
def test_any_name_is_an_ordinary_symbol(name):
    model = ppsens.Model(initial={"u": 1}, parameters={name: -0.5}, equations={"u": f"{name}*u"})
    assert ppsens.simulate(model, end=2).final[0, 0] == pytest.approx(math.exp(-1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2x", r"Add \*"),
        ("a(1 - x)", r"Add \*"),
        ("(1 - x)(1 + x)", r"Add \*"),
        ("ax", r"'a\*x'"),
        ("sigmma*x", "unknown symbol 'sigmma'.*Did you mean 'sigma'"),
        ("ln(x)", r"log\(\)"),
        ("expp(x)", "Did you mean 'exp'"),
        ("0,5*x", "decimal point"),
        ("(x + 1", "ends too early"),
        ("", "ends too early"),
        ("mod(x)", "takes 2"),
        ("x/0", "division by zero"),
        ("9^9^9", "not a finite number"),
        ("__import__('os')", "unknown function"),
        ("x.real", "unexpected"),
        ("x[0]", "round brackets"),
        ("(" * 100 + "x" + ")" * 100, "deeper than"),
        ("-" * 5000 + "x", "deeper than"),
        ("x+" * 6000 + "x", "at most 10000 characters"),
    ],
)
def test_mistakes_name_the_equation_and_the_fix(text, message):
    with pytest.raises(InputError, match=f"model.equations.x: .*{message}"):
        ppsens.Model(initial={"x": 1}, parameters={"a": 1, "sigma": 1}, equations={"x": text})


_PIECES = [*"xy+-*/^(),<>=. 019e²−_", "**", "exp(", "min(", "where(", "pi", "1e308", "λ", "\n"]


@settings(max_examples=1500)
@given(
    st.one_of(st.text(max_size=30), st.lists(st.sampled_from(_PIECES), max_size=14).map("".join))
)
def test_any_text_gives_a_formula_or_a_clear_error(text):
    try:
        formula = parse(text, ["x", "y"], "here")
    except InputError as error:
        assert str(error).startswith("here: ")
    else:
        assert formula.names <= {"x", "y"}
