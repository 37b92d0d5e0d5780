"""Laying files and overrides over the packaged defaults."""

import pytest
from reference import LOGISTIC

from ppsens import runner
from ppsens.config import overrides, packaged
from ppsens.engine.backends import Parallel
from ppsens.engine.solver import Solver, SolverKeys


def job(study=None, *texts):
    return runner.prepare(study, overrides.parse(texts))


def test_a_files_model_and_uncertain_replace_the_default_ones():
    config = job({"model": LOGISTIC, "uncertain": {"r": [1, 2]}}).config
    assert config["model"] == LOGISTIC
    assert config["uncertain"] == {"r": [1, 2]}
    assert config["time"]["end"] == 100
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
    assert config["study"]["kind"] == "outcomes"
    assert config["study"]["n"] == 64


def test_python_and_yaml_defaults_agree():
    config = packaged.compose()
    assert SolverKeys.read(config["solver"]).in_force() == Solver()
    assert Parallel.read(config["parallel"]) == Parallel()


def test_it_runs_inside_another_hydra_application():
    import hydra

    with hydra.initialize_config_module("ppsens.conf", version_base="1.3"):
        packaged._compose.cache_clear()
        assert job().config["seed"] == hydra.compose("config").seed
