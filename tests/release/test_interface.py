"""The Python names, flags, exit codes and keys that ppsens 0.1.0 documented."""

import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import ppsens

KEYS = yaml.safe_load((Path(__file__).parent / "v0.1.0" / "keys.yaml").read_text("utf-8"))
DECAY = {"initial": {"x": 1}, "parameters": {"r": 1}, "equations": {"x": "-r*x"}}
TINY = ["study=equilibria", "study.starts=20", "report=false"]
SIGNATURES = {
    "run": "(study=None, *overrides, out=None)",
    "load": "(folder)",
    "Model": "(spec=None, /, **keys)",
    "simulate": (
        "(model, inputs=None, *, end=None, times=(), window=None, fate=False, solver=None, "
        "parallel=None)"
    ),
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_public_name_keeps_its_arguments(name):
    assert name in ppsens.__all__
    signature = inspect.signature(getattr(ppsens, name))
    bare = [item.replace(annotation=item.empty) for item in signature.parameters.values()]
    assert str(inspect.Signature(bare)) == SIGNATURES[name]


def test_a_result_has_its_attributes():
    result = ppsens.run(*TINY, out="here")
    assert isinstance(result.equilibria, pd.DataFrame)
    assert result.tables["equilibria"].equals(result.equilibria)
    assert result.kind == result.config["study"]["kind"] == "equilibria"
    assert result.findings == result.manifest["findings"]
    assert result.warnings == result.manifest["warnings"]
    assert result.path == Path("here").absolute()
    assert "<table" in result._repr_html_()
    documented = "format status study versions seed counts timings notices methods tables files"
    assert set(documented.split()) <= set(result.manifest)
    assert result.manifest["format"] == 1


def test_run_takes_a_mapping_with_a_model_or_a_function_and_writes_nothing():
    study = {"uncertain": {"r": [0.5, 1]}, "time": {"end": 1}, "study": {"kind": "prcc", "n": 32}}
    for model in (DECAY, ppsens.Model(DECAY)):
        assert ppsens.run({**study, "model": model}).path is None
    assert len(ppsens.run({**study, "model": lambda r: r**2}, "seed=2").indices) == 1
    assert not list(Path().iterdir())


def test_bad_input_raises_a_value_error():
    with pytest.raises(ValueError, match=r"study\.nn"):
        ppsens.run("study.nn=1")


def test_simulate_gives_its_arrays():
    rates = np.array([1.0, 2.0])
    runs = ppsens.simulate(
        ppsens.Model(**DECAY, harvest="r*x"),
        {"r": rates},
        times=[0, 0.5, 1],
        window=(0, 1),
        fate=True,
        solver={"method": "rk45", "rtol": 1e-10},
        parallel={"workers": 1},
    )
    assert runs.states == ("x",)
    assert list(runs.t) == [0, 0.5, 1]
    assert list(runs.status) == ["ok", "ok"]
    assert runs.outcome.shape == runs.regime.shape == (2,)
    np.testing.assert_allclose(runs.trajectory[:, :, 0], np.exp(-np.outer(rates, runs.t)), 1e-7)
    np.testing.assert_allclose(runs.final[:, 0], np.exp(-rates), 1e-7)
    np.testing.assert_allclose(runs.min, runs.final, 1e-7)
    np.testing.assert_allclose(runs.max, 1)
    np.testing.assert_allclose(runs.catch, 1 - np.exp(-rates), 1e-7)
    np.testing.assert_allclose(runs.mean[:, 0], runs.catch / rates, 1e-7)


def test_a_model_takes_every_key():
    model = ppsens.Model(
        name="pair",
        description="Two species and a season",
        citation="None",
        initial={"x": 1, "y": 1, "z": 0},
        parameters={"h": 0.1},
        definitions={"food": "x*y"},
        schedules={"season": {"period": 2, "steps": [[0, 1], [1, 0]]}},
        equations={"x": "x - food - h*x", "y": "food - y", "z": "season - z"},
        roles={"prey": ["x"], "predator": ["y"]},
        harvest="h*x",
        signed=["z"],
        labels={"x": "prey"},
        units={"h": "1/day"},
        ranges={"h": [0, None]},
    )
    assert model.states == ("x", "y", "z")
    assert model.parameters == {"h": 0.1}


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_help_lists_every_option(command, flag):
    code, text, _ = command(flag)
    assert code == 0
    for group in ("model", "study", "solver", "experiment"):
        assert set(KEYS["options"][group]) <= set(text.split())


def test_the_module_is_the_command():
    done = subprocess.run([sys.executable, "-m", "ppsens", "--version"], capture_output=True)
    assert (done.returncode, done.stdout.decode().strip()) == (0, f"ppsens {ppsens.__version__}")


def test_new_writes_a_file_that_check_reads(command):
    assert command("--new", "cannibal_refuge", "mine.yaml")[0] == 0
    assert command("--check", "mine.yaml")[0] == 0
    assert [path.name for path in Path().iterdir()] == ["mine.yaml"]


@pytest.mark.parametrize("flag", ["-m", "--multirun"])
def test_a_sweep_has_a_folder_for_each_job(command, flag):
    assert command(flag, *TINY, "model.parameters.b=0.4,0.5", "out=both")[0] == 0
    assert ppsens.load("both/1").config["model"]["parameters"]["b"] == 0.5


def test_exit_codes_and_streams(command, monkeypatch):
    code, tables, notes = command(*TINY, "model.parameters.mu=0.2")
    assert code == 0
    assert "stable" in tables
    assert "note: mu is pinned" in notes
    assert len(list(Path("results/runs").iterdir())) == 1

    code, tables, error = command("study.nn=1")
    assert (code, tables) == (2, "")
    assert error.startswith("error: ")

    def full_disk(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", full_disk)
    assert command(*TINY)[0] == 1


@pytest.mark.parametrize("kind", KEYS["study"])
def test_every_key_is_accepted_and_keeps_its_default(release, command, kind):
    section = dict(KEYS["study"][kind])
    base = {"model": "cannibal_refuge", "study": {"kind": kind}}
    if kind == "calibrate":
        section["data"] = str(release / "studies" / "counts.csv")
        section["observe"] = {"N": "count"}
        base["study"] |= {key: section[key] for key in ("data", "observe")}
    # The built-in model brings its own `uncertain` and `time.end`.
    spelled_out = {**KEYS["shared"], **base, "study": section, "time": {"window": None}}
    del spelled_out["uncertain"]
    Path("short.yaml").write_text(yaml.safe_dump(base))
    Path("long.yaml").write_text(yaml.safe_dump(spelled_out))
    code, preview, _ = command("--check", "long.yaml")
    assert code == 0
    assert preview == command("--check", "short.yaml")[1]


@pytest.mark.parametrize("group", ["model", "solver", "parallel", "experiment"])
def test_every_packaged_option_is_accepted(command, group):
    for option in KEYS["options"][group]:
        assert command("--check", f"{group}={option}")[0] == 0, option
