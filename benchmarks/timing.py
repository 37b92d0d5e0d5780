"""Timing, and printing results as Markdown."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

#: Prints one row of a table.
Row = Callable[..., None]


def best_time(
    work: Callable[[], Any], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest of several, since disturbances only ever add time."""
    times = []
    for _ in range(repeats):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def best_in_turns(works: Sequence[Callable[[], Any]], rounds: int) -> list[float]:
    """The shortest time of each. Taking turns exposes all to the same drift in the machine."""
    times = [[best_time(work, 1) for work in works] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def processor() -> str:
    import llvmlite.binding as llvm

    return f"{llvm.get_host_cpu_name()}, {len(os.sched_getaffinity(0))} cores"


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Threads that start inside the block stay on that core too."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@contextlib.contextmanager
def table(*header: str) -> Iterator[Row]:
    """Gives a function that prints a row at once, since the next may be minutes away."""

    def row(*cells: object) -> None:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    row(*header)
    row(*("---" for _ in header))
    yield row
    print(flush=True)


def rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"
