"""Before SciPy 1.15, an engine that is built while the first one loads its tables is wrong."""

import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from scipy.stats import qmc

from ppsens.inputs import designs

# Pieces that come from SALib, from SciPy, and from a lone scramble.
PIECES = [designs.Piece(0, 0, 8), designs.Piece(1, 0, 2048), designs.Piece(0, 0, 8, alone=True)]
FIRST_USE = """
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import SALib.sample.sobol

from ppsens.inputs import designs

pieces = [designs.Piece(scramble, 0, rows) for scramble in range(4) for rows in (64, 2048)]
together = threading.Barrier(len(pieces))

def draw(piece):
    together.wait()
    return np.hstack(designs.base_matrices(3, piece, 7))

with ThreadPoolExecutor(len(pieces)) as pool:
    for points in pool.map(draw, pieces):
        # Each coordinate of 2^m Sobol' points has one point in each of 2^m equal intervals.
        cells = np.sort(np.floor(points * len(points)), axis=0)
        print((cells.T == np.arange(len(points))).all())
"""


def test_the_first_points_of_a_process_are_sobols_in_every_thread():
    printed = subprocess.check_output([sys.executable, "-c", FIRST_USE], text=True)
    assert printed.split() == ["True"] * 8


def test_no_engine_is_begun_before_the_first_is_built(monkeypatch):
    """This fails with any SciPy if the guard is lost."""
    first = threading.Lock()
    loaded = threading.Event()
    found_loaded = []

    class SlowAtFirst(qmc.Sobol):
        def __init__(self, *arguments, **options):
            if first.acquire(blocking=False):
                time.sleep(0.2)
                loaded.set()
            else:
                found_loaded.append(loaded.is_set())
            super().__init__(*arguments, **options)

    monkeypatch.setattr(qmc, "Sobol", SlowAtFirst)
    designs._load_direction_numbers.cache_clear()
    with ThreadPoolExecutor(len(PIECES)) as pool:
        list(pool.map(lambda piece: designs.base_matrices(3, piece, 7), PIECES))
    assert found_loaded == [True] * len(PIECES)
