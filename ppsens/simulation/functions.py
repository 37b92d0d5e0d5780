"""A user's Python function in place of a model: how it is called, and what its outputs are."""

import inspect
from collections.abc import Callable, Mapping

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs.space import Inputs, Space
from ppsens.simulation.responses import ROUND_OFF

# Quantiles of the inputs for a trial call: near the middle, where a function is surest to work.
_TRIAL_QUANTILES = (0.4, 0.6)
# Terms near 1 are whole multiples of 1 / this, and so is what is left when they cancel.
_FINEST_DIGIT = 2.0**56


class Function:
    """Calls f(a=..., b=...) if its arguments are named after the inputs, and otherwise f(X).

    `outputs` is the study's section of that name, which picks or names what the function returns.
    """

    def __init__(self, function: Callable, space: Space, outputs: object) -> None:
        self._function = function
        self._by_name = _takes_names(function, space.names)
        # More runs than inputs, so that an array returned the wrong way round is noticed.
        runs = len(space.names) + 2
        unit = np.random.default_rng(0).uniform(*_TRIAL_QUANTILES, (runs, runs))
        returned = tuple(self._call(space.values(unit[:, : len(space.names)]), runs))

        self._keys = _keys_of_outputs(returned, outputs)
        self.names = tuple(self._keys)
        taken = [name for name in self.names if name in space.names]
        if taken:
            fix = "Name the outputs: outputs: [f]."
            raise refuse("outputs", "an input has this name", got=taken[0], fix=fix)

    def __call__(self, inputs: Inputs, count: int) -> np.ndarray:
        """(outputs, runs)."""
        returned = self._call(inputs, count)
        return np.array([returned[key] for key in self._keys.values()])

    def _call(self, inputs: Inputs, count: int) -> dict[str, np.ndarray]:
        if self._by_name:
            # Copies, as the function may change its arguments.
            value = self._function(**{name: column.copy() for name, column in inputs.items()})
        else:
            value = self._function(np.column_stack(list(inputs.values())))

        if hasattr(value, "columns") or isinstance(value, Mapping):
            columns = {str(key): np.asarray(value[key], dtype=float) for key in value}
        else:
            columns = _numbered(np.asarray(value, dtype=float))
        if not columns or any(column.shape != (count,) for column in columns.values()):
            rule = (
                f"for {count} runs the function must return "
                f"({count},), ({count}, outputs) or a dict"
            )
            shape = np.shape(value) or {name: column.shape for name, column in columns.items()}
            fix = "Make it work on arrays, one row for each run."
            raise refuse("model", rule, got=shape, fix=fix)
        return columns


def round_off(y: np.ndarray) -> np.ndarray:
    """The likely numerical error of each value that a function returned."""
    size = abs(y)
    with np.errstate(all="ignore"):
        digits = y * _FINEST_DIGIT
        only_error = (size < ROUND_OFF) & (digits == np.round(digits))
        return np.where(only_error, size, ROUND_OFF * size)


def _takes_names(function: Callable, names: tuple[str, ...]) -> bool:
    try:
        inspect.signature(function).bind(**dict.fromkeys(names))
    except (TypeError, ValueError):
        return False
    return True


def _numbered(array: np.ndarray) -> dict[str, np.ndarray]:
    if array.ndim == 2:
        return {f"y{number}": column for number, column in enumerate(array.T, 1)}
    return {"y": array}


def _keys_of_outputs(returned: tuple[str, ...], section: object) -> dict[str, str]:
    """For each output's name, its key among what the function returns."""
    if section is None:
        return {key: key for key in returned}
    wanted = [checks.text(name, "outputs") for name in checks.sequence(section, "outputs")]
    if not wanted or len(set(wanted)) < len(wanted):
        fix = "Set it to null for all that the function returns."
        raise refuse("outputs", "holds one name or more, each once", got=wanted, fix=fix)
    unasked = set(returned) - set(wanted)
    if len(wanted) == len(returned) and unasked and all(key.startswith("y") for key in unasked):
        # Names for columns that had only numbers.
        return dict(zip(wanted, returned, strict=True))
    return {name: checks.choice(name, "outputs", returned, "output") for name in wanted}
