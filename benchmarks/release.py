"""Version 0.1.0, taken from the repository's history, to be timed beside the working tree."""

import atexit
import functools
import importlib
import io
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from types import ModuleType

COMMIT = "74369f2"
LABEL = "0.1.0"
_NAME = "ppsens_released"  # under another name, both versions can take turns in one process


@functools.cache
def released() -> ModuleType | None:
    """The package as it was released; None, with a word of why, if history is not at hand."""
    command = ["git", "archive", COMMIT, "ppsens", "conf"]
    try:
        archive = subprocess.check_output(command, cwd=Path(__file__).parent.parent)
    except (OSError, subprocess.CalledProcessError):
        print(f"{LABEL} is left out: it needs git, and a clone that holds commit {COMMIT}.\n")
        return None
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    package = (folder / "ppsens").rename(folder / _NAME)
    (folder / "conf").rename(package / "conf")
    for source in package.rglob("*.py"):
        source.write_text(re.sub(r"\bppsens\b", _NAME, source.read_text("utf-8")), "utf-8")
    sys.path.append(str(folder))
    return importlib.import_module(_NAME)
