"""Ending a worker process when its parent has gone.

A parent that is killed outright cannot stop its workers. They would finish their tasks, and then
keep their memory while they wait for more.
"""

import multiprocessing
import os
import sys
import threading
import time
from multiprocessing.process import BaseProcess

_PAUSE = 0.2  # seconds between looks at the parent


def end_with_parent() -> None:
    """To be called in a worker as it starts."""
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_watch, args=(parent,), name="ppsens parent", daemon=True).start()


def _watch(parent: BaseProcess) -> None:
    if sys.platform == "win32":
        parent.join()  # an orphan there keeps its parent's number
    else:
        # Here loky gives a worker nothing to wait on, but an orphan gets a new parent.
        while os.getppid() == parent.pid:
            time.sleep(_PAUSE)
    os._exit(1)  # sys.exit would end only this thread
