"""Sharing tasks among workers through joblib, with a progress bar and checkpoints."""

import contextlib
import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Protocol, Self

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.notices import notify

BACKENDS = {"threads": "threading", "processes": "loky", "dask": "dask"}
PROGRESS_DELAY = 2.0  # seconds
_TASKS_PER_WAVE = 32  # for each worker; joblib keeps finished results until they are taken

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Parallel:
    """The `parallel` section of a study. Nothing in it can change a result."""

    backend: str = "threads"
    workers: int | None = None
    chunk: int = 32768
    address: str | None = None

    @classmethod
    def read(cls, section: Any) -> Self:
        given = vars(cls()) | checks.mapping(section, "parallel", [f.name for f in fields(cls)])
        backend = checks.choice(given["backend"], "parallel.backend", BACKENDS, "backend")
        workers, address = given["workers"], given["address"]
        if address is not None and backend != "dask":
            fix = "Add parallel.backend=dask, or remove the address."
            raise refuse("parallel.address", "is for the dask backend", got=address, fix=fix)
        return cls(
            backend,
            None if workers is None else checks.integer(workers, "parallel.workers", 1, 4096),
            checks.integer(given["chunk"], "parallel.chunk", 1, 2**22),
            None if address is None else checks.text(address, "parallel.address"),
        )


class Checkpoints(Protocol):
    def has(self, key: str) -> bool: ...
    def get(self, key: str) -> Arrays | None: ...
    def put(self, key: str, arrays: Arrays) -> None: ...


class Workers:
    """A context in which `map` runs tasks. How work is cut into tasks must not depend on it."""

    def __init__(self, settings: Parallel, checkpoints: Checkpoints | None = None) -> None:
        import joblib

        self.settings, self._checkpoints = settings, checkpoints
        # joblib's count honours affinity masks and container quotas; os.cpu_count does not.
        self.count = settings.workers or joblib.cpu_count()
        self.reused = 0  # tasks read back from checkpoints
        self._calls = itertools.count()
        self._stack = contextlib.ExitStack()
        self._pool: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def map(
        self,
        function: Callable[[Any], Arrays],
        tasks: Sequence[Any],
        runs: int = 0,
        *,
        keep: bool = True,
    ) -> Iterator[Arrays]:
        """Results in the order of `tasks`, which together make `runs` runs.

        With `keep`, finished tasks are saved, and a repeat of the study reads them back.
        """
        call, store = next(self._calls), self._checkpoints if keep else None
        wave = _TASKS_PER_WAVE * self.count
        with progress(runs or len(tasks), "runs" if runs else "tasks") as bar:
            for first in range(0, len(tasks), wave):
                keys = {f"{call}-{i}": tasks[i] for i in range(len(tasks))[first : first + wave]}
                fresh = {key: task for key, task in keys.items() if not (store and store.has(key))}
                computed = self._compute(function, list(fresh.values()))
                for done, (key, task) in enumerate(keys.items(), first + 1):
                    result = store.get(key) if store and key not in fresh else None
                    if result is None:
                        result = next(computed) if key in fresh else function(task)
                        if store:
                            store.put(key, result)
                    else:
                        self.reused += 1
                    bar.update(bar.total * done // len(tasks) - bar.n)
                    yield result
                next(computed, None)  # lets joblib close the call

    def _compute(self, function: Callable[[Any], Arrays], tasks: list[Any]) -> Iterator[Arrays]:
        import joblib

        local = self.settings.backend == "threads" and (self.count == 1 or len(tasks) == 1)
        if local or not tasks:
            return map(function, tasks)
        if self._pool is None:
            if self.settings.backend == "dask":
                self._join_cluster()
            # Only parallel_config registers the dask backend.
            with joblib.parallel_config(BACKENDS[self.settings.backend]):
                pool = joblib.Parallel(self.count, return_as="generator", batch_size=1)
            self._pool = self._stack.enter_context(pool)
        # joblib would park a large argument on one Dask worker, and lose it with that worker.
        results = self._pool(joblib.delayed(partial(function, task))() for task in tasks)
        self._stack.callback(_abandon, results)
        return results

    def _join_cluster(self) -> None:
        try:
            from distributed import Client, LocalCluster
        except ImportError:
            fix = "Install ppsens with its dask extra: pip install '.[dask]' in its folder."
            raise refuse("parallel.backend", "dask is not installed", fix=fix) from None
        address = self.settings.address
        cluster = address or self._stack.enter_context(
            LocalCluster(n_workers=self.count, threads_per_worker=1, dashboard_address=None)
        )
        try:
            client = self._stack.enter_context(Client(cluster))
        except (OSError, ValueError) as error:
            fix = f"Check that the scheduler is running there ({error})."
            raise refuse(
                "parallel.address", "no scheduler answered", got=address, fix=fix
            ) from None
        if not client.nthreads():
            notify(f"Waiting for a worker to join the scheduler at {address}.")
            client.wait_for_workers(1)
        self.count = max(self.count, sum(client.nthreads().values()), 2)


def _abandon(results: Any) -> None:
    """Cancel what is left of a call that ended early, without joblib's warning about it."""
    import warnings

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results.close()


def progress(total: int, unit: str) -> Any:
    """A bar on standard error that shows only once the work has taken a while."""
    from tqdm import tqdm

    pace = 0.2 if sys.stderr.isatty() else 10.0  # seconds; keeps log files short
    return tqdm(
        total=total, unit=f" {unit}", unit_scale=True, delay=PROGRESS_DELAY, mininterval=pace,
        leave=False,
    )  # fmt: skip
