"""What a run gives back and saves, and how it repeats."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from reference import LOGISTIC

import ppsens
from ppsens.errors import InputError
from ppsens.inputs import yamlio

SMALL = ("study.n=256", "report=false")


def assert_same(first, second):
    assert list(first.tables) == list(second.tables)
    for name in first.tables:
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], check_exact=True)


def test_the_command_with_no_arguments(command):
    code, out, _ = command()
    [folder] = Path("results/runs").iterdir()
    assert code == 0
    assert "N_final depends most on mu" in out
    assert "predator_extinct" in out
    names = {
        "sobol.csv",
        "sobol_pairs.csv",
        "summary.csv",
        "outcomes.csv",
        "runs.parquet",
        "config.yaml",
    }
    assert names <= {path.name for path in folder.iterdir()}
    columns = "output parameter S1 S1_low S1_high ST ST_low ST_high note"
    assert list(pd.read_csv(folder / "sobol.csv"))[:9] == columns.split()
    manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
    assert manifest["format"] == 1
    assert manifest["status"] == "complete"
    assert manifest["counts"]["runs"] == 131072
    page = (folder / "report.html").read_text("utf-8")
    assert page.count('src="data:image/png') == len(list(folder.glob("figures/*.svg"))) == 3
    assert "http" not in page.replace("http-equiv", "").split("base64")[0]


def test_python_writes_only_when_asked_and_load_gives_the_same_back():
    in_memory = ppsens.run(None, *SMALL)
    assert not list(Path().iterdir())
    written = ppsens.run(None, *SMALL, "out=a")
    loaded = ppsens.load("a")
    assert_same(in_memory, loaded)
    assert loaded.config == written.config
    assert loaded.manifest == written.manifest
    shutil.rmtree("a")
    assert_same(written, loaded)
    assert sorted(ppsens.__all__) == ["Model", "load", "run", "simulate"]


@pytest.mark.parametrize(
    "change", [(), ("parallel.workers=1", "parallel.chunk=37"), ("parallel.backend=processes",)]
)
def test_a_run_repeats_from_its_config_with_identical_numbers(change):
    first = ppsens.run(None, *SMALL, "seed=5", "model.parameters.c3=0.1", "study.times=3", out="a")
    assert_same(first, ppsens.run("a/config.yaml", *change, out="b"))


def test_a_study_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"needs about [\d,.]+ GB.*keep_runs=false"):
        ppsens.run(None, "study.n=1073741824", "study.keep_runs=true")


def test_rows_need_not_be_kept():
    kept = ppsens.run(None, *SMALL, "study.keep_runs=true")
    dropped = ppsens.run(None, *SMALL, "study.keep_runs=false")
    del kept.tables.sources["runs"]
    assert_same(kept, dropped)


def test_a_newer_format_is_refused():
    ppsens.run(None, *SMALL, out="a")
    manifest = Path("a/manifest.json")
    manifest.write_text(manifest.read_text("utf-8").replace('"format": 1', '"format": 99'), "utf-8")
    with pytest.raises(InputError, match="Upgrade"):
        ppsens.load("a")


def test_users_text_stays_text():
    nasty = ["<script>alert(1)</script>", "=1+1", r"$\bad$"]
    study = {
        "model": LOGISTIC | {"name": nasty[0], "labels": dict(zip("xrK", nasty, strict=True))},
        "uncertain": {"r": {"low": 1, "high": 2, "group": nasty[1]}, "K": [5, 9]},
        "time": {"end": 2},
        "outputs": dict.fromkeys([*nasty, "../x", "'=quoted", "NA"], "x_final"),
    }
    result = ppsens.run(study, "study.n=64", out="a")
    assert "<script" not in Path("a/report.html").read_text("utf-8")
    assert "<script" not in result._repr_html_()
    assert not any(
        cell.startswith("=")
        for line in Path("a/sobol.csv").read_text().splitlines()
        for cell in line.split(",")
    )
    assert {path.stem for path in Path("a/figures").iterdir()} == {"sobol", "outcome_map", "bands"}
    assert_same(result, ppsens.load("a"))
    assert yamlio.read(Path("a/config.yaml")).data["outputs"] == study["outputs"]


def test_help_is_one_screen_and_imports_nothing_heavy():
    script = "import sys; from ppsens.cli import main; main(['--help']); print(*sys.modules)"
    *lines, modules = subprocess.check_output(
        [sys.executable, "-c", script], text=True
    ).splitlines()
    assert len(lines) <= 32
    assert "cannibal_refuge" in "".join(lines)
    assert not {"numba", "pandas", "scipy", "SALib", "matplotlib"} & set(modules.split())


def test_a_result_shows_itself_in_a_notebook_even_after_pickling():
    result = ppsens.run("study=equilibria", "study.starts=20")
    assert "<table" in pickle.loads(pickle.dumps(result))._repr_html_()
