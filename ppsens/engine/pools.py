"""The places where tasks can run: this thread, other threads or other processes.

Each gives results in the order of its tasks, and runs only a little ahead of whoever takes them,
so that finished results do not pile up in memory.
"""

import collections
import contextlib
import warnings
from collections.abc import Callable, Generator, Sequence
from typing import Protocol, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")
Results = Generator[Result, None, None]  # closing one gives up the tasks that are left

TASKS_AHEAD = 32  # for each worker
_LONGEST_WAIT = 0.2  # seconds; on Windows, Ctrl-C is noticed only between waits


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
            while not started.ready():
                started.wait(_LONGEST_WAIT)
            result = started.get()
            if isinstance(result, BaseException):
                raise result
            return result

        pending: collections.deque[AsyncResult] = collections.deque()
        try:
            for task in tasks:
                pending.append(self._pool.apply_async(attempt, (task,)))
                if len(pending) >= TASKS_AHEAD * self.size:
                    yield result_of(pending.popleft())
            while pending:
                yield result_of(pending.popleft())
        finally:
            wanted = False


class Processes:
    """Other processes on this machine, reached through joblib until `stack` closes."""

    remote = True

    def __init__(self, size: int, stack: contextlib.ExitStack) -> None:
        import joblib

        from ppsens.engine.orphans import end_with_parent

        self.size = size
        with joblib.parallel_config("loky", initializer=end_with_parent):
            pool = joblib.Parallel(size, return_as="generator", batch_size=1)
        self._pool = stack.enter_context(pool)

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Results[Result]:
        import joblib

        # joblib runs every task that it is given without waiting, so it is given them in waves.
        wave = TASKS_AHEAD * self.size
        for first in range(0, len(tasks), wave):
            results = self._pool(map(joblib.delayed(function), tasks[first : first + wave]))
            try:
                # Not `yield from`, which would close the results before the warning is off.
                for result in results:  # noqa: UP028
                    yield result
            finally:
                with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
                    results.close()
