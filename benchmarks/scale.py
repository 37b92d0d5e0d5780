"""More workers, other backends, and a hundred million runs."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ppsens
from benchmarks.cases import CASES
from benchmarks.timing import best_in_turns, rounded, table


def workers() -> None:
    case = CASES["default"]
    inputs = dict(zip(case.ranges, case.sample(2**21).T, strict=True))
    study = ("study.n=262144", "study.keep_runs=false")
    jobs = {
        "final states, threads": lambda n: ppsens.simulate(
            case.model, inputs, end=case.end, parallel={"workers": n}
        ),
        "Sobol study with fate, threads": lambda n: ppsens.run(*study, f"parallel.workers={n}"),
        "Sobol study with fate, processes": lambda n: ppsens.run(
            *study, f"parallel.workers={n}", "parallel=processes"
        ),
    }
    rows = []
    for name, job in jobs.items():
        one, two = best_in_turns([functools.partial(job, n) for n in (1, 2)], 5)
        rows.append([name, rounded(one), rounded(two), rounded(one / two)])
    table(["2 million runs", "one worker (s)", "two (s)", "ratio"], rows)


def command(folder: Path, *overrides: str) -> subprocess.Popen:
    arguments = [sys.executable, "-m", "ppsens", "report=false", *overrides, f"out={folder}"]
    return subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def size(scratch: Path) -> None:
    rows = []
    for power in (20, 22, 24):
        started = time.perf_counter()
        process = command(scratch / str(power), f"study.n={2**power}")
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, seconds, runs = status, time.perf_counter() - started, 8 * 2**power
        counts = ppsens.load(scratch / str(power)).manifest["counts"]
        rows.append(
            [
                f"{runs:,}",
                rounded(seconds),
                rounded(1e6 * seconds / runs),
                f"{usage.ru_maxrss / 1024:.0f}",
                counts["undetermined"],
            ]
        )
    table(["runs", "seconds", "microseconds a run", "peak memory (MB)", "undetermined"], rows)


def identical(scratch: Path) -> None:
    study = "study.n=65536"
    for backend in ("threads", "processes", "dask"):
        command(scratch / backend, study, f"parallel={backend}").wait()
    with command(scratch / "killed and resumed", study) as process:
        while process.poll() is None and not list(scratch.glob("killed*/.partial/chunks/0-4.npz")):
            time.sleep(0.005)
        process.kill()
    command(scratch / "killed and resumed", study).wait()
    first, rows = ppsens.load(scratch / "threads"), []
    for name in ("processes", "dask", "killed and resumed"):
        other = ppsens.load(scratch / name)
        rows.append(
            [
                name,
                "yes"
                if all(first.tables[key].equals(other.tables[key]) for key in first.tables)
                else "NO",
            ]
        )
    table(["run", "every table identical to that from threads"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        # First, because a child's peak memory starts from that of its parent.
        size(Path(scratch))
        identical(Path(scratch))
    workers()
