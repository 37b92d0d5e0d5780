"""Overrides on the command line, good and bad."""

import re
from pathlib import Path

import pytest

from ppsens import runner
from ppsens.config import overrides


def job(study=None, *texts):
    return runner.prepare(study, overrides.parse(texts))


def test_overrides_take_greek_names_and_formulas():
    model = {"initial": {"x": 1}, "parameters": {"μ": 1}, "equations": {"x": "-μ*x"}}
    texts = ("model.parameters.μ=2", "model.equations.x=-min(μ, 3)*x", "outputs=[log(x_final)]")
    config = job({"model": model}, "study=simulate", *texts).config
    assert config["model"]["parameters"] == {"μ": 2}
    assert config["model"]["equations"] == {"x": "-min(μ, 3)*x"}
    assert config["outputs"] == ["log(x_final)"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sede=1", "Did you mean 'seed'"),
        ("+sede=1", "Did you mean 'seed'"),
        ("study.tolerence=0.1", "Did you mean 'study.tolerance'"),
        ("mu=0.3", "Did you mean 'model.parameters.mu'"),
        ("n=64", "Did you mean 'study.n'"),
        ("model.parameters.sigmma=0.3", "Did you mean 'sigma'"),
        ("uncertain.sigmma=[0,1]", "Did you mean 'sigma'"),
        ("model=canibal_refuge", "Did you mean 'cannibal_refuge'"),
        ("study=sobel", "Did you mean 'sobol'"),
        ("solver.method=rk5", "Did you mean 'rk4"),
        ("outputs=[N_finall]", "Did you mean 'N_final'"),
        ("outputs=[N]", "Use N_final"),
        ("study.n=many", "must be a number; got 'many'"),
        ("study.n=-4", "must be between"),
        ("study.n=1e12", "at most 10,000,000,000 runs"),
        ("seed=0,5", "Add -m"),
        ("seed=range(1,1)", "the sweep has no values"),
        ("seed.x=1", "has no parts"),
        ("uncertain.mu=[0.5,0.1]", "Swap them"),
        ("uncertain.mu=0.5", "must be a range or a distribution"),
        ("uncertain.sigma=[0,2]", "between 0 and 1.*Set high: 1"),
        ("uncertain.mu={dist:normal,mean:0.3,sd:0.1}", "Set low: 0"),
        ("time.window=[0,500]", "between 0 and time.end"),
        ("model.parameters.sigma=2", "between 0 and 1"),
        ("report=maybe", "true or false"),
        ("missing.yaml", "no such file"),
        ("--multirum", "Did you mean '--multirun'"),
    ],
)
def test_bad_input_exits_2_with_the_fix_and_writes_nothing(command, text, message):
    code, out, err = command(text)
    assert code == 2
    assert out == ""
    assert re.search(message, err)
    assert not list(Path().iterdir())
