import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from reference import LOGISTIC

import ppsens
from ppsens import runner
from ppsens.errors import InputError
from ppsens.inputs import yamlio
from ppsens.results.folder import Folder, claim

SMALL = ("study.n=256", "report=false")


def assert_same(first, second):
    assert list(first.tables) == list(second.tables)
    for name in first.tables:
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], check_exact=True)


def test_the_command_with_no_arguments(command):
    code, out, _ = command()
    [folder] = Path("results/runs").iterdir()
    assert code == 0
    assert "N_final depends most on mu" in out and "predator_extinct" in out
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
    assert (manifest["format"], manifest["status"], manifest["counts"]["runs"]) == (
        1,
        "complete",
        131072,
    )
    page = (folder / "report.html").read_text("utf-8")
    assert page.count('src="data:image/png') == len(list(folder.glob("figures/*.svg"))) == 3
    assert "http" not in page.replace("http-equiv", "").split("base64")[0]


def test_python_writes_only_when_asked_and_load_gives_the_same_back():
    in_memory = ppsens.run(None, *SMALL)
    assert not list(Path().iterdir())
    written, loaded = ppsens.run(None, *SMALL, "out=a"), ppsens.load("a")
    assert_same(in_memory, loaded)
    assert (loaded.config, loaded.manifest) == (written.config, written.manifest)
    shutil.rmtree("a")
    assert_same(written, loaded)
    assert sorted(ppsens.__all__) == ["Model", "load", "run", "simulate"]


@pytest.mark.parametrize(
    "change", [(), ("parallel.workers=1", "parallel.chunk=37"), ("parallel.backend=processes",)]
)
def test_a_run_repeats_from_its_config_with_identical_numbers(change):
    first = ppsens.run(None, *SMALL, "seed=5", "model.parameters.c3=0.1", "study.times=3", out="a")
    assert_same(first, ppsens.run("a/config.yaml", *change, out="b"))


@pytest.mark.parametrize(
    "name", ["résultats", "run(1)", "~/x", "a,b", "a b", "1e3", "[x]", "${x}", "a=b"]
)
def test_out_is_taken_as_the_path(command, monkeypatch, tmp_path, name):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert command("study=simulate", "study.n=0", "report=false", f"out={name}")[0] == 0
    assert (Path(name).expanduser() / "trajectory.csv").exists()


def test_a_finished_run_is_replaced_only_on_request(command):
    ppsens.run(None, *SMALL, out="a")
    Path("a/notes.txt").write_text("mine")
    code, _, err = command(*SMALL, "out=a")
    assert code == 2 and "overwrite=true" in err
    assert command("study=simulate", "report=false", "out=a", "overwrite=true")[0] == 0
    assert Path("a/notes.txt").read_text() == "mine"
    assert not Path("a/sobol.csv").exists() and not Path("a/.partial").exists()


def test_files_that_are_not_ours_are_never_replaced():
    Path("sobol.csv").write_text("mine")
    with pytest.raises(InputError, match=r"sobol\.csv is there already"):
        ppsens.run(None, *SMALL, out=".")
    assert Path("sobol.csv").read_text() == "mine"


def test_a_full_disk_loses_nothing_and_the_run_resumes(command, monkeypatch):
    put = Folder.put

    def fills_up(self, key, arrays):
        if key == "0-9":
            raise OSError(28, "No space left on device")
        put(self, key, arrays)

    with monkeypatch.context() as patch:
        patch.setattr(Folder, "put", fills_up)
        code, _, err = command(*SMALL, "out=a")
    assert code == 1 and "No space left" in err
    with pytest.raises(InputError, match="not finished"):
        ppsens.load("a")
    with pytest.raises(InputError, match="other settings"):
        ppsens.run(None, *SMALL, "seed=2", out="a")
    Path("a/.partial/chunks/0-3.npz").write_bytes(b"torn")
    resumed = ppsens.run(None, *SMALL, "parallel.workers=1", out="a")
    assert "Resumed: 8 finished" in resumed.manifest["notices"][0]
    assert_same(resumed, ppsens.run(None, *SMALL))


def test_a_killed_run_resumes():
    arguments = ["study.n=65536", "report=false", "parallel.workers=1"]
    expected = ppsens.run(None, *arguments[:2])
    with subprocess.Popen([sys.executable, "-m", "ppsens", *arguments, "out=a"]) as process:
        while process.poll() is None and not Path("a/.partial/chunks/0-2.npz").exists():
            time.sleep(0.005)
        process.kill()
    resumed = ppsens.run(None, *arguments, out="a")
    assert "Resumed" in resumed.manifest["notices"][0]
    assert_same(resumed, expected)


def test_two_writers_cannot_share_a_folder():
    with claim(Path("a"), "x", "", False), pytest.raises(InputError, match="another process"):
        ppsens.run(None, *SMALL, "overwrite=true", out="a")


def test_a_study_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"needs about [\d,.]+ GB.*keep_runs=false"):
        ppsens.run(None, "study.n=1073741824", "study.keep_runs=true")


def test_rows_need_not_be_kept():
    kept, dropped = (
        ppsens.run(None, *SMALL, f"study.keep_runs={keep}") for keep in ("true", "false")
    )
    del kept.tables.sources["runs"]
    assert_same(kept, dropped)


def test_a_newer_format_is_refused():
    ppsens.run(None, *SMALL, out="a")
    manifest = Path("a/manifest.json")
    manifest.write_text(manifest.read_text("utf-8").replace('"format": 1', '"format": 99'), "utf-8")
    with pytest.raises(InputError, match="Upgrade"):
        ppsens.load("a")


def test_multirun(command):
    code, out, _ = command("-m", "model.parameters.b=0.4,0.5", "study=outcomes", *SMALL, "out=m")
    table = ppsens.load("m").multirun
    assert code == 0 and "P(all_extinct)" in out
    assert table["P(all_extinct)"].tolist() == pytest.approx([1 / 3, 1 / 6], abs=0.02)
    assert ppsens.load("m/1").config["model"]["parameters"]["b"] == 0.5


def test_a_failing_job_spares_the_others(command, monkeypatch):
    execute = runner.execute
    monkeypatch.setattr(
        runner, "execute", lambda job: 1 / 0 if job.problem.seed == 2 else execute(job)
    )
    assert command("-m", "seed=-1,2,3", *SMALL, "out=m")[0] == 1
    assert pd.read_csv("m/multirun.csv").status.tolist() == ["bad_input", "failed", "complete"]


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
    assert len(lines) <= 32 and "cannibal_refuge" in "".join(lines)
    assert not {"numba", "pandas", "scipy", "SALib", "matplotlib"} & set(modules.split())
