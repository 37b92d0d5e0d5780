"""Sweeps."""

import pandas as pd
import pytest

import ppsens
from ppsens import runner

SMALL = ("study.n=256", "report=false")


def test_multirun(command):
    code, out, _ = command("-m", "model.parameters.b=0.4,0.5", "study=outcomes", *SMALL, "out=m")
    table = ppsens.load("m").multirun
    assert code == 0
    assert "P(all_extinct)" in out
    assert table["P(all_extinct)"].tolist() == pytest.approx([1 / 3, 1 / 6], abs=0.02)
    assert ppsens.load("m/1").config["model"]["parameters"]["b"] == 0.5


def test_a_failing_job_spares_the_others(command, monkeypatch):
    execute = runner.execute
    monkeypatch.setattr(
        runner, "execute", lambda job: 1 / 0 if job.problem.seed == 2 else execute(job)
    )
    assert command("-m", "seed=-1,2,3", *SMALL, "out=m")[0] == 1
    assert pd.read_csv("m/multirun.csv").status.tolist() == ["bad_input", "failed", "complete"]
