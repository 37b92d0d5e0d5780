"""A Dask cluster as a pool.

joblib's backend for Dask is not used, because it cannot tell that the scheduler has gone: it
waits half a minute, and then fails wherever it next touches the client.
"""

import collections
import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from typing import TYPE_CHECKING

from ppsens.engine.pools import TASKS_AHEAD, Result, Results, Task
from ppsens.errors import refuse
from ppsens.notices import notify

if TYPE_CHECKING:
    from distributed import Client, Future

_PATIENCE = 0.5  # seconds of waiting between looks at the connection
_CLIENT_LOGS = ("distributed.client", "distributed.batched")


class Cluster:
    """The workers of the scheduler at `address`, or else `size` new ones on this machine.

    It lasts until `stack` closes. Losing the scheduler raises a ConnectionError.
    """

    remote = True

    def __init__(self, address: str | None, size: int, stack: contextlib.ExitStack) -> None:
        # Entered before the client, so that its logs are still filtered while it closes.
        filters = stack.enter_context(contextlib.ExitStack())
        self._client = _connect(address, size, stack)
        for logger in map(logging.getLogger, _CLIENT_LOGS):
            logger.addFilter(self._is_news)
            filters.callback(logger.removeFilter, self._is_news)
        self._address = address or self._client.scheduler.address
        with self._explaining_losses():
            if not self._client.nthreads():
                notify(f"Waiting for a worker to join the scheduler at {address}.")
                self._client.wait_for_workers(1)
            self.size = max(size, sum(self._client.nthreads().values()))

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Results[Result]:
        pending: collections.deque[Future] = collections.deque()
        try:
            for task in tasks:
                # Dask would search plain arguments for keys and tasks of its own.
                call = partial(_attempt, function, task)
                with self._explaining_losses():
                    pending.append(self._client.submit(call, pure=False))
                if len(pending) >= TASKS_AHEAD * self.size:
                    yield from self._next_results(pending)
            while pending:
                yield from self._next_results(pending)
        finally:
            pending.clear()  # Dask cancels a task once nothing refers to its future

    def _next_results(self, pending: "collections.deque[Future]") -> Iterator[Result]:
        """Take the first future and the finished ones behind it, in one trip to the scheduler."""
        with self._explaining_losses():
            first = pending.popleft()
            self._wait_for(first)
            ready = [first]
            while pending and pending[0].status == "finished":
                ready.append(pending.popleft())
            results = self._client.gather(ready)
        for result in results:
            if isinstance(result, BaseException):
                raise result
            yield result

    def _wait_for(self, future: "Future") -> None:
        """A scheduler that is shut down in good order may leave its futures pending for ever."""
        while not future.done():
            if not self._connected():
                raise CancelledError
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=_PATIENCE)

    def _connected(self) -> bool:
        stream = self._client.scheduler_comm
        return self._client.status == "running" and stream is not None and not stream.closed()

    def _is_news(self, _: logging.LogRecord) -> bool:
        """Once the scheduler is lost, a client logs tracebacks that say only that."""
        return self._connected()

    @contextlib.contextmanager
    def _explaining_losses(self) -> Iterator[None]:
        from distributed.comm import CommClosedError

        try:
            yield
        except Exception as error:
            # A client without a scheduler raises errors of many kinds, even AttributeError.
            if self._connected() and not isinstance(error, CancelledError | CommClosedError):
                raise
            raise ConnectionError(f"the Dask scheduler at {self._address} was lost") from None


def _attempt(function: Callable[[Task], Result], task: Task) -> Result | BaseException:
    try:
        return function(task)
    except (SystemExit, KeyboardInterrupt) as error:
        # A user's function may call sys.exit, which would end each worker that tried the task.
        return error


def _connect(address: str | None, size: int, stack: contextlib.ExitStack) -> "Client":
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        fix = 'Install ppsens with its dask extra: pip install ".[dask]" in its folder.'
        raise refuse("parallel.backend", "dask is not installed", fix=fix) from None
    scheduler = address or stack.enter_context(
        LocalCluster(n_workers=size, threads_per_worker=1, dashboard_address=None)
    )
    try:
        return stack.enter_context(Client(scheduler, set_as_default=False))
    except (OSError, ValueError) as error:
        fix = f"Check that the scheduler is running there ({error})."
        raise refuse("parallel.address", "no scheduler answered", got=address, fix=fix) from None
