"""Notices for settings that a later choice drops, and silence where the user set nothing."""

import logging
from pathlib import Path

import pytest
from reference import LOGISTIC

import ppsens
from ppsens import runner
from ppsens.config import overrides, packaged
from ppsens.inputs import yamlio
from ppsens.studies import KINDS, study_module

OWN_MODEL = {"model": LOGISTIC, "uncertain": {"r": [1, 2]}}


def job(study=None, *texts):
    return runner.prepare(study, overrides.parse(texts))


def unused(study=None, *texts):
    return [notice for notice in job(study, *texts).notices if " not apply: " in notice]


@pytest.fixture
def draws():
    Path("draws.csv").write_text("r\n1\n2\n3\n")
    return "draws.csv"


def test_changing_the_kind_names_the_keys_that_it_drops():
    study = {"study": {"kind": "sobol", "n": 64, "tolerance": 0.1, "pairs": True, "times": 3}}
    assert unused(study, "study=outcomes") == [
        "study.times does not apply: study=outcomes takes the place of study=sobol."
    ]
    del study["study"]["pairs"]
    assert unused(study, "study=morris") == [
        "study.tolerance and study.times do not apply: study=morris takes the place of study=sobol."
    ]


def test_changing_the_model_names_what_was_set_for_the_old_one():
    study = {**OWN_MODEL, "outputs": ["x_min"], "draws": None, "seed": 3}
    [notice] = unused(study, "model=leslie_gower")
    assert notice.startswith("uncertain and outputs do not apply")


def test_of_draws_and_uncertain_the_one_that_is_dropped_is_named(draws):
    [notice] = unused(OWN_MODEL, f"draws={draws}", "study=outcomes")
    assert notice.startswith("uncertain does not apply")
    [notice] = unused({"model": LOGISTIC, "draws": draws}, "uncertain={r:[1,2]}")
    assert notice.startswith("draws does not apply")


def test_a_model_beside_given_data_is_named():
    Path("runs.csv").write_text("a,f\n" + "".join(f"{i},{i * i}\n" for i in range(30)))
    given = ("study=prcc", "study.data=runs.csv", "study.inputs=[a]")
    assert unused(None, *given) == []
    assert unused(job(None, *given).config, "study.data=runs.csv") == []
    for study in ({"model": "leslie_gower"}, {"model": LOGISTIC}, {"model": lambda a: a}):
        [notice] = unused(study, *given)
        assert notice.startswith("model does not apply")


def test_an_experiment_inside_an_experiment_is_named():
    Path("outer.yaml").write_text("experiment: luis_harvest\n")
    [notice] = unused(None, "experiment=outer.yaml")
    assert notice.startswith("experiment does not apply")


@pytest.mark.parametrize(
    ("texts", "key"),
    [
        ("study=yield_curve study.range=[0,0.4] model.parameters.mu=0.2", "model.parameters.mu"),
        ("study=simulate study.vary.b=[0.4,0.6] model.parameters.b=0.2", "model.parameters.b"),
        ("study=simulate study.vary.solver.dt=[0.1,0.2]", "study.vary.solver.dt"),
        ("study=simulate study.vary.rtol=[1e-6,1e-8] solver=rk4", "study.vary.rtol"),
        ("study.tolerance=0.1 study.n=256 study.max_n=64", "study.n"),
        ("model.schedules.b={steps:[[0,1]]} model.parameters.b=0.2", "model.parameters.b"),
    ],
)
def test_a_value_that_another_key_overrules_is_named(texts, key):
    [notice] = unused(None, *texts.split())
    assert notice.startswith(f"{key} does not apply")


def test_many_inputs_share_one_short_notice():
    names = [f"p{i}" for i in range(40)]
    model = {
        "initial": {"x": 1},
        "parameters": dict.fromkeys(names, 1),
        "equations": {"x": f"x*(1 - ({'+'.join(names)})*x)"},
    }
    study = {"model": model, "uncertain": {name: [0, 2] for name in names}}
    [notice] = unused(study, "study=simulate", "study.n=0")
    assert "uncertain.p4 and 35 more do not apply" in notice


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"calibrate"}))
def test_defaults_bring_no_notice_even_from_a_saved_config(kind):
    first = job(None, f"study={kind}")
    assert unused(None, f"study={kind}") == []
    assert unused(yamlio.parse(yamlio.dump(first.config), "config.yaml").data) == []


@pytest.mark.parametrize("name", packaged.options("experiment"))
def test_a_packaged_experiment_brings_no_notice(name):
    assert unused(None, f"experiment={name}") == []


def test_a_sweep_prints_a_notice_once_and_each_job_keeps_it(command):
    small = ("study=equilibria", "study.starts=20", "report=false", "out=both")
    _, _, notes = command("-m", *small, "seed=2,3")
    assert notes.count("seed does not apply") == 1
    assert "seed does not apply" in ppsens.load("both/1").manifest["notices"][0]


def test_simulate_on_arrays_names_solver_keys_that_do_not_apply(caplog):
    with caplog.at_level(logging.WARNING, "ppsens"):
        ppsens.simulate(ppsens.Model(LOGISTIC), end=1, solver={"dt": 0.1, "rtol": 1e-6})
    [message] = caplog.messages
    assert message.startswith("solver.dt does not apply")


def test_a_varied_method_takes_the_step_that_was_given():
    study = {
        "model": {"initial": {"x": 1}, "equations": {"x": "-x"}},
        "time": {"end": 1},
        "study": {"kind": "simulate", "vary": {"solver.method": ["auto", "euler"]}},
    }
    result = ppsens.run(study, "solver.dt=0.5")
    assert result.cases["x_final"][1] == pytest.approx((1 - 0.5) ** 2)
    assert result.manifest["notices"] == []


def test_a_study_may_choose_the_rtol_and_it_is_saved(monkeypatch):
    assert job().config["solver"]["rtol"] == 1e-9
    monkeypatch.setattr(study_module("sobol").Settings, "default_rtol", lambda section: 1e-6)
    chosen = job()
    assert chosen.problem.solver.rtol == chosen.config["solver"]["rtol"] == 1e-6
    assert job(None, "solver.rtol=1e-9").problem.solver.rtol == 1e-9
    assert unused(None, "solver=rk4") == []
