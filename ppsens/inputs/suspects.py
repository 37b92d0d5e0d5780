"""Entries that read as numbers, but that the rest of their column puts in doubt."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ppsens.inputs import cells

_WHOLE = re.compile("[-+]?[0-9]+")
_OUT_OF_SCALE = 10  # times a decimal reading: a whole number beside it suggests thousands

# -9, -99.9, 999 and so on; other habits of surveys; and the fill values of integers and of grids.
_NINES = re.compile(r"-9+(\.9+)?|99+(\.9+)?")
_OTHER_CODES = (-777, -888, -8888, -998, -32767, -32768, -2147483647, -2147483648)
_FILL_VALUES = (1e20, 1e30, 9.96921e36, 3.40282e38)  # of either sign
_FILL_DIGITS = 1e-3  # they are often printed short
_APART = 3.0  # ranges of the other entries
_FEWEST_OTHERS = 2
_MOST_CODES = 4  # at either end of a column


def could_be_thousands(column: Sequence[str]) -> np.ndarray:
    """Marks entries like 1.110, unless another in the column shows a decimal point."""
    marked = np.zeros(len(column), bool)
    for row, cell in enumerate(column):
        if _proves_point(cell):
            return np.zeros(len(column), bool)
        marked[row] = (
            "." in cell and not isinstance(cell, cells.Exact) and not cells.is_missing(cell)
        )
    return marked


def any_proves_point(entries: Iterable[str]) -> bool:
    return any(map(_proves_point, entries))


def are_beside_whole_numbers(column: Sequence[str], values: np.ndarray, marked: np.ndarray) -> bool:
    """Whether the `marked` entries, read as decimals, are at odds with whole numbers among them."""
    whole = abs(values[[bool(_WHOLE.fullmatch(cell)) for cell in column]])
    if not whole.any():
        return False
    # Whatever pads 1.11 to 1.110 would have padded the whole numbers too.
    padded = any(column[row].endswith("0") for row in np.flatnonzero(marked).tolist())
    return padded or bool(whole.max() > _OUT_OF_SCALE * abs(values[marked]).min())


def _proves_point(cell: str) -> bool:
    if "." not in cell or isinstance(cell, cells.Exact):
        return False
    return bool(cells.PLAIN_NUMBER.fullmatch(cell) and not cells.POINT_GROUPS.fullmatch(cell))


def codes_for_missing(values: np.ndarray, *, counts: bool = False) -> list[float]:
    """Values such as -999 that stand apart from all others. Among `counts`, -1 is one too."""
    distinct = np.unique(values[np.isfinite(values)])
    ends = {*distinct[:_MOST_CODES].tolist(), *distinct[-_MOST_CODES:].tolist()}
    codes = sorted(value for value in ends if _looks_like_code(value) or (counts and value == -1))
    others = np.setdiff1d(distinct, codes)
    if len(others) < _FEWEST_OTHERS:
        return []
    reach = _APART * np.ptp(others)
    least = 0 if others[0] >= 0 else others[0] - reach
    return [code for code in codes if code < least or code > others[-1] + reach]


def _looks_like_code(value: float) -> bool:
    if _NINES.fullmatch(f"{value:.12g}") or value in _OTHER_CODES:
        return True
    return bool(np.isclose(abs(value), _FILL_VALUES, rtol=_FILL_DIGITS, atol=0).any())
