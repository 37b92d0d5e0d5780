"""A table that is filled piece by piece, on disk if there is a folder for it."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ppsens.errors import refuse
from ppsens.results.arrow import arrow_file

if TYPE_CHECKING:
    from pandas import DataFrame
    from pyarrow import Table
    from pyarrow.parquet import ParquetWriter

BYTES_PER_NUMBER = 8
# Rows are held twice: as checkpoints too on disk, or while the pieces are joined in memory.
_COPIES_OF_ROWS = 2
_ASSUMED_MEMORY = 16e9  # bytes, where the system does not say
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_GB = 1e9


class Rows:
    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._pieces: list[Table] = []
        self._writer: ParquetWriter | None = None

    def check_room(self, runs: int, columns: int, fix: str) -> None:
        size = _COPIES_OF_ROWS * BYTES_PER_NUMBER * runs * columns
        disk = shutil.disk_usage(self._path.parent).free if self._path else None
        require_room(size, f"keeping {runs:,} runs", fix, disk)

    def append(self, columns: Mapping[str, object]) -> None:
        """Each column is an array of NumPy or Arrow, and has the same type every time."""
        import pyarrow.parquet

        piece = pyarrow.table(dict(columns))
        if self._path is None:
            self._pieces.append(piece)
            return
        if self._writer is None:
            # Parquet's dictionaries shrink repeated words, and only slow numbers down.
            words = [field.name for field in piece.schema if field.type == pyarrow.string()]
            self._file = arrow_file(self._path, "wb")
            self._writer = pyarrow.parquet.ParquetWriter(
                self._file, piece.schema, use_dictionary=words
            )
        self._writer.write_table(piece)

    def finish(self) -> DataFrame | Path:
        """The whole table, or its file."""
        import pyarrow

        if self._path is None:
            return pyarrow.concat_tables(self._pieces).to_pandas()
        assert self._writer, "no rows were appended"
        self._writer.close()
        self._file.close()
        return self._path


def require_room(size: float, what: str, fix: str, disk: int | None = None) -> None:
    """Refuse work that needs more bytes than the machine's memory, or than `disk`."""
    room = _memory() if disk is None else disk
    if size > room:
        place = "memory" if disk is None else "free disk"
        needs = f"{what} needs about {size / _GB:,.1f} GB"
        raise refuse("study", f"{needs}, and there are {room / _GB:,.1f} GB of {place}", fix=fix)


def _memory() -> float:
    total = _ASSUMED_MEMORY
    with contextlib.suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(ValueError, OSError):  # the file holds "max" if there is no limit
        total = min(total, int(_CONTAINER_LIMIT.read_text()))
    return total
