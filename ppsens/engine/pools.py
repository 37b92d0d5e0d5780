"""The places where tasks can run: this thread, other threads, other processes or a cluster.

Each gives results in the order of its tasks, and runs only a little ahead of whoever takes them,
so that finished results do not pile up in memory.
"""

import collections
import contextlib
import warnings
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Protocol, TypeVar

from ppsens.errors import refuse
from ppsens.notices import notify

Task = TypeVar("Task")
Result = TypeVar("Result")
Results = Generator[Result, None, None]  # closing one gives up the tasks that are left

_TASKS_AHEAD = 32  # for each worker


class Pool(Protocol):
    size: int  # tasks that run at once
    remote: bool  # whether they run in other processes

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Results[Result]: ...


class Here:
    size = 1
    remote = False

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Results[Result]:
        yield from map(function, tasks)


class Threads:
    """Threads of this process, until `stack` closes.

    joblib's would do, but it polls for results every 10 ms, which is longer than many tasks. Those
    of concurrent.futures would make Ctrl-C wait for the running tasks.
    """

    remote = False

    def __init__(self, size: int, stack: contextlib.ExitStack) -> None:
        from multiprocessing.pool import ThreadPool

        self.size = size
        self._pool = stack.enter_context(ThreadPool(size))

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Results[Result]:
        from multiprocessing.pool import AsyncResult

        wanted = True

        def attempt(task: Task) -> Result | BaseException | None:
            try:
                return function(task) if wanted else None
            except BaseException as error:
                # A user's function may call sys.exit. The pool would wait for that thread for ever.
                return error

        def result_of(started: AsyncResult) -> Result:
            result = started.get()
            if isinstance(result, BaseException):
                raise result
            return result

        pending: collections.deque[AsyncResult] = collections.deque()
        try:
            for task in tasks:
                pending.append(self._pool.apply_async(attempt, (task,)))
                if len(pending) >= _TASKS_AHEAD * self.size:
                    yield result_of(pending.popleft())
            while pending:
                yield result_of(pending.popleft())
        finally:
            wanted = False


class Processes:
    """Other processes, reached through one of joblib's backends until `stack` closes."""

    remote = True

    def __init__(self, backend: str, size: int, stack: contextlib.ExitStack) -> None:
        import joblib

        self.size = size
        # Only parallel_config registers the dask backend.
        with joblib.parallel_config(backend):
            pool = joblib.Parallel(size, return_as="generator", batch_size=1)
        self._pool = stack.enter_context(pool)

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Results[Result]:
        import joblib

        # joblib runs every task that it is given without waiting, so it is given them in waves.
        wave = _TASKS_AHEAD * self.size
        for first in range(0, len(tasks), wave):
            # It would park a large argument on one Dask worker, and lose it with that worker.
            calls = [partial(function, task) for task in tasks[first : first + wave]]
            results = self._pool(joblib.delayed(call)() for call in calls)
            try:
                # Not `yield from`, which would close the results before the warning is off.
                for result in results:  # noqa: UP028
                    yield result
            finally:
                with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
                    results.close()


def cluster(address: str | None, size: int, stack: contextlib.ExitStack) -> Processes:
    """The workers of the Dask scheduler at `address`, or else `size` new ones on this machine."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        fix = "Install ppsens with its dask extra: pip install '.[dask]' in its folder."
        raise refuse("parallel.backend", "dask is not installed", fix=fix) from None
    scheduler = address or stack.enter_context(
        LocalCluster(n_workers=size, threads_per_worker=1, dashboard_address=None)
    )
    try:
        client = stack.enter_context(Client(scheduler))
    except (OSError, ValueError) as error:
        fix = f"Check that the scheduler is running there ({error})."
        raise refuse("parallel.address", "no scheduler answered", got=address, fix=fix) from None
    if not client.nthreads():
        notify(f"Waiting for a worker to join the scheduler at {address}.")
        client.wait_for_workers(1)
    threads = sum(client.nthreads().values())
    # Told of only one worker, joblib would run the tasks in this process.
    return Processes("dask", max(size, threads, 2), stack)
