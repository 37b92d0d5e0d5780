"""Final states a second on one core, beside SciPy, diffrax, heyoka and 0.1.0, at equal error.

Each solver is tried in each of its set-ups (method, plain or logarithmic states, batch size). A
set-up gets the loosest tolerance that meets the target error, and the quickest one is reported.
"""

import functools
import importlib.util
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np
from scipy.integrate import solve_ivp

import ppsens
from benchmarks import release
from benchmarks.cases import CASES, Case
from benchmarks.timing import best_in_turns, best_time, one_core, rounded, table

TARGET = 1e-6  # the largest |error| / (|x| + FLOOR) over the checked runs
FLOOR = 1e-3
CHECKED = 64
LEAST_SECONDS = 0.1
TOLERANCES = 10.0 ** -np.arange(4, 13.1, 0.5)

Solve = Callable[[np.ndarray], np.ndarray]
SetUps = Iterator[tuple[str, Callable[[float], Solve]]]


def _named(method: str, logarithms: bool) -> str:
    return f"{method}, logs" if logarithms else method


def with_ppsens(case: Case, package: ModuleType = ppsens) -> SetUps:
    model = package.Model(case.model.to_dict())

    def solve(tolerance: float, p: np.ndarray) -> np.ndarray:
        inputs = dict(zip(case.ranges, p.T, strict=True))
        options = {"solver": {"rtol": tolerance}, "parallel": {"workers": 1}}
        return package.simulate(model, inputs, end=case.end, **options).final

    yield "auto", lambda tolerance: functools.partial(solve, tolerance)


def with_scipy(case: Case) -> SetUps:
    def plain(_: float, x: np.ndarray, p: list[float]) -> list[float]:
        values = [max(value, 1e-300) for value in x.tolist()]
        return [a * b for a, b in zip(values, case.growth(values, p, math.exp), strict=True)]

    def logs(_: float, u: np.ndarray, p: list[float]) -> list[float]:
        return case.growth(
            [math.exp(min(max(value, -300), 50)) for value in u.tolist()], p, math.exp
        )

    def make(method: str, logarithms: bool, tolerance: float) -> Solve:
        rates, start = (logs, np.log(case.start)) if logarithms else (plain, case.start)
        options = (
            {"rtol": 1e-13, "atol": tolerance}
            if logarithms
            else {"rtol": tolerance, "atol": FLOOR * tolerance}
        )

        def solve(p: np.ndarray) -> np.ndarray:
            ends = np.array(
                [
                    solve_ivp(rates, (0, case.end), start, method, args=(q,), **options).y[:, -1]
                    for q in p.tolist()
                ]
            )
            return np.exp(ends) if logarithms else ends

        return solve

    for method in ("LSODA", "DOP853"):
        for logarithms in (False, True):
            yield _named(method, logarithms), functools.partial(make, method, logarithms)


