"""Shares that can leave a ceiling are pointed out, and ordinary populations are not."""

import pytest

import ppsens
from ppsens.config import packaged
from ppsens.model import ceilings


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("sin(t)*q*(1 - q)", {"q": 1}),
        ("(y - 1)*(q - q^2)", {"q": 1}),
        ("q*(K - q)*(y - 1)", {"q": 4}),
        ("q*(1 - q/K)*(2 + sin(t))", {}),
        ("q*(1 - q/K) - q*y", {}),
        ("q*(1 - q)*(q - 0.2)", {}),
    ],
)
def test_which_states_are_shares(rate, expected):
    model = ppsens.Model(
        initial={"q": 0.5, "y": 1}, parameters={"K": 4}, equations={"q": rate, "y": "-y"}
    )
    assert ceilings.leavable(model, 100) == expected


@pytest.mark.parametrize("name", packaged.options("model"))
def test_no_built_in_model_has_one(name):
    assert not ceilings.leavable(ppsens.Model(packaged.compose(model=name)["model"]), 100)


def test_the_warning_and_its_cure():
    # The logit of q is -t/200 plus a wave of height 58, so q comes within 1e-25 of 1 and is lost.
    selection = "(-0.005 + 0.5*sin(2*pi*t/365))"
    share = {"initial": {"q": 0.5}, "equations": {"q": f"{selection}*q*(1 - q)"}}
    keys = ("study=simulate", "study.conditions=false", "time.end=730")
    assert "q is a share" in ppsens.run({"model": share}, *keys).warnings[0]
    equations = {"q": f"{selection}*q*p/(p + q)", "p": f"-{selection}*q*p/(p + q)"}
    cured = ppsens.run({"model": {"initial": {"q": 0.5, "p": 0.5}, "equations": equations}}, *keys)
    assert cured.cases.survivors[0] == "p" and not cured.warnings
