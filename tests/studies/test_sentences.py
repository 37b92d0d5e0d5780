"""Findings on null and symmetric cases, over many seeds: they must not narrate noise."""

import pytest

import ppsens

SEEDS = range(40)
MOST_FALSE = 3  # of those; a true rate of 2% passes 99 times in 100
CUBE = {name: [0, 1] for name in "abc"}
SIZES = {"sobol": 256, "shapley": 256, "first_order": 256, "prcc": 128, "morris": 16, "fast": 257}
SIZES |= {"pawn": 256, "delta": 128}


def symmetric_and_alone(a, b, c):
    return {"both": a * b + a + b, "alone": a}


@pytest.mark.parametrize("kind", SIZES)
def test_equal_inputs_have_no_leader_and_unused_ones_are_not_named(kind):
    config = {"model": symmetric_and_alone, "uncertain": CUBE, "parallel": {"workers": 1}}
    leads = named = 0
    for seed in SEEDS[:: 4 if kind in ("pawn", "delta") else 1]:
        keys = (f"study={kind}", f"study.n={SIZES[kind]}", f"seed={seed}")
        both, alone = ppsens.run(config, *keys).findings[:2]
        assert "depends most on a (" in alone
        leads += "most" in both
        named += "b (" in alone or "c (" in alone
    assert leads <= MOST_FALSE and named <= MOST_FALSE


def story(equation, seed=1):
    model = {"initial": {"x": 1}, "parameters": {"k": 0.1, "j": 0.1}, "equations": {"x": equation}}
    config = {"model": model, "uncertain": {"k": [0, 0.2], "j": [0, 0.2]}, "time": {"end": 30}}
    keys = ("study.n=1024", "study.times=30", "study.fate=false", f"seed={seed}")
    return next(own for own in ppsens.run(config, *keys).findings if own.startswith("Over time"))


def test_equal_inputs_do_not_take_turns_over_time():
    assert sum("most" in story("-(k + j)*x", seed) for seed in SEEDS) <= MOST_FALSE


def test_a_real_change_of_leader_is_told():
    """x = 1 + k*t + j*t^2/20, so j leads after t = 20."""
    assert story("k + j*t/10").startswith("Over time, x depends most on k from t=1 to 1")
    assert "then j from t=2" in story("k + j*t/10")


def test_a_bound_far_out_does_not_change_morris():
    def ranked(**bounds):
        b = {"dist": "normal", "mean": 10, "sd": 0.5, **bounds}
        uncertain = {"a": {"dist": "normal", "mean": 10, "sd": 1}, "b": b}
        return ppsens.run({"model": lambda a, b: a + b, "uncertain": uncertain}, "study=morris")

    bounded = ranked(low=0, high=20).indices.value
    assert bounded[0] == pytest.approx(2 * bounded[1], rel=0.02)
    assert bounded.tolist() == pytest.approx(ranked().indices.value.tolist())
