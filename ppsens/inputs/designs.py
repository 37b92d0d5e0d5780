"""Sobol' designs from SALib, as independent scrambles that can be drawn piece by piece.

One long scramble has no honest error bar: the bootstrap treats its points as independent and
comes out several times too wide. The spread between scrambles measures the real error.
"""

import functools
import threading
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ppsens import checks
from ppsens.notices import notify

# More would steady the intervals, but shorten each scramble and so lose its even coverage.
SCRAMBLES = 16
#: A design of one scramble has no independent parts. So many consecutive ones stand in for them.
PARTS = 16
# Beyond this a design grows by new scrambles, since SALib skips ahead in linear time.
LONGEST_SCRAMBLE = 2**14
# SALib's Python loop holds the GIL and stalls the other workers. A piece with more values than
# this is taken straight from the SciPy generator that SALib uses, which gives the same numbers.
_MOST_FOR_SALIB = 4096
_FIRST_ENGINE = threading.Lock()


class Piece(NamedTuple):
    """Consecutive base rows of one scramble."""

    scramble: int
    start: int
    rows: int
    batch: int = 0  # which of the design's equal parts it counts in
    alone: bool = False  # whether the design has no other scramble, and so is SALib's own


def power_of_two(value: object, where: str = "study.n", least: int = 2 * SCRAMBLES) -> int:
    n = checks.integer(value, where, 1, 2**40)
    rounded = max(least, 1 << (n - 1).bit_length())
    if rounded != n:
        notify(
            f"{where}={n} was rounded up to {rounded}: a power of 2, at least {least}, is needed."
        )
    return rounded


def pieces(n: int, done: int = 0, scrambles: int = SCRAMBLES) -> list[Piece]:
    """What takes a design from `done` base rows to n. All are powers of two, or done is 0."""
    if scrambles == 1:
        rows = min(n // PARTS, LONGEST_SCRAMBLE)
        starts = range(done, n, rows)
        return [Piece(0, start, rows, start * PARTS // n, alone=True) for start in starts]
    length = min(n // scrambles, LONGEST_SCRAMBLE)
    had = min(done // scrambles, LONGEST_SCRAMBLE)
    longer = []
    if length > had:
        longer = [Piece(scramble, had, length - had, scramble) for scramble in range(scrambles)]
    new = range(max(scrambles, done // length), n // length)
    return longer + [Piece(scramble, 0, length, scramble % scrambles) for scramble in new]


def base_matrices(dimensions: int, piece: Piece, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The independent matrices A and B in the unit cube, each (rows, dimensions)."""
    with _FIRST_ENGINE:
        _load_direction_numbers()
    if piece.alone:  # SALib skips only by powers of two
        return _from_scipy(dimensions, piece, seed)
    random = np.random.default_rng([seed, piece.scramble])
    if piece.rows * dimensions > _MOST_FOR_SALIB:
        return _from_scipy(dimensions, piece, random)
    return _from_salib(dimensions, piece, random)


@functools.cache
def _load_direction_numbers() -> None:
    """Must end before any other engine is built, here or in SALib.

    The first engine fills tables that all share. Before SciPy 1.15, one that is built meanwhile
    reads them unfilled, and gives points that are not Sobol's (SciPy issue 21788).
    """
    from scipy.stats import qmc

    qmc.Sobol(1, scramble=False)


def _from_scipy(
    dimensions: int, piece: Piece, random: np.random.Generator | int
) -> tuple[np.ndarray, np.ndarray]:
    from scipy.stats import qmc

    sequence = qmc.Sobol(2 * dimensions, seed=random)
    if piece.start:
        sequence.fast_forward(piece.start)
    points = sequence.random(piece.rows)
    return points[:, :dimensions], points[:, dimensions:]


def _from_salib(
    dimensions: int, piece: Piece, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    from SALib.sample import sobol

    problem = unit_problem(dimensions)
    if dimensions > 1:
        # SALib crosses A with B in a Python loop. Two groups keep that as short as it can be.
        problem["groups"] = ["first"] + ["rest"] * (dimensions - 1)
    design = sobol.sample(
        problem, piece.rows, calc_second_order=False, skip_values=piece.start, seed=random
    )
    blocks = design.reshape(piece.rows, -1, dimensions)
    return blocks[:, 0], blocks[:, -1]


def unit_problem(dimensions: int) -> dict[str, object]:
    """SALib sees the unit cube only; its own distributions have positional arguments."""
    names = [f"x{i}" for i in range(dimensions)]
    return {"num_vars": dimensions, "names": names, "bounds": [[0.0, 1.0]] * dimensions}


def cross(a: np.ndarray, b: np.ndarray, groups: Mapping[str, list[int]], pairs: bool) -> np.ndarray:
    """Saltelli's blocks, (rows, block, inputs), from A and B, each (rows, inputs).

    A block is in SALib's order: A, each group's AB, with `pairs` each group's BA, and B. In
    memory each input's values are together, as a simulator wants them.
    """
    rows, inputs = a.shape
    in_group = np.zeros((len(groups), inputs), bool)
    for group, members in enumerate(groups.values()):
        in_group[group, members] = True
    inner = [in_group, ~in_group] if pairs else [in_group]
    from_b = np.vstack([np.zeros(inputs, bool), *inner, np.ones(inputs, bool)])

    crossed = np.empty((inputs, rows, len(from_b)))
    np.copyto(crossed, a.T[:, :, None])
    np.copyto(crossed, b.T[:, :, None], where=from_b.T[:, None, :])
    return crossed.transpose(1, 2, 0)
