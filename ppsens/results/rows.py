"""A table that is filled piece by piece, on disk if there is a folder for it."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppsens.errors import refuse

if TYPE_CHECKING:
    from pandas import DataFrame


BYTES_PER_NUMBER = 8


class Rows:
    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._pieces: list[Any] = []
        self._writer: Any = None

    def check_room(self, runs: int, columns: int, fix: str) -> None:
        # Twice the numbers: checkpoints on disk, or the copy that joins the pieces in memory.
        size = 2 * 8 * runs * columns
        if self._path:
            require_room(
                size, f"keeping {runs:,} runs", fix, shutil.disk_usage(self._path.parent).free
            )
        else:
            require_room(size, f"keeping {runs:,} runs", fix)

    def append(self, columns: Mapping[str, Any]) -> None:
        import pyarrow.parquet

        piece = pyarrow.table(dict(columns))
        if self._path is None:
            self._pieces.append(piece)
            return
        if self._writer is None:
            words = [field.name for field in piece.schema if field.type == pyarrow.string()]
            self._writer = pyarrow.parquet.ParquetWriter(
                self._path, piece.schema, use_dictionary=words
            )
        self._writer.write_table(piece)

    def finish(self) -> DataFrame | Path:
        import pyarrow

        if self._path is None:
            return pyarrow.concat_tables(self._pieces).to_pandas()
        self._writer.close()
        return self._path


def require_room(size: float, what: str, fix: str, disk: int | None = None) -> None:
    """Refuse work that needs more bytes than the machine's memory, or than `disk`."""
    room = _memory() if disk is None else disk
    if size > room:
        place = "memory" if disk is None else "free disk"
        rule = (
            f"{what} needs about {size / 1e9:,.1f} GB, and there are {room / 1e9:,.1f} GB of "
            f"{place}"
        )
        raise refuse("study", rule, fix=fix)


def _memory() -> float:
    total = 16e9  # where the system does not say
    with contextlib.suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(ValueError, OSError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total
