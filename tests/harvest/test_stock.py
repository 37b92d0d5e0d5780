"""Which parameter is the control, and what the baseline closes."""

import pytest
from assessing import IDLE, SCHAEFER, assess, path, row, steady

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
    assert f"h = 0 and {closed} = 0" in str(result.findings)
    assert f"the harvest by {closed} goes on" in str(result.findings)


def test_the_baseline_says_what_it_cannot_close():
    result = assess(steady(0.1), two_fleets("0.6*y"), 50, control="h", limits={"y": 0.1})
    [sentence] = [text for text in result.findings if text.startswith("With")]
    assert "h = 0, which leaves the catch price*0.6*y open" in sentence.replace(" * ", "*")
    assert "no harvest" not in sentence and "closing the harvest" not in sentence


def mixed_fishery(discards):
    return {
        "initial": {"x": 5, "y": 1},
        "parameters": {"h": 0, "q": 0.01, "E": 10},
        "equations": {
            "x": f"x*(1 - x/10) - h*x - q*E*x - {discards}*x",
            "y": "y*(1 - y/2 - 0.2*E)",
        },
        "harvest": "h*x + q*E*x",
    }


def test_the_baseline_stops_an_effort_and_so_its_bycatch():
    result = assess(steady(0.1), mixed_fishery("0"), 30, control="h")
    assert path(result, "unharvested", "y")[-1] == pytest.approx(2)


def test_what_may_be_an_effort_or_a_natural_loss_is_named_and_can_be_closed():
    model = mixed_fishery("0.03*E")
    found = " ".join(assess(steady(0.1), model, 30, control="h").findings)
    assert "leaves E" in found and "study.closes" in found and "no harvest" not in found
    result = assess(steady(0.1), model, 30, control="h", closes=["E"])
    assert [path(result, "unharvested", state)[-1] for state in "xy"] == pytest.approx([10, 2])


def test_a_state_with_no_selectivity_is_not_part_of_the_stock():
    model = {
        "initial": {"J": 50, "x": 8},
        "parameters": {"h": 0, "s": 0},
        "equations": {"J": "-s*h*J", "x": "x*(1 - x/10) - h*x"},
        "harvest": "s*h*J + h*x",
    }
    policies = {"a": {"rule": "escapement", "limit": 2.5}}
    assert path(assess(policies, model, 80, control="h"), "a", "x")[-1] == pytest.approx(5)
    selective = assess(policies, model, 5, {"s": [0, 0.1]}, control="h")
    assert "the stock is J + x" in str(selective.findings)


def interfering(harvest):
    return {
        "initial": {"x": 8},
        "parameters": {"E1": 0, "E2": 0.5},
        "definitions": {"each": "x/(1 + E1 + E2)"},
        "equations": {"x": "x*(1 - x/10) - (E1 + E2)*each"},
        "harvest": harvest,
    }


def test_a_fleet_keeps_its_own_catch_when_fleets_interfere():
    # Together they take half of the stock a year, which leaves 5.
    result = assess(steady(0.5), interfering("E1*each + E2*each"), 80, control="E1")
    assert result.policies.yield_mean.tolist() == pytest.approx([0, 1.25])


def test_a_catch_that_fleets_share_is_said_to_be_what_the_control_adds():
    result = assess(steady(0.5), interfering("(E1 + E2)*each"), 80, control="E1", safe_limit=True)
    assert result.policies.yield_mean.tolist() == pytest.approx([0, 5 * (1 / 2 - 1 / 3)])
    assert "adds to the other harvest" in str(result.findings)
    assert "used up their steps" not in str(result.warnings)


BRIEF_OR_REMOTE = [
    "g*(t >= 12)*(t < 12.01)*y",
    "where(abs(t - 31) < 0.01, g, 0)*y",
    "g*exp(-(t - 12)^2/0.0001)*y",
    "g*max(y - 1e6, 0)",
    "s*y",
]


def with_a_cull(cull, **more):
    steps = [[year, 0] for year in range(200)] + [[200, 2], [200.01, 0]]
    return two_fleets(cull, schedules={"s": {"steps": steps}}) | more


@pytest.mark.parametrize("cull", BRIEF_OR_REMOTE)
def test_the_baseline_closes_a_cull_however_brief_or_remote(cull):
    result = assess(steady(0.1), with_a_cull(cull), 2, control="h")
    assert row(result.policies, "unharvested").details == ("s 0" if cull == "s*y" else "g 0")


@pytest.mark.parametrize("cull", BRIEF_OR_REMOTE[:4])
def test_a_brief_or_remote_bycatch_is_part_of_the_stock(cull):
    policies = {"a": {"rule": "threshold", "rate": 0.1, "limit": 1}}
    result = assess(policies, with_a_cull(f"h*{cull}"), 2, control="h")
    assert "the stock is x + y" in str(result.findings)
