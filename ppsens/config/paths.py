"""Paths as users write them."""

import os
from pathlib import Path

from ppsens.errors import refuse

HERE = Path()


def locate(path: str, folder: Path = HERE) -> Path:
    """An absolute path, from one that may start with ~ or be relative to `folder`."""
    if not path.strip() or "\0" in path:
        raise refuse("path", "must name a file or folder", got=path, fix="Give one.")
    try:
        os.fsencode(path)
    except UnicodeEncodeError:  # an ASCII locale; whatever else opens the file will expect UTF-8
        path = os.fsdecode(path.encode("utf-8", "surrogateescape"))
    # Not Path.expanduser, which raises for an unknown user.
    return (folder / os.path.expanduser(path)).absolute()  # noqa: PTH111
