"""The built package, and work on a cluster."""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import ppsens
from ppsens.config import packaged

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_every_file_and_runs_from_an_empty_folder(tmp_path):
    for name in ("ppsens", "conf"):
        shutil.copytree(ROOT / name, f"source/{name}", ignore=shutil.ignore_patterns("__pycache__"))
    expected = {
        p.as_posix().removeprefix("source/") for p in Path("source").rglob("*") if p.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, "source")
    subprocess.run(
        [sys.executable, "-m", "build", "-n", "-o", "dist", "source"],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        installed = {re.sub("^conf/", "ppsens/conf/", name) for name in expected}
        assert installed <= set(wheel.namelist())
        wheel.extractall("site")
    Path("empty").mkdir()
    script = "import ppsens; print(ppsens.__file__, ppsens.run('study.n=64', out='a').findings[0])"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd="empty", env=environment, text=True
    )
    assert printed.startswith(str(tmp_path / "site"))
    assert Path("empty/a/report.html").exists()


def test_a_clone_uses_its_own_configuration_whatever_is_installed(tmp_path):
    """Python started in a clone imports its ppsens/, which has no conf/ inside."""
    clone = tmp_path / "my clone"
    for name in ("ppsens", "conf"):
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
    defaults = clone / "conf" / "config.yaml"
    changed = re.sub(r"(?m)^seed: \d+", "seed: 4321", defaults.read_text("utf-8"))
    defaults.write_text(changed, "utf-8")
    script = (
        "import sys\n"
        "sys.modules['ppsens.conf'] = None  # or an editable install would supply one\n"
        "from ppsens.config import packaged\n"
        "print(packaged.compose()['seed'], packaged.file('study', 'sobol'))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=clone, text=True)
    assert printed.strip() == f"4321 {clone.resolve() / 'conf' / 'study' / 'sobol.yaml'}"


UNCHECKED = "study.conditions=false"  # study=outcomes makes the same check
SMALL = ("study.n=32", UNCHECKED)
SIZES = {
    "regimes": ["study.points=6"],
    "bifurcation": ["study.points=5"],
    "yield_curve": ["study.points=9"],
    "equilibria": ["study.starts=50"],
    "fast": ["study.repeats=2", "study.n=129", UNCHECKED],
    **dict.fromkeys(("delta", "morris", "pawn", "prcc", "shapley", "sobol"), SMALL),
    "risk": ["study.n=32", "study.safe_limit=false", "study.explain=false"],
}
NOT_APPLICABLE = {
    ("lomax_poaching", "equilibria"): "depend on t",
    ("lomax_poaching", "bifurcation"): "depend on t",
    ("leslie_gower", "risk"): "no harvest",
    ("leslie_gower", "yield_curve"): "needs it",
}


@pytest.mark.parametrize("model", packaged.options("model"))
def test_every_model_runs_every_study_that_applies(model, command):
    for kind in sorted({*packaged.options("study")} - {"calibrate", "compare"}):
        arguments = [
            f"model={model}",
            f"study={kind}",
            *SIZES.get(kind, ["study.n=32"]),
            "report=false",
        ]
        code, out, err = command(*arguments, f"out={kind}")
        if (model, kind) in NOT_APPLICABLE:
            assert code == 2
            assert NOT_APPLICABLE[model, kind] in err
        else:
            assert code == 0 and "Findings" in out, (kind, err)
            assert ppsens.load(kind).manifest["counts"].get("failed", 0) == 0, kind


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_with_a_worker_killed_midway(tmp_path):
    from distributed import LocalCluster

    study = ("study.n=32768", "report=false")
    expected = ppsens.run(*study)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        launch = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        launch += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = []
        for name in "ab":  # each in a folder of its own, as on a machine with no shared disk
            Path(name).mkdir()
            own = os.environ | {"PPSENS_CACHE": str(tmp_path / name)}
            workers.append(subprocess.Popen(launch, cwd=name, env=own, stderr=subprocess.DEVNULL))
        finished = threading.Event()

        def kill_one():
            while not (finished.is_set() or Path("out/.partial/chunks/0-2.npz").exists()):
                time.sleep(0.005)
            if not finished.is_set():
                workers[0].kill()

        killer = threading.Thread(target=kill_one)
        try:
            cluster.wait_for_workers(2, timeout=120)
            killer.start()
            found = ppsens.run(
                *study, "parallel=dask", f"parallel.address={cluster.scheduler_address}", out="out"
            )
            assert workers[0].wait(10) == -signal.SIGKILL
        finally:
            finished.set()
            for worker in workers:
                worker.kill()
                worker.wait()
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table, check_exact=True)
