"""Formulas written out again."""

import re

import pytest

from ppsens.model.parser import parse
from ppsens.model.printing import as_mathml, as_text, symbol


@pytest.mark.parametrize(
    "text",
    ["a - (b - c)", "a - b - c", "(a^b)^c", "a^b^c", "(-a)^2", "-(a*b)", "a/(b*c)", "(a < b) < c"],
)
def test_text_keeps_just_the_brackets_that_it_needs(text):
    assert as_text(parse(text, "abc", "f")) == text


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("a*b - (a + c) + 2", ["ab", "−(a+c)", "+2"]),
        ("(a < b) + c", ["(a&lt;b)", "+c"]),
        ("a*(b + c)", ["a(b+c)"]),
    ],
)
def test_mathml_can_break_between_top_level_terms(text, terms):
    pieces = as_mathml(parse(text, "abc", "f"))
    assert [re.sub("<[^>]*>", "", piece) for piece in pieces] == terms


def test_greek_names_and_subscripts():
    assert symbol("lambda_max") == "<msub><mi>λ</mi><mn>max</mn></msub>"
    assert symbol("c3") == "<msub><mi>c</mi><mn>3</mn></msub>"
    assert symbol("xi") == "<mi>xi</mi>"
