"""Opening a file for Arrow."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyarrow import OSFile


def arrow_file(path: Path, mode: str) -> OSFile:
    """Arrow takes a path for UTF-8, whatever the locale has made of it.

    A file of Python's would do, but Arrow's threads can abort the process by holding it at exit.
    """
    import pyarrow

    return pyarrow.OSFile(os.fsencode(path) if os.name == "posix" else str(path), mode)
