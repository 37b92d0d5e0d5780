"""Which of a function's values are the study's outputs, and which are series over time."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.notices import notify
from ppsens.simulation.functions.returns import TIME_KEYS, Returned

MAX_OUTPUTS = 5_000
_SAME_TIME = 1e-9  # relative
_STATISTICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "final": lambda series: series[:, -1],
    "mean": lambda series: series.mean(axis=1),
    "min": lambda series: series.min(axis=1),
    "max": lambda series: series.max(axis=1),
}


class _Pick(NamedTuple):
    key: str  # among what the function returns
    part: str | int | None = None  # of a series: one of _STATISTICS, or the position of a time


class FunctionOutputs:
    """`section` is the study's `outputs`. `times` are those of a series, if the study gives them.

    A study that has indices `over_time` follows each series as a whole. In any other, each of its
    times is an output.
    """

    def __init__(
        self,
        example: Returned,
        section: object,
        inputs: Collection[str],
        times: np.ndarray,
        over_time: bool,
    ) -> None:
        arrays = dict(example.arrays)
        self._time_key = _time_key(example)
        arrays.pop(self._time_key or "", None)
        wanted = _read_names(section)
        keys = _renamed(list(arrays), wanted, example.named)
        series = {name: key for name, key in keys.items() if arrays[key].ndim == 2}
        self.times = self._read_times(example, list(series.values()), times)

        picks: dict[str, dict[str, _Pick]] = {}  # what each name that may be asked for stands for
        for name, key in keys.items():
            if name not in series:
                picks[name] = {name: _Pick(key)}
                continue
            points = {f"{name}[{t:.10g}]": _Pick(key, i) for i, t in enumerate(self.times)}
            statistics = {f"{name}_{part}": _Pick(key, part) for part in _STATISTICS}
            picks[name] = {f"{name}_final": _Pick(key, "final")} if over_time else points
            picks |= {
                own: {own: pick} for own, pick in (statistics | points).items() if own not in keys
            }
        asked = [checks.choice(name, "outputs", picks, "output") for name in wanted or keys]
        self._picks = {name: pick for own in asked for name, pick in picks[own].items()}
        self.names = tuple(self._picks)
        self._series = {name: key for name, key in series.items() if over_time and name in asked}
        self.series = tuple(self._series)
        _check_names(self.names, inputs)

    def values(self, returned: Returned) -> np.ndarray:
        """(outputs, runs)."""
        if self._time_key:
            own = returned.arrays[self._time_key]
            if not (np.isclose(own, self.times, rtol=_SAME_TIME, atol=0) | np.isnan(own)).all():
                rule = f"the function's '{self._time_key}' must be the same in every run"
                raise refuse("model", rule, fix="Give its solver fixed times to report.")
        return np.array([_take(returned.arrays[key], part) for key, part in self._picks.values()])

    def path(self, returned: Returned) -> np.ndarray | None:
        """(series, times, runs)."""
        if not self._series:
            return None
        return np.array([returned.arrays[key].T for key in self._series.values()])

    def _read_times(self, example: Returned, series: list[str], given: np.ndarray) -> np.ndarray:
        lengths = {example.arrays[key].shape[1] for key in series}
        if len(lengths) > 1:
            rule = "the function's series must share their times"
            raise refuse("model", rule, got=example.shapes, fix="Make them of one length.")
        length = lengths.pop() if lengths else 0
        if self._time_key:
            own = np.fmax.reduce(example.arrays[self._time_key])
            if not (np.diff(own) > 0).all():
                fix = "Give its solver fixed times to report, each once."
                raise refuse("model", f"'{self._time_key}' must increase", got=own, fix=fix)
            if len(given) and not np.array_equal(given, own):
                rule = f"the function returns times of its own, as '{self._time_key}'"
                raise refuse("study.times", rule, fix="Remove study.times.")
            return own
        if len(given) and len(given) != length:
            rule = f"must list the times of the function's series, which have {length} values"
            fix = "Return a series as {'N': values}, with one value for each time."
            raise refuse("study.times", rule, got=len(given), fix=fix)
        if length and not len(given):
            notify(
                f"The function's {', '.join(series)} is read as a series over times 0 to "
                f"{length - 1}. To give the true times, return them in a dict as 't'."
            )
        return given if len(given) else np.arange(float(length))


def _take(array: np.ndarray, part: str | int | None) -> np.ndarray:
    if part is None:
        return array
    return _STATISTICS[part](array) if isinstance(part, str) else array[:, part]


def _time_key(example: Returned) -> str | None:
    series = [key for key, array in example.arrays.items() if array.ndim == 2]
    return next((key for key in TIME_KEYS if key in series and len(series) > 1), None)


def _read_names(section: object) -> list[str]:
    if section is None:
        return []
    wanted = [checks.text(name, "outputs") for name in checks.sequence(section, "outputs")]
    if not wanted or len(set(wanted)) < len(wanted):
        fix = "Set it to null for all that the function returns."
        raise refuse("outputs", "holds one name or more, each once", got=wanted, fix=fix)
    return wanted


def _renamed(keys: list[str], wanted: list[str], named: bool) -> dict[str, str]:
    """Each key by the name that it goes by. Only values that had no name are named in order."""
    mentions = any(
        name == key or name.startswith((f"{key}_", f"{key}[")) for key in keys for name in wanted
    )
    if named or mentions or len(wanted) != len(keys):
        return dict(zip(keys, keys, strict=True))
    if len(keys) > 1:
        notify(
            f"The function's values have no names, and are taken in order as {', '.join(wanted)}."
        )
    return dict(zip(wanted, keys, strict=True))


def _check_names(names: tuple[str, ...], inputs: Collection[str]) -> None:
    if len(names) > MAX_OUTPUTS:
        fix = "Return fewer times, or choose outputs such as N_mean."
        raise refuse("outputs", f"holds at most {MAX_OUTPUTS:,} outputs", got=len(names), fix=fix)
    for name in names:
        if name in inputs:
            fix = "Give the output another name, or choose the others with outputs."
            raise refuse("outputs", "an input has this name", got=name, fix=fix)
