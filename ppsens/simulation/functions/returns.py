"""What a function gives back, as arrays of floats with runs on the first axis."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ppsens.errors import refuse
from ppsens.simulation.responses import ROUND_OFF

_SHAPES = "It may return a number, a dict of numbers and of series over time, or an array."
# From one run, a longer array is more likely a series than so many different things.
_MOST_NUMBERED = 8
_TIMES_PER_STATE = 4  # a last axis that is so much the longer is taken for time
# Terms near 1 are whole multiples of 1 / this, and so is what is left when they cancel.
_FINEST_DIGIT = 2.0**56
TIME_KEYS = ("t", "time", "Time", "TIME")
#: A difference between two calls for one run, as a share of the output's range.
TOLERABLE = 0.02
_SAME_NUMBER = 1e-9  # relative


class Returned(NamedTuple):
    arrays: dict[str, np.ndarray]  # (runs,), or (runs, times) for a series
    named: bool  # whether the keys are the function's own, and not y, or y1, y2 and so on

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of one run's values."""
        return {key: array.shape[1:] for key, array in self.arrays.items()}


def of_batch(value: object, runs: int) -> Returned:
    """From a call with arrays of so many runs."""
    parts = _named_parts(value)
    if parts is not None:
        arrays = {key: _floats(part) for key, part in parts.items()}
        length = max((array.shape[1] for array in arrays.values() if array.ndim == 2), default=None)
        for key in arrays.keys() & set(TIME_KEYS):
            if arrays[key].shape == (length,):  # the times, once for all runs
                arrays[key] = np.broadcast_to(arrays[key], (runs, *arrays[key].shape))
    elif isinstance(value, tuple):
        arrays = _numbered([_floats(part) for part in value])
    else:
        whole = _floats(value)
        arrays = _numbered(list(np.moveaxis(whole, -1, 0))) if whole.ndim > 1 else {"y": whole}
    if not arrays or any(own.ndim not in (1, 2) or len(own) != runs for own in arrays.values()):
        rule = f"for {runs} runs the function must return ({runs},), ({runs}, outputs) or a dict"
        shapes = {key: own.shape for key, own in arrays.items()}
        raise refuse("model", rule, got=shapes, fix="Make it give one row for each run.")
    return Returned(arrays, named=parts is not None)


def of_one(value: object) -> Returned:
    """From a call with single values. A table's rows, or an array's first axis, are times."""
    parts = _named_parts(value)
    if parts is not None:
        arrays = {key: _floats(part).squeeze() for key, part in parts.items()}
    elif isinstance(value, tuple):
        arrays = _numbered([_floats(part).squeeze() for part in value])
    else:
        whole = _floats(value).squeeze()
        is_one = whole.ndim == 0 or (whole.ndim == 1 and len(whole) > _MOST_NUMBERED)
        if whole.ndim == 2:
            whole = _times_first(whole)
        arrays = {"y": whole} if is_one else _numbered(list(whole.T))
    if not arrays or any(own.ndim > 1 or not own.size for own in arrays.values()):
        shapes = {key: own.shape for key, own in arrays.items()}
        raise refuse("model", "the function's result has no usable shape", got=shapes, fix=_SHAPES)
    return Returned({key: own[None] for key, own in arrays.items()}, named=parts is not None)


def _times_first(array: np.ndarray) -> np.ndarray:
    """odeint gives (times, states), and solve_ivp gives (states, times)."""
    rows, columns = array.shape
    if rows > columns:
        return array
    if columns >= _TIMES_PER_STATE * rows:
        return array.T
    rule = "it is unclear which axis of the function's result is time"
    fix = "Return a dict with a series for each state, as in {'t': times, 'prey': values}."
    raise refuse("model", rule, got=array.shape, fix=fix)


def is_no_result(value: object) -> bool:
    """Whether a run gave up with None or a single NaN, whatever it gives otherwise."""
    return value is None or value is np.ma.masked or (isinstance(value, float) and np.isnan(value))


def largest_gap(first: Returned, second: Returned, runs: np.ndarray | slice = slice(None)) -> float:
    """In any output, as a share of its range in the first. The second has just these runs."""
    return max(gap_between(own, second.arrays[key], runs) for key, own in first.arrays.items())


@np.errstate(all="ignore")
def gap_between(
    whole: np.ndarray, other: np.ndarray, runs: np.ndarray | slice = slice(None)
) -> float:
    one = whole[runs]
    known = np.isfinite(one)
    if (known != np.isfinite(other)).any():
        return np.inf
    if not known.any():
        return 0.0
    beyond = abs(one - other)[known].max() - _SAME_NUMBER * abs(one[known]).max()
    if beyond <= 0:
        return 0.0
    finite = np.where(np.isfinite(whole), whole, np.nan)
    return beyond / np.fmax.reduce(np.fmax.reduce(finite) - np.fmin.reduce(finite), axis=None)


def round_off(y: np.ndarray) -> np.ndarray:
    """The likely numerical error of each value that a function returned."""
    size = abs(y)
    with np.errstate(all="ignore"):
        digits = y * _FINEST_DIGIT
        only_error = (size < ROUND_OFF) & (digits == np.round(digits))
        return np.where(only_error, size, ROUND_OFF * size)


def _named_parts(value: Any) -> dict[str, object] | None:
    if isinstance(value, Mapping):
        if {"t", "y", "nfev"} <= value.keys():
            rule = "the function returns the whole result of solve_ivp"
            fix = "Pass it t_eval, and return {'t': found.t, 'prey': found.y[0]} or the like."
            raise refuse("model", rule, fix=fix)
        return {str(key): part for key, part in value.items()}
    if hasattr(value, "columns"):
        parts = {str(key): value[key] for key in value.columns}
        index = getattr(value, "index", None)
        return parts | {"t": index} if getattr(index, "name", None) in TIME_KEYS else parts
    if hasattr(value, "iloc") and all(isinstance(label, str) for label in value.index):
        return dict(value.items())
    if hasattr(value, "_asdict"):
        return dict(value._asdict())
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    names = getattr(getattr(value, "dtype", None), "names", None)
    return {name: value[name] for name in names} if names else None


def _numbered(arrays: list[np.ndarray]) -> dict[str, np.ndarray]:
    return {f"y{number}": array for number, array in enumerate(arrays, 1)}


def _floats(value: Any) -> np.ndarray:
    """A copy, as the function may reuse its array. What is masked, None or complex has no value."""
    if isinstance(value, float):
        return np.array(value)
    try:
        if hasattr(value, "isna"):  # pandas has a missing value of its own
            value = np.ma.masked_array(np.where(value.isna(), 0, value), np.asarray(value.isna()))
        array = np.ma.asarray(value)
        if array.dtype.kind == "c":
            array = np.ma.masked_where(array.imag != 0, array.real)
        if array.dtype.kind in "SUMm":
            raise TypeError
        return np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError):
        rule = "the function must return numbers, and series of one length"
        raise refuse("model", rule, got=value, fix=_SHAPES) from None
