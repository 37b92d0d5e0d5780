"""Nothing of the user's is lost, and nothing stale or cut short passes for a result."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import ppsens
from ppsens.errors import InputError

TINY = ("study=outcomes", "study.n=32", "study.conditions=false", "report=false")


def write(name, text="mine"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def listing(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.parametrize("name", ["summary.csv", "config.yaml", "manifest.json"])
def test_overwrite_spares_a_file_that_ppsens_did_not_write(name):
    write(f"a/{name}", '{"format": 1, "status": "complete"}')
    with pytest.raises(InputError, match=name):
        ppsens.run(*TINY, "overwrite=true", out="a")
    assert json.loads(Path("a", name).read_text()) == {"format": 1, "status": "complete"}
    Path("a", name).rename("moved")
    assert ppsens.run(*TINY, out="a").outcomes["count"].sum() == 32


@pytest.mark.parametrize("has_checksums", [True, False])
def test_a_config_that_the_user_has_commented_is_theirs(has_checksums):
    manifest = ppsens.run(*TINY, out="a").manifest
    if not has_checksums:  # as version 0.1.0 wrote it
        del manifest["checksums"]
        Path("a/manifest.json").write_text(json.dumps(manifest))
    written = Path("a/config.yaml").read_text()
    write("a/config.yaml", f"# why\n{written}")
    with pytest.raises(InputError, match=r"config\.yaml has been changed"):
        ppsens.run("a/config.yaml", "overwrite=true", out="a")
    assert Path("a/config.yaml").read_text().startswith("# why")
    write("a/config.yaml", written)
    assert ppsens.run("a/config.yaml", "seed=2", "overwrite=true", out="a").config["seed"] == 2


def test_an_edited_table_is_not_removed_as_stale(caplog):
    ppsens.run(*TINY, out="a")
    write("a/regional.csv")
    ppsens.run("study=equilibria", "study.starts=20", "report=false", "overwrite=true", out="a")
    assert Path("a/regional.csv").read_text() == "mine" and "was kept" in caplog.text
    assert not Path("a/outcomes.csv").exists()


@pytest.mark.parametrize(
    "name", [".partial", ".partial/notes.txt", ".partial/stage/notes.txt", ".manifest.json"]
)
def test_hidden_files_of_the_user(name):
    write(f"a/{name}")
    ppsens.run(*TINY, out="a")
    assert Path("a", name).read_text() == "mine"
    assert [own for own in listing("a") if own.startswith(".")] == [Path(name).parts[0]]


def test_a_study_does_not_replace_the_run_that_it_reads():
    ppsens.run(*TINY, out="a")
    with pytest.raises(InputError, match="would replace"):
        ppsens.run(*TINY, "draws=a/runs.parquet", "overwrite=true", out="a")


def test_a_shorter_sweep_leaves_no_stale_jobs(command):
    assert command("-m", *TINY, "seed=1,2,3,4", "out=a")[0] == 0
    write("a/3/notes.txt")
    assert command("-m", *TINY, "seed=5,-1", "out=a", "overwrite=true")[0] == 2
    assert listing("a") == ["0", "3", "config.yaml", "manifest.json", "multirun.csv"]
    assert listing("a/3") == ["notes.txt"]
    assert command("-m", *TINY, "seed=5,6", "out=a")[0] == 0
    ppsens.run(*TINY, "overwrite=true", out="a")
    assert not Path("a/0").exists()


def test_a_study_that_is_refused_midway_does_not_block_its_correction(command):
    keys = ("study=prcc", "study.n=64", "study.conditions=false", "report=false", "out=a")
    code, _, error = command(*keys, "outputs.kept=mu<0", "study.given=kept")
    assert code == 2 and "study.given" in error
    assert not Path("a").exists()
    assert command(*keys)[0] == 0


def test_load_notices_a_table_that_was_cut_short(caplog):
    ppsens.run(*TINY, out="a")
    whole = Path("a/summary.csv").read_bytes()
    for cut in (whole[:-2], whole[: whole.rindex(b"\n", 0, -1) + 1]):
        Path("a/summary.csv").write_bytes(cut)
        with pytest.raises(InputError, match=r"summary\.csv has"):
            ppsens.load("a")
    Path("a/summary.csv").write_bytes(whole.replace(b"\n", b"\r\n"))
    assert len(ppsens.load("a").summary) == 4 and "has been changed" in caplog.text
    Path("a/runs.parquet").write_bytes(Path("a/runs.parquet").read_bytes()[:-9])
    with pytest.raises(InputError, match=r"runs\.parquet has been cut short"):
        ppsens.load("a")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere paths do not follow the locale")
def test_accents_in_an_ascii_locale():
    Path("s.yaml").write_text("out: résultats/été\nreport: false", "utf-8")
    script = (
        "import sys, ppsens; from ppsens.cli import main; keys = sys.argv[2:]\n"
        "assert main(['s.yaml', *keys]) == main([*keys, 'out=' + sys.argv[1]]) == 0\n"
        "assert len(ppsens.load(sys.argv[1]).runs) == 32"
    )
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    subprocess.run([sys.executable, "-c", script, "lièvre", *TINY[:-1]], env=ascii_only, check=True)
    assert len(ppsens.load("résultats/été").runs) == 32
    assert "lièvre/config.yaml" in Path("lièvre/report.html").read_text("utf-8")
