"""Which states must be rare together."""

import pytest

import ppsens
from ppsens.model.groups import Feeding

CASES = {
    "plain": ({"x": "x*(1 - x - y)", "y": "y*(x - 1)"}, ["x", "y"]),
    "stages": ({"J": "R*A - J", "A": "J - A", "R": "R*(1 - R - A)"}, ["JA", "R"]),
    "latency": ({"S": "1 - S - S*I", "E": "S*I - E", "I": "E - I"}, ["EI"]),
    "births to the sick": ({"S": "(S + I)*(1 - S) - S*I", "I": "S*I - I"}, ["SI", "I"]),
    "quota": ({"x": "x*(1 - x) - 0.1"}, ["x"]),
    "ratios": ({"x": "x - x*y/(x + y)", "y": "y*(1 - y/x)"}, ["x", "y"]),
    "eaten young": (
        {"J": "A - J - J*y/(J + y)", "A": "J - A", "y": "J*y/(J + y) - y"},
        ["JA", "y"],
    ),
    "breeding season": ({"J": "where(mod(t, 1) < 0.3, A, 0) - J", "A": "J - A"}, ["JA"]),
}


def feeding(equations):
    model = ppsens.Model(initial=dict.fromkeys(equations, 1), equations=equations)
    return Feeding(model.states, model.rates)


@pytest.mark.parametrize("name", CASES)
def test_groups(name):
    equations, expected = CASES[name]
    assert ["".join(group) for group in feeding(equations).groups] == expected


def test_a_loss_starves_what_it_alone_feeds():
    epidemic = feeding({"S": "1 - S - S*I + R", "I": "S*I - I", "R": "I - R", "D": "R - D"})
    assert epidemic.starved("I") == {"I", "R", "D"}
    assert epidemic.starved("") == set()
    assert feeding(CASES["eaten young"][0]).starved("y") == {"y"}
