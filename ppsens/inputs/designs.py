"""Sobol' designs from SALib, as independent scrambles that can be drawn piece by piece.

One long scramble has no honest error bar: the bootstrap treats its points as independent and
comes out several times too wide. The spread between scrambles measures the real error.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ppsens import checks
from ppsens.notices import notify

SCRAMBLES = 16
# Beyond this a design grows by new scrambles, since SALib skips ahead in linear time.
LONGEST_SCRAMBLE = 2**14
# SALib's Python loop holds the GIL and stalls the other workers. A larger piece is taken straight
# from the SciPy generator that SALib uses, which gives the same numbers.
_MOST_FOR_SALIB = 4096


class Piece(NamedTuple):
    scramble: int
    start: int
    rows: int


def power_of_two(value: object, where: str = "study.n", least: int = 2 * SCRAMBLES) -> int:
    n = checks.integer(value, where, 1, 2**40)
    rounded = max(least, 1 << (n - 1).bit_length())
    if rounded != n:
        notify(
            f"{where}={n} was rounded up to {rounded}: a power of 2, at least {least}, is needed."
        )
    return rounded


def pieces(n: int, done: int = 0) -> list[Piece]:
    """What takes a design from `done` base rows to n. Both are powers of two, or done is 0."""
    length, had = min(n // SCRAMBLES, LONGEST_SCRAMBLE), min(done // SCRAMBLES, LONGEST_SCRAMBLE)
    longer = [Piece(s, had, length - had) for s in range(SCRAMBLES)] if length > had else []
    new = range(max(SCRAMBLES, done // length), n // length)
    return longer + [Piece(scramble, 0, length) for scramble in new]


def base_matrices(dimensions: int, piece: Piece, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The independent matrices A and B in the unit cube, each (rows, dimensions)."""
    random = np.random.default_rng([seed, piece.scramble])
    if piece.rows * dimensions > _MOST_FOR_SALIB:
        from scipy.stats import qmc

        sequence = qmc.Sobol(2 * dimensions, seed=random)
        points = (sequence.fast_forward(piece.start) if piece.start else sequence).random(
            piece.rows
        )
        return points[:, :dimensions], points[:, dimensions:]

    from SALib.sample import sobol

    # SALib crosses A with B in a Python loop. Two groups keep that loop as short as it can be.
    groups = ["first", *["rest"] * (dimensions - 1)] if dimensions > 1 else None
    problem = {**unit_problem(dimensions), "groups": groups}
    design = sobol.sample(
        problem, piece.rows, calc_second_order=False, skip_values=piece.start, seed=random
    ).reshape(piece.rows, -1, dimensions)
    return design[:, 0], design[:, -1]


def unit_problem(dimensions: int) -> dict[str, object]:
    """SALib sees the unit cube only; its own distributions have positional arguments."""
    names = [f"x{i}" for i in range(dimensions)]
    return {"num_vars": dimensions, "names": names, "bounds": [[0.0, 1.0]] * dimensions}


def cross(a: np.ndarray, b: np.ndarray, groups: Mapping[str, list[int]], pairs: bool) -> np.ndarray:
    """Saltelli's blocks in SALib's order, (rows, block, inputs): A, each AB, each BA, B."""
    member = np.zeros((len(groups), a.shape[1]), bool)
    for row, columns in enumerate(groups.values()):
        member[row, columns] = True
    none = np.zeros((1, a.shape[1]), bool)
    from_b = np.concatenate([none, member, *([~member] if pairs else []), ~none])
    return np.where(from_b, b[:, None], a[:, None])
