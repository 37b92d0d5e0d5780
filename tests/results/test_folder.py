"""Writing a folder: whose files may be replaced, and resuming."""

import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import ppsens
from ppsens.errors import InputError
from ppsens.results.folder import Folder, claim

SMALL = ("study.n=256", "report=false")


def assert_same(first, second):
    assert list(first.tables) == list(second.tables)
    for name in first.tables:
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], check_exact=True)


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
    assert code == 2
    assert "overwrite=true" in err
    assert command("study=simulate", "report=false", "out=a", "overwrite=true")[0] == 0
    assert Path("a/notes.txt").read_text() == "mine"
    assert not Path("a/sobol.csv").exists()
    assert not Path("a/.partial").exists()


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
    assert code == 1
    assert "No space left" in err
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
