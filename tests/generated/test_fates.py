"""The quick part of `python -m benchmarks fates`."""

import numpy as np
import pytest
import yaml

import ppsens
from benchmarks import fates
from benchmarks.zoo import exact, samples, shapes
from benchmarks.zoo.product import Said
from benchmarks.zoo.reference import Answer
from benchmarks.zoo.score import Mark, check, describe, mark

SEED = 2  # not the benchmark's, so that the two try different models
FEW = samples.Size(random=3, boundaries=1)
NUMBERS = (0, 2, 3, 4, 5, 7, 11, 13, 15, 17, 25, 28)


def accepted(batch):
    marks = {Mark.RIGHT, Mark.UNCLEAR, Mark.BOTH_UNSURE}
    # The truth is that of the model without noise. Real noise may leave a run open, never wrong.
    return marks | {Mark.UNDETERMINED} if batch.label == "risk with noise of 1e-4" else marks


def faults(batches):
    return [
        f"{batch.label}, run {position}: {describe(run, batch.study.web.states)}"
        for batch in batches
        for position, run in enumerate(check(batch))
        if run.mark not in accepted(batch)
    ]


@pytest.mark.parametrize("number", NUMBERS, ids=lambda i: f"{i} {shapes.shape_of(i)}")
def test_generated_models(number):
    batches = samples.batches(SEED, number, FEW, FEW)
    assert np.mean([run.truth.sure for batch in batches for run in batch.samples]) > 0.8
    assert faults(batches) == []


@pytest.mark.parametrize("number", range(len(exact.RULES)), ids=lambda i: exact.RULES[i].__name__)
def test_exact_rules(number):
    assert faults(exact.batches(SEED, number, runs=8)) == []


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        (Said({("x",): True, ("y",): False, ("x", "y"): True}, regime="cycle"), Mark.RIGHT),
        (Said({("x",): True, ("y",): True}), Mark.WRONG),
        (Said({("x", "y"): False}), Mark.WRONG),
        (Said({("x",): False}, "undetermined"), Mark.WRONG),
        (Said({}, "unbounded"), Mark.WRONG),
        (Said({("x",): True}, "undetermined"), Mark.UNDETERMINED),
        (Said({}, "failed"), Mark.FAILED),
        (Said({("x",): True, ("y",): False}, regime="steady"), Mark.WRONG_REGIME),
    ],
)
def test_marking(said, expected):
    assert mark(said, Answer((True, False), True, "cycle"), ["x", "y"]) is expected


@pytest.mark.parametrize(("sample", "lost"), [(0, 1), (1, 0)])
def test_a_run_written_as_a_study_file_has_the_same_fate(sample, lost):
    # The first rule is a predator's invasion. Even samples have too high a death rate.
    risk = ppsens.run(yaml.safe_load(fates.study_file(SEED, f"rule/0/0/{sample}"))).risk
    assert risk.set_index(["policy", "population"]).p_extinct["tried", "y"] == lost
    cases = ppsens.run(yaml.safe_load(fates.study_file(SEED, f"rule/0/2/{sample}"))).cases
    assert list(cases.outcome) == ["some_extinct" if lost else "coexistence"]
