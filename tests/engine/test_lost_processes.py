"""A scheduler or a parent that is killed while its workers are busy."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from ppsens.engine.backends import Parallel
from ppsens.engine.parallel import Workers

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# The command's handling of errors, around tasks that are sure to be unfinished.
BUSY = """
import os, sys, time
from pathlib import Path

from ppsens import cli
from ppsens.engine.backends import Parallel
from ppsens.engine.parallel import Workers

def work(folder):
    Path(folder, f"{os.getpid()}.busy").touch()
    time.sleep(600)

def study(_):
    backend, *address = sys.argv[1:]
    with Workers(Parallel(backend, workers=2, address=next(iter(address), None))) as workers:
        list(workers.map(work, [os.getcwd()] * 4))

cli._dispatch = study
sys.exit(cli.main([]))
"""


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def busy_workers():
    return {int(file.stem) for file in Path().glob("*.busy")}


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def python():
    """Starts Python with some arguments, and kills it after the test."""
    with contextlib.ExitStack() as stack:

        def start(*arguments, stderr=subprocess.DEVNULL):
            command = [sys.executable, *arguments]
            process = stack.enter_context(subprocess.Popen(command, stderr=stderr, text=True))
            stack.callback(process.kill)
            return process

        yield start


@pytest.mark.parametrize("backend", ["processes", "dask"])
def test_workers_end_when_their_parent_is_killed(backend, python):
    parent = python("-c", BUSY, backend)
    until(lambda: len(busy_workers()) == 2)
    children = psutil.Process(parent.pid).children(recursive=True)
    try:
        assert busy_workers() <= {child.pid for child in children}
        parent.kill()
        until(lambda: all(map(has_ended, children)), seconds=20)
    finally:
        for child in children:
            with contextlib.suppress(psutil.NoSuchProcess):
                child.kill()


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_a_lost_scheduler_gets_one_line(ending, python):
    file = Path("scheduler.json")
    shared = (*LOOPBACK, "--scheduler-file", file)
    scheduler = python("-m", "distributed.cli.dask_scheduler", "--port", "0", *shared)
    python("-m", "distributed.cli.dask_worker", "--nthreads", "1", "--no-nanny", *shared)
    until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    study = python("-c", BUSY, "dask", address, stderr=subprocess.PIPE)
    until(busy_workers)
    getattr(scheduler, ending)()
    _, printed = study.communicate(timeout=25)  # less than Dask spends on reconnecting
    lines = [line for line in printed.splitlines() if line.strip() and "%|" not in line]
    [said] = [line for line in lines if not line.startswith("note: Waiting for a worker")]
    assert said.startswith(f"error: the Dask scheduler at {address} was lost. ")
    assert study.returncode == 1


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_keeps_order_and_does_not_take_a_tasks_error_for_a_loss():
    with Workers(Parallel("dask", workers=1)) as workers:
        parts = workers.map(lambda i: {"i": i}, range(80))
        assert [part["i"] for part in parts] == list(range(80))
        with pytest.raises(FileNotFoundError):
            list(workers.map(os.stat, ["no such file"]))
        with pytest.raises(SystemExit):
            list(workers.map(sys.exit, [3]))
