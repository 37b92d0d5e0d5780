"""More workers, other backends, and a hundred million runs."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import ModuleType

import ppsens
from benchmarks import release
from benchmarks.cases import CASES
from benchmarks.timing import best_in_turns, rounded, table


def workers() -> None:
    case = CASES["default"]
    inputs = dict(zip(case.ranges, case.sample(2**21).T, strict=True))
    study = ("study.n=262144", "study.keep_runs=false")

    def final_states(count: int) -> None:
        ppsens.simulate(case.model, inputs, end=case.end, parallel={"workers": count})

    def sobol(package: ModuleType, backend: str, count: int) -> None:
        package.run(*study, f"parallel={backend}", f"parallel.workers={count}")

    jobs = {
        "final states, threads": final_states,
        "Sobol study with fate, threads": functools.partial(sobol, ppsens, "threads"),
        "Sobol study with fate, processes": functools.partial(sobol, ppsens, "processes"),
    }
    if old := release.released():
        jobs[f"{release.LABEL}, the study on threads"] = functools.partial(sobol, old, "threads")
    with table("2 million runs", "one worker (s)", "two (s)", "ratio") as row:
        for name, job in jobs.items():
            one, two = best_in_turns([functools.partial(job, n) for n in (1, 2)], 5)
            row(name, rounded(one), rounded(two), rounded(one / two))


def command(folder: Path, *overrides: str) -> subprocess.Popen:
    arguments = [sys.executable, "-m", "ppsens", "report=false", *overrides, f"out={folder}"]
    return subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def size(scratch: Path) -> None:
    with table("runs", "seconds", "microseconds a run", "peak memory (MB)", "undetermined") as row:
        for power in (20, 22, 24):
            folder = scratch / str(power)
            started = time.perf_counter()
            process = command(folder, f"study.n={2**power}")
            _, process.returncode, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            counts = ppsens.load(folder).manifest["counts"]
            each = rounded(1e6 * seconds / counts["runs"])
            memory = f"{usage.ru_maxrss / 1024:.0f}"
            row(f"{counts['runs']:,}", rounded(seconds), each, memory, counts["undetermined"])


def identical(scratch: Path) -> None:
    study = "study.n=65536"
    for backend in ("threads", "processes", "dask"):
        command(scratch / backend, study, f"parallel={backend}").wait()
    with command(scratch / "killed and resumed", study) as process:
        while process.poll() is None and not list(scratch.glob("killed*/.partial/chunks/0-4.npz")):
            time.sleep(0.005)
        process.kill()
    command(scratch / "killed and resumed", study).wait()
    first = ppsens.load(scratch / "threads").tables
    with table("run", "every table identical to that from threads") as row:
        for name in ("processes", "dask", "killed and resumed"):
            other = ppsens.load(scratch / name).tables
            row(name, "yes" if all(first[key].equals(other[key]) for key in first) else "NO")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        # First, because a child's peak memory starts from that of its parent.
        size(Path(scratch))
        identical(Path(scratch))
    workers()
