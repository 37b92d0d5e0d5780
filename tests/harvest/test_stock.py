"""Which parameter is the control, and what the baseline closes."""

import pytest
from assessing import IDLE, SCHAEFER, assess, path, steady

import ppsens
from ppsens.errors import InputError


def test_catchability_and_refuge_are_not_taken_for_the_effort():
    uncertain = {"refuge": [0, 0.1], "q": [0.005, 0.015]}
    with pytest.raises(InputError, match="could set q or E"):
        assess(IDLE, SCHAEFER, uncertain=uncertain)
    result = assess(IDLE, SCHAEFER, uncertain=uncertain | {"E": [0, 50]})
    assert result.config["study"]["control"] == "E" and "a value of E" in str(result.findings)


def test_a_yield_from_nothing_and_a_placeholder_value_are_pointed_out():
    study = {"model": SCHAEFER | {"harvest": "E"}, "uncertain": {"q": [0.02, 0.03]}}
    result = ppsens.run(study, "study=yield_curve", "study.range=[0,150]")
    assert "not the effort" in str(result.warnings)
    assert "outside uncertain.q" in str(result.manifest["notices"])


def two_fleets(second, **more):
    """The predator needs 0.2 + its harvest to be below 0.5, the most that it can gain."""
    return {
        "initial": {"x": 5, "y": 1},
        "parameters": {"h": 0.1, "g": 0.6, "price": 2, "m": 0.2, "f": 3},
        "equations": {"x": "x*(1 - x/10 - 0.2*y) - h*x", "y": f"y*(0.05*x - m) - {second}"},
        "harvest": f"h*x + price*{second}",
        **more,
    }


@pytest.mark.parametrize(
    ("model", "closed"),
    [
        (two_fleets("g*y"), "g"),
        (two_fleets("f*m*y"), "f"),
        (two_fleets("s*y", schedules={"s": {"steps": [[0, 0.9], [5, 0.7]]}}), "s"),
    ],
)
def test_the_baseline_closes_every_harvest(model, closed):
    result = assess(steady(0.1), model, 300, control="h", limits={"y": 0.1})
    assert result.policies.risk.tolist() == [0, 1]
    assert result.risk.p_extinct[result.risk.population == "y"].tolist() == [0, 1]
    assert path(result, "unharvested", "y")[-1] == pytest.approx(3)
    assert f"With no harvest (h = 0 and {closed} = 0)" in str(result.findings)
    assert f"the harvest by {closed} goes on" in str(result.findings)


def test_the_baseline_says_what_it_cannot_close():
    result = assess(steady(0.1), two_fleets("0.6*y"), 50, control="h", limits={"y": 0.1})
    [sentence] = [text for text in result.findings if text.startswith("With")]
    assert "h = 0, which leaves the catch price*0.6*y open" in sentence.replace(" * ", "*")
    assert "no harvest" not in sentence and "closing the harvest" not in sentence