def with_diffrax(case: Case) -> SetUps:
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def prepare(method: object, logarithms: bool, batch: int) -> Callable[[float], Solve]:
        def rates(_: float, y: tuple, p: jax.Array) -> tuple:
            x = [jnp.exp(value) for value in y] if logarithms else y
            growth = case.growth(x, p, jnp.exp)
            return tuple(growth if logarithms else (a * b for a, b in zip(x, growth, strict=True)))

        def one(p: jax.Array, tolerance: float) -> jax.Array:
            control = diffrax.PIDController(
                0 if logarithms else tolerance, tolerance * (1 if logarithms else FLOOR)
            )
            start = tuple(np.log(case.start) if logarithms else case.start)
            options = {
                "stepsize_controller": control,
                "max_steps": None,
                "throw": False,
                "adjoint": diffrax.ForwardMode(),
            }
            ends = jnp.concatenate(
                diffrax.diffeqsolve(
                    diffrax.ODETerm(rates), method, 0, case.end, None, start, p, **options
                ).ys
            )
            return jnp.exp(ends) if logarithms else ends

        many = jax.jit(jax.vmap(one, (0, None)))

        def solve(tolerance: float, p: np.ndarray) -> np.ndarray:
            padded = np.resize(p, (-(-len(p) // batch), batch, p.shape[1]))
            return np.concatenate([many(part, tolerance) for part in padded])[: len(p)]

        return lambda tolerance: functools.partial(solve, tolerance)

    for method, logarithms, batch in (
        (diffrax.Dopri8(), True, 256),
        (diffrax.Dopri8(), False, 256),
        (diffrax.Tsit5(), False, 256),
    ):
        yield _named(type(method).__name__, logarithms), prepare(method, logarithms, batch)


def with_heyoka(case: Case) -> SetUps:
    import heyoka

    heyoka.set_logger_level_error()

    def make(logarithms: bool, batch: int, tolerance: float) -> Solve:
        y = [heyoka.expression(f"y{i}") for i in range(len(case.start))]
        x = [heyoka.exp(value) for value in y] if logarithms else y
        growth = case.growth(x, [heyoka.par[i] for i in range(len(case.ranges))], heyoka.exp)
        system = [(v, g if logarithms else v * g) for v, g in zip(y, growth, strict=True)]
        start = np.repeat(
            (np.log(case.start) if logarithms else case.start)[:, None], batch, axis=1
        )
        integrator = heyoka.taylor_adaptive_batch(
            system, start, tol=tolerance, fast_math=True, force_avx512=True
        )
        state, parameters = integrator.state, integrator.pars

        def solve(p: np.ndarray) -> np.ndarray:
            blocks = p.reshape(-1, batch, p.shape[1]).transpose(0, 2, 1)
            ends = np.empty((len(blocks), *start.shape))
            for block, end in zip(blocks, ends, strict=True):
                integrator.set_time(0.0)
                state[:], parameters[:] = start, block
                integrator.propagate_until(float(case.end))
                end[:] = state
            ends = ends.transpose(0, 2, 1).reshape(len(p), -1)
            return np.exp(ends) if logarithms else ends

        return solve

    for logarithms in (False, True):
        for batch in (8, 16, 32):
            yield (
                _named(f"batch {batch}", logarithms),
                functools.partial(make, logarithms, batch),
            )


@dataclass
class Entry:
    name: str = "none meets the target"
    error: float = math.nan
    compiling: float = math.nan
    runs: int = 0
    work: Callable[[], object] = int
    speed: float = 0.0

    def cells(self) -> tuple[str, str, str]:
        return self.name, f"{self.error:.0e}", rounded(self.speed)


def qualify(case: Case, set_ups: SetUps, exact: np.ndarray) -> Entry:
    """The quickest set-up that meets the target error."""
    entries = [Entry()]
    checked = case.sample(len(exact))
    for name, make in set_ups:
        first_calls = []
        for tolerance in TOLERANCES:
            started = time.perf_counter()
            solve = make(float(tolerance))
            error = (abs(solve(checked) - exact) / (abs(exact) + FLOOR)).max()
            first_calls.append(time.perf_counter() - started)
            if error <= TARGET:
                entry = Entry(f"{name}, {tolerance:.0e}", error, first_calls[0])
                entries.append(_timed(entry, case, solve, len(exact)))
                break
    return max(entries, key=lambda entry: entry.speed)


def _timed(entry: Entry, case: Case, solve: Solve, runs: int) -> Entry:
    """With the runs doubled until they take long enough to time."""
    while True:
        work = functools.partial(solve, case.sample(runs))
        seconds = best_time(work, 2)
        if seconds >= LEAST_SECONDS:
            return replace(entry, runs=runs, work=work, speed=runs / seconds)
        runs *= 2


def race(case: Case, solvers: dict[str, SetUps], exact: np.ndarray) -> list[Entry]:
    entries = [qualify(case, set_ups, exact) for set_ups in solvers.values()]
    for entry, seconds in zip(
        entries, best_in_turns([entry.work for entry in entries], 15), strict=True
    ):
        entry.speed = entry.runs / seconds
    return entries


def exact_ends(case: Case) -> np.ndarray:
    return dict(with_scipy(case))["DOP853, logs"](1e-13)(case.sample(CHECKED))


def compile_times() -> list[float]:
    """In a new process with an empty cache: the solvers and a first model, then each model."""
    script = (
        "import time, ppsens; from benchmarks.cases import CASES\n"
        "first = ppsens.Model(initial={'x': 1}, equations={'x': '-x*x'})\n"
        "for model, end in [(first, 1), *((case.model, case.end) for case in CASES.values())]:\n"
        "    t = time.perf_counter(); ppsens.simulate(model, end=1); print(time.perf_counter() - t)"
    )
    with tempfile.TemporaryDirectory() as cache:
        printed = subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PPSENS_CACHE": cache}
        )
    return [float(line) for line in printed.split()]


def main() -> None:
    peers = {"SciPy": with_scipy, "diffrax": with_diffrax, "heyoka": with_heyoka}
    for name in ("diffrax", "heyoka"):
        if not importlib.util.find_spec(name):
            print(f"{name} is not installed; pip install '.[benchmarks]' adds it.\n")
            del peers[name]
    if old := release.released():
        peers[release.LABEL] = functools.partial(with_ppsens, package=old)
    header = ("model", "solver", "best set-up, tolerance", "error", "runs a second")
    with one_core(), np.errstate(all="ignore"):
        shared, *own = compile_times()
        print(f"The solvers themselves compile once for each machine, in {shared:.1f} s.\n")
        with table(*header, "ppsens ahead by", "compile (s)") as row:
            for (name, case), compiling in zip(CASES.items(), own, strict=True):
                rivals = {peer: make(case) for peer, make in peers.items()}
                ours, *others = race(case, {"ppsens": with_ppsens(case)} | rivals, exact_ends(case))
                row(name, "ppsens", *ours.cells(), "", f"{compiling:.1f}")
                for rival, theirs in zip(rivals, others, strict=True):
                    ratio = rounded(ours.speed / theirs.speed) if theirs.speed else ""
                    # The others compile nothing, or keep caches of their own.
                    compiled = f"{theirs.compiling:.1f}" if rival == "diffrax" else ""
                    row("", rival, *theirs.cells(), ratio, compiled)
