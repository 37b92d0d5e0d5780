"""Recognising a Saltelli design that was made elsewhere, whatever its groups and column order."""

from typing import NamedTuple

import numpy as np

from ppsens.errors import refuse

_SAME_VALUE = 1e-12  # relative; a design that has been through a text file may differ by this
_FIRST_BLOCKS = 16  # are enough to rule out most sizes of block
_MOST_UNLISTED = 64  # inputs that the design varies and the user has left out


class Layout(NamedTuple):
    block: int  # rows
    factors: list[list[int]]  # the columns of each input or group, in the design's order


def layout(x: np.ndarray, where: str) -> Layout:
    """Of x, (runs, inputs). Anything but a whole design of SALib's is refused."""
    runs, inputs = x.shape
    for size in range(3, 2 * (inputs + _MOST_UNLISTED) + 3):
        if runs % size or runs == size:
            continue
        blocks = x.reshape(-1, size, inputs)
        if _from_b(blocks[:_FIRST_BLOCKS]) is None or (from_b := _from_b(blocks)) is None:
            continue
        half = len(from_b) // 2
        if (
            len(from_b) % 2 == 0
            and (from_b[:half] != from_b[half:]).all()
            and _split(from_b[:half])
        ):
            # Two factors without pairs look the same as one with them, which nobody samples.
            from_b = from_b if half == 1 and from_b.any(axis=1).all() else from_b[:half]
        if not _split(from_b):
            continue
        if not from_b.any(axis=1).all():
            rule = "the design varies more inputs than are listed"
            raise refuse("study.inputs", rule, fix="List every input of the design.")
        return Layout(size, [np.flatnonzero(own).tolist() for own in from_b])
    rule = "Sobol indices need the rows of SALib.sample.sobol, complete and in their order"
    fix = "Check that study.inputs are its inputs. For any other table use study=first_order."
    raise refuse(where, rule, fix=fix)


def _from_b(blocks: np.ndarray) -> np.ndarray | None:
    """(inner rows, inputs): which values are those of a block's last row, and not of its first.

    None if some are neither, or not in the same places in each of (blocks, rows, inputs).
    """
    inner = blocks[:, 1:-1]
    as_a = np.isclose(inner, blocks[:, :1], rtol=_SAME_VALUE, atol=0).all(axis=0)
    as_b = np.isclose(inner, blocks[:, -1:], rtol=_SAME_VALUE, atol=0).all(axis=0)
    return ~as_a if (as_a | as_b).all() else None


def _split(from_b: np.ndarray) -> bool:
    """Whether each input is in just one row."""
    return bool((from_b.sum(axis=0) == 1).all())
