"""A line on standard error that says how slow work is going, or that code is being compiled."""

import contextlib
import shutil
import sys
import threading
from collections.abc import Iterator
from time import monotonic
from typing import Self

from ppsens.engine import native

DELAY = 2.0  # seconds; quicker work shows nothing
_TICK = 0.2  # seconds between looks at the work, and between updates of a terminal
_LOG_PACE = 10.0  # seconds between updates of a file, to keep it short
# Results come in order, so those that waited behind a slow one come in a burst. A rate is
# measured over at least this many seconds, and not from within a burst.
_BURST = 1.0
_COMPILING = "compiling"
_WITHOUT_ESTIMATE = "{l_bar}{bar}| {n_fmt}/{total_fmt}{unit} [{elapsed}]"


def _working_time() -> float:
    """A clock that leaves out the time that this process has spent compiling."""
    return monotonic() - native.compile_seconds()


class Bar:
    """How far `tasks` tasks have got, which together make `total` of `unit`.

    `workers` tasks run at once. With `remote` they run in other processes, each of which may
    compile out of sight during its first task.
    """

    def __init__(self, tasks: int, total: int, unit: str, workers: int, *, remote: bool) -> None:
        self.opened = monotonic()
        self._tasks = tasks
        self._total = total
        self._unit = unit
        self._workers = workers
        self._done = 0
        self._warming_up = workers if remote else 0  # tasks still to be left out of the rate
        self._warm_at = -float("inf")
        self._timed_from = _working_time()
        self._timed = 0  # tasks computed since then
        self._rate: float | None = None  # tasks a second, once it can be trusted

    def reused(self) -> None:
        """Count a task that was read back, which says nothing of the rate."""
        self._done += 1

    def computed(self) -> None:
        now = _working_time()
        self._done += 1
        if self._warming_up:
            self._warming_up -= 1
            self._warm_at = now + _BURST
        if now < self._warm_at:
            self._timed_from = now
            return
        self._timed += 1
        span = now - self._timed_from
        # Until each worker has finished a task, most of the work done is not yet counted.
        if self._timed >= self._workers and span >= _BURST:
            self._rate = self._timed / span

    def text(self, width: int | None) -> str:
        from tqdm import tqdm

        rate = self._rate
        return tqdm.format_meter(
            self._total * self._done // self._tasks,
            self._total,
            monotonic() - self.opened,
            ncols=width,
            ascii=not (sys.stderr.encoding or "").lower().startswith("utf"),
            unit=f" {self._unit}",
            unit_scale=True,
            rate=rate and rate * self._total / self._tasks,
            bar_format=None if rate else _WITHOUT_ESTIMATE,
        )


class Display:
    """A context in which a thread keeps the line up to date, even while no task finishes."""

    def __init__(self) -> None:
        self._bars: list[Bar] = []  # the last is shown
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="ppsens progress", daemon=True)
        self._looked_at = monotonic()
        self._seen_compiling = 0.0  # seconds
        self._line = ""
        self._written_at = 0.0

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closing.set()
        self._thread.join()
        self._write("")

    @contextlib.contextmanager
    def showing(self, bar: Bar) -> Iterator[None]:
        with self._lock:
            self._bars.append(bar)
        try:
            yield
        finally:
            with self._lock:
                self._bars.remove(bar)
                self._write("")

    def refresh(self) -> None:
        """Look at the work, and bring the line up to date if that is due."""
        with self._lock:
            now = monotonic()
            compiling = native.compiling()
            if compiling:
                self._seen_compiling += now - self._looked_at
            self._looked_at = now

            slow_bar = bool(self._bars) and now - self._bars[-1].opened >= DELAY
            if compiling and (slow_bar or self._seen_compiling >= DELAY):
                self._write(_COMPILING)
            elif slow_bar:
                self._draw(self._bars[-1], now)
            else:
                self._write("")

    def _watch(self) -> None:
        while not self._closing.wait(_TICK):
            self.refresh()

    def _draw(self, bar: Bar, now: float) -> None:
        if sys.stderr.isatty():
            # A line that fills the last column wraps, and could not be overwritten.
            self._write(bar.text(shutil.get_terminal_size().columns - 1))
        elif self._line in ("", _COMPILING) or now - self._written_at >= _LOG_PACE:
            self._write(bar.text(None))

    def _write(self, line: str) -> None:
        if line == self._line:
            return
        # Work must not be lost because nobody is reading about it any more.
        with contextlib.suppress(OSError, ValueError):
            # The cursor is left at the start, so that a notice replaces the line.
            sys.stderr.write(f"\r{line.ljust(len(self._line))}\r")
            sys.stderr.flush()
        self._line = line
        self._written_at = monotonic()
