"""Notices: things that ppsens did on the user's behalf. They are logged, and kept with a result."""

import contextlib
import contextvars
import logging
from collections.abc import Iterator

LOGGER = logging.getLogger("ppsens")
_COLLECTED: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("notes", default=None)


def notify(message: str) -> None:
    collected = _COLLECTED.get()
    if collected is not None:
        if message in collected:
            return
        collected.append(message)
    LOGGER.warning(message)


@contextlib.contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the notices given inside the block, each once. Nested blocks share one list."""
    outer = _COLLECTED.get()
    collected = [] if outer is None else outer
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


@contextlib.contextmanager
def logging_each_once() -> Iterator[None]:
    """For the jobs of a sweep, which each keep their notices but need not all print them."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        new = message not in seen
        seen.add(message)
        return new

    LOGGER.addFilter(is_new)
    try:
        yield
    finally:
        LOGGER.removeFilter(is_new)
