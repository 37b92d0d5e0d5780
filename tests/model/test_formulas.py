import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import HOLLING

import ppsens
from ppsens.errors import InputError
from ppsens.model.calculus import differentiate, per_capita
from ppsens.model.expr import Evaluator
from ppsens.model.parser import parse
from ppsens.model.printing import as_text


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


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial": {"x": 1}}, "no initial value"),
        ({"initial": {"x": 1, "y": 1, "z": 1}}, "no equation"),
        ({"initial": {"x": -1, "y": 1}}, "model.signed"),
        ({"definitions": {"eaten": "more", "more": "2*eaten"}}, "depend on itself"),
        ({"definitions": {"eaten": "x", "r": "1"}}, "both a parameter and a definition"),
        ({"roles": {"prey": ["x"], "predators": ["y"]}}, "Did you mean 'predator'"),
        ({"roles": {"prey": ["x"]}}, "needs prey and predator"),
        ({"ranges": {"K": [20, None]}}, "K: must be at least 20"),
        ({"equation": {}}, "Did you mean 'equations'"),
        ({"parameters": {"t": 1}}, "reserved for time"),
        ({"parameters": {"a b": 1}}, "starts with a letter"),
        ({"schedules": {"d": {"period": 5, "steps": [[0, 1], [6, 2]]}}}, "above the last step"),
        ({"schedules": {"d": {"steps": [[3, 1], [1, 2]]}}}, "must increase"),
    ],
)
def test_model_mistakes(change, message):
    with pytest.raises(InputError, match=message):
        ppsens.Model(HOLLING | change)


def test_long_sums_and_doubling_definitions_need_no_recursion():
    definitions = {"d0": "x"} | {f"d{i + 1}": f"(d{i} + d{i})/2" for i in range(200)}
    model = ppsens.Model(
        initial={"x": 1}, definitions=definitions, equations={"x": "-d200" + "+x-x" * 1500}
    )
    assert Evaluator(pickle.loads(pickle.dumps(model.rates)))({"x": 2.0})[0] == -2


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


_SMOOTH = st.recursive(
    st.sampled_from(["x", "y", "2", "0.7"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({}/(1 + {}^2))".format, inner, inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "tanh", "-"]), inner),
        st.builds(
            "{}(2 + sin({}))".format, st.sampled_from(["exp", "log", "log10", "sqrt"]), inner
        ),
        st.builds("((2 + cos({}))^sin({}))".format, inner, inner),
    ),
    max_leaves=6,
)


@given(_SMOOTH)
def test_derivatives_match_the_complex_step_and_printing_round_trips(text):
    formula = parse(text, ["x", "y"], "f")
    exact = eval(text.replace("^", "**"), {**vars(np), "x": 0.6 + 1e-30j, "y": 1.3})
    again = parse(as_text(formula), ["x", "y"], "f")
    found = Evaluator([again, *differentiate([formula], "x")])({"x": 0.6, "y": 1.3})
    assert found == pytest.approx([np.real(exact), np.imag(exact) * 1e30], rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("x*(2 - x) - 3*x/(1 + x)", -1),
        ("1 - exp(-5*x)", 5),
        ("1 - (1 + x/2)^-3", 1.5),
        ("log(1 + 4*x)", 4),
        ("tanh(2*x)", 2),
        ("min(1, 3*x)", 3),
    ],
)
def test_growth_per_head_stays_accurate_for_a_tiny_population(text, limit):
    growth = Evaluator([per_capita(parse(text, ["x"], "f"), "x")])
    assert growth({"x": 1e-40})[0] == pytest.approx(limit, rel=1e-12)
    assert growth({"x": 0.8})[0] == pytest.approx(value(text, x=0.8) / 0.8, rel=1e-12)
