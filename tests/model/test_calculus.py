"""Derivatives and growth per head."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppsens.model.calculus import differentiate, per_capita
from ppsens.model.expr import Evaluator
from ppsens.model.parser import parse
from ppsens.model.printing import as_text


def value(text, **values):
    return float(Evaluator([parse(text, values, "f")])(values)[0])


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
