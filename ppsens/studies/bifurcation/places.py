"""Values of the parameter, in words."""

from collections.abc import Iterable, Sequence

import numpy as np

from ppsens import words
from ppsens.simulation.axes import Axis

# That a sentence names one by one.
_MOST_STRETCHES = 4
_MOST_PLACES = 5
_DIGITS = 7


def located(axis: Axis, value: float, error: float, *, exact: bool) -> str:
    """With no more digits than are known. An `exact` value has its error only if that shows."""
    if exact and not error > 10.0 ** (1 - _DIGITS) * abs(value):
        return f"{axis.name} = {value:.{_DIGITS}g}"
    decimals = max(0, int(-np.floor(np.log10(error))))
    error = np.ceil(error * 10**decimals) / 10**decimals
    return f"{axis.name} = {value:.{decimals}f} (to about {error:.{decimals}f})"


def listed(axis: Axis, values: Iterable[float]) -> str:
    places = list(dict.fromkeys(f"{value:.6g}" for value in sorted(values)))
    if len(places) > _MOST_PLACES:
        return f"{len(places)} values of {axis.name} from {places[0]} to {places[-1]}"
    return f"{axis.name} = {words.listed(places)}"


def stretches(axis: Axis, grid: np.ndarray, chosen: Sequence[float]) -> str:
    """The unbroken runs of `chosen` values in the grid, as in "r from 1 to 2 and at 3"."""
    edges = np.flatnonzero(np.diff(np.isin(grid, chosen), prepend=False, append=False))
    firsts = grid[edges[::2]]
    lasts = grid[edges[1::2] - 1]
    if len(firsts) > _MOST_STRETCHES:
        return f"{axis.name} at places from {firsts[0]:.4g} to {lasts[-1]:.4g}"
    parts = words.listed(
        f"from {first:.4g} to {last:.4g}" if first < last else f"at {first:.4g}"
        for first, last in zip(firsts, lasts, strict=True)
    )
    return f"{axis.name} {parts}"
