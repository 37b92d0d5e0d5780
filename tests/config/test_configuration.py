from pathlib import Path

import pytest
import yaml
from reference import LOGISTIC

from ppsens import runner
from ppsens.config import overrides, packaged
from ppsens.engine.backends import Parallel
from ppsens.engine.solver import Solver, SolverKeys
from ppsens.errors import InputError

STUDY = """\
model:
  initial: {NO: 1, on: 2}
  parameters:
    r: 1e-3
  equations:
    NO: −r × NO²
    on: r*NO
  labels: {r: café}
uncertain:
  r: [1e-3, 2e-3]
"""


def job(study=None, *texts):
    return runner.prepare(study, overrides.parse(texts))


def test_a_files_model_and_uncertain_replace_the_default_ones():
    config = job({"model": LOGISTIC, "uncertain": {"r": [1, 2]}}).config
    assert (config["model"], config["uncertain"], config["time"]["end"]) == (
        LOGISTIC,
        {"r": [1, 2]},
        100,
    )
    assert job({"uncertain": {"b": [1, 2]}}).problem.space.names == ("b",)
    assert job(None, "uncertain.b=[1,2]", "~uncertain.c3").problem.space.names == (
        "mu",
        "sigma",
        "b",
    )


@pytest.mark.parametrize(
    "arguments",
    [
        (None, "model.parameters.mu=0.3"),
        ({"model": {"base": "cannibal_refuge", "parameters": {"mu": 0.3}}},),
    ],
)
def test_a_value_pins_an_uncertain_parameter(arguments):
    found = job(*arguments)
    assert found.problem.space.names == ("c3", "sigma")
    assert found.problem.model.parameters["mu"] == 0.3
    assert "mu is pinned at 0.3" in found.notices[0]


def test_a_file_that_gives_a_value_and_a_range_means_the_range():
    study = {
        "model": {"base": "cannibal_refuge", "parameters": {"mu": 0.3}},
        "uncertain": {"mu": [0, 1]},
    }
    assert job(study).problem.space.names == ("mu",)


def test_changing_the_kind_keeps_shared_keys():
    config = job({"study": {"kind": "sobol", "n": 64, "tolerance": 0.1}}, "study=outcomes").config
    assert (config["study"]["kind"], config["study"]["n"]) == ("outcomes", 64)


def test_overrides_take_greek_names_and_formulas():
    model = {"initial": {"x": 1}, "parameters": {"μ": 1}, "equations": {"x": "-μ*x"}}
    texts = ("model.parameters.μ=2", "model.equations.x=-min(μ, 3)*x", "outputs=[log(x_final)]")
    config = job({"model": model}, "study=simulate", *texts).config
    assert config["model"]["parameters"] == {"μ": 2}
    assert (config["model"]["equations"], config["outputs"]) == (
        {"x": "-min(μ, 3)*x"},
        ["log(x_final)"],
    )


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
    assert (code, out) == (2, "")
    with pytest.raises(InputError, match=message):
        raise InputError(err)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "data",
    [
        STUDY.encode(),
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.encode("utf-16-be"),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.replace("  ", "\t").replace(": ", ":\t").encode(),
        STUDY.replace("  ", "\xa0\xa0").encode(),
        STUDY.replace("−", "-").encode("cp1252"),
    ],
)
def test_study_files_as_people_save_them(data):
    Path("s.yaml").write_bytes(data)
    problem = job("s.yaml").problem
    assert (problem.model.states, problem.model.parameters) == (("NO", "on"), {"r": 0.001})
    assert (problem.model.labels, problem.space.distributions[0].support) == (
        {"r": "café"},
        (0.001, 0.002),
    )


BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(25)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY.replace("r: 1e-3", "r: 0,001"), "line 4.*decimal point"),
        (STUDY.replace("NO: 1,", "NO: 1,5,"), "line 2.*decimal point"),
        (STUDY.replace("[1e-3, 2e-3]", "[0,1, 0,2]"), "line 10.*decimal points"),
        (STUDY + "  r: [1, 2]\n", "line 11.*twice.*line 10"),
        (STUDY.replace("r*NO", "2NO"), r"line 7.*Add \*"),
        (STUDY.replace("  labels", "  lables"), "line 8.*Did you mean 'labels'"),
        (STUDY + "sede: 1\n", "line 11.*Did you mean 'seed'"),
        (STUDY.replace("    on", "\ton"), "line 7.*tabs and spaces"),
        (STUDY.replace("on: 2}", "on: 2"), "line 3.*starts on line 2"),
        ("seed: !!python/object/apply:os.getpid []", "plain data"),
        ("seed: ${oc.env:HOME}", r"must be a number; got '\$\{oc.env:HOME\}'"),
        ("model: {parameters: {mu: 1}}", "base: NAME"),
        ("seed: &a [*a]", "contain themselves"),
        (BOMB, "aliases"),
        ("seed: " + "[" * 5000, "deeper than"),
        ("#" * 2**21, "larger than the limit"),
        ("- a\n- b", "holds keys such as"),
        ("\0\1\2\3binary", "not a text file"),
    ],
    ids=lambda value: value[-24:],
)
def test_bad_study_files_give_the_line_and_the_cause(text, message):
    Path("s.yaml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        job("s.yaml")


def test_paths_are_taken_from_the_files_folder():
    Path("project").mkdir()
    Path("project/ranges.txt").write_text("b 0.4 0.6\n")
    Path("project/s.yaml").write_text("uncertain: ranges.txt\nout: here\n")
    found = job("project/s.yaml")
    assert (found.problem.space.names, found.out) == (("b",), Path("project/here").absolute())


def test_python_and_yaml_defaults_agree():
    config = packaged.compose()
    assert (SolverKeys.read(config["solver"]).in_force(), Parallel.read(config["parallel"])) == (
        Solver(),
        Parallel(),
    )


def test_it_runs_inside_another_hydra_application():
    import hydra

    with hydra.initialize_config_module("ppsens.conf", version_base="1.3"):
        packaged._compose.cache_clear()
        assert job().config["seed"] == hydra.compose("config").seed


@pytest.mark.parametrize("name", packaged.options("model"))
def test_a_starter_file_is_the_built_in_model(command, name):
    assert command("--new", name, "s.yaml")[0] == 0
    assert (
        yaml.safe_load(Path("s.yaml").read_text("utf-8"))["model"]
        == packaged.compose(model=name)["model"]
    )
    code, out, _ = command("--check", "s.yaml")
    assert code == 0 and "/dt = " in out and "runs" in out
    assert command("--new", name, "s.yaml")[0] == 2
    assert [path.name for path in Path().iterdir()] == ["s.yaml"]
