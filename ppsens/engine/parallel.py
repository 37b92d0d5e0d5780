"""Sharing tasks among workers, with a progress bar and checkpoints."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, Self, overload

from ppsens.engine import pools
from ppsens.engine.backends import Parallel
from ppsens.engine.cluster import Cluster
from ppsens.engine.packing import Arrays, Record, pack, unpack
from ppsens.engine.pools import Task
from ppsens.engine.progress import Bar, Display


class Checkpoints(Protocol):
    def has(self, key: str) -> bool: ...

    def get(self, key: str) -> Arrays | None:
        """None if the checkpoint is damaged."""

    def put(self, key: str, arrays: Arrays) -> None: ...


class Workers:
    """A context in which `map` runs tasks. How work is cut into tasks must not depend on it."""

    def __init__(self, settings: Parallel, checkpoints: Checkpoints | None = None) -> None:
        import joblib

        self.settings = settings
        # joblib's count honours affinity masks and container quotas; os.cpu_count does not.
        self.count = settings.workers or joblib.cpu_count()
        self.reused = 0  # tasks read back from checkpoints
        self._checkpoints = checkpoints
        self._calls = itertools.count()
        self._stack = contextlib.ExitStack()
        self._display = Display()
        self._pool: pools.Pool | None = None
        self._unfinished: set[pools.Results[object]] = set()

    def __enter__(self) -> Self:
        self._stack.enter_context(self._display)
        return self

    def __exit__(self, *error: object) -> None:
        with self._stack:
            while self._unfinished:
                self._unfinished.pop().close()

    @overload
    def map(
        self,
        function: Callable[[Task], Arrays],
        tasks: Sequence[Task],
        runs: int = 0,
        *,
        keep: bool = True,
    ) -> Iterator[Arrays]: ...

    @overload
    def map(
        self,
        function: Callable[[Task], Record],
        tasks: Sequence[Task],
        runs: int = 0,
        *,
        keep: bool = True,
        returns: type[Record],
    ) -> Iterator[Record]: ...

    def map(
        self,
        function: Callable[[Task], object],
        tasks: Sequence[Task],
        runs: int = 0,
        *,
        keep: bool = True,
        returns: type = dict,
    ) -> Iterator[object]:
        """Results in the order of `tasks`, which together make `runs` runs.

        A task gives a dict of arrays, or a record (see `packing`) of the class `returns`. With
        `keep`, finished tasks are saved, and a repeat of the study reads them back.
        """
        call = next(self._calls)
        keys = [f"{call}-{i}" for i in range(len(tasks))]
        store = self._checkpoints if keep else None
        saved = {key for key in keys if store and store.has(key)}
        fresh = [task for key, task in zip(keys, tasks, strict=True) if key not in saved]

        pool = self._pool_for(len(fresh))
        computed = pool.map(function, fresh)
        self._unfinished.add(computed)
        unit = "runs" if runs else "tasks"
        bar = Bar(len(tasks), runs or len(tasks), unit, pool.size, remote=pool.remote)
        with self._display.showing(bar):
            for key, task in zip(keys, tasks, strict=True):
                result = _read_back(store, key, returns) if store and key in saved else None
                if result is not None:
                    self.reused += 1
                    bar.reused()
                else:
                    result = function(task) if key in saved else next(computed)
                    bar.computed()
                    if store:
                        store.put(key, pack(result))
                yield result
        next(computed, None)  # lets the pool end the call in its ordinary way
        self._unfinished.discard(computed)

    def _pool_for(self, tasks: int) -> pools.Pool:
        """Workers start when there is first something for them to do."""
        one_at_a_time = self.count == 1 or tasks == 1
        if not tasks or (one_at_a_time and self.settings.backend == "threads"):
            return pools.Here()
        if self._pool is None:
            self._pool = self._start_pool()
            self.count = self._pool.size
        return self._pool

    def _start_pool(self) -> pools.Pool:
        match self.settings.backend:
            case "threads":
                return pools.Threads(self.count, self._stack)
            case "processes":
                return pools.Processes(self.count, self._stack)
            case _:
                return Cluster(self.settings.address, self.count, self._stack)


def _read_back(store: Checkpoints, key: str, kind: type[Record]) -> Record | None:
    """None if the checkpoint is damaged, or holds a record of another kind."""
    arrays = store.get(key)
    if arrays is None:
        return None
    try:
        return unpack(kind, arrays)
    except KeyError:
        return None
