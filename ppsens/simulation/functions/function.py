"""A function that is ready to be called for any number of runs."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ppsens.engine.backends import Parallel
from ppsens.errors import refuse
from ppsens.inputs.distributions import Distribution
from ppsens.inputs.space import Inputs
from ppsens.notices import notify
from ppsens.simulation.functions import returns
from ppsens.simulation.functions.arguments import Caller
from ppsens.simulation.functions.returns import Returned

_WORTH_PROCESSES = 3.0  # seconds of work; starting them takes about one
_RUNS_CALLED_AGAIN = 3  # of each batch


class MixedRunsError(Exception):
    """Some runs gave other results when they were called again, without the rest of their batch."""


@dataclass(frozen=True)
class Function:
    caller: Caller
    declared: Mapping[str, Distribution]  # every input, with those that are pinned
    looped: bool  # whether it is called for one run at a time
    example: Returned | None = None  # from its trial; every result must have the same form
    seconds: float = 0.0  # for a run, if it is looped
    watched: bool = False  # whether each batch is checked for what the trial may have missed
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return getattr(self.caller.function, "__name__", "function")

    def __call__(self, inputs: Inputs, count: int) -> Returned:
        returned = self._call(inputs, count)
        if self.watched and count > _RUNS_CALLED_AGAIN:
            # One run in a batch can spoil all, as under a test with np.any.
            some = np.linspace(0, count - 1, _RUNS_CALLED_AGAIN).astype(int)
            again = self._call({name: own[some] for name, own in inputs.items()}, len(some))
            if returns.largest_gap(returned, again, some) > returns.TOLERABLE:
                raise MixedRunsError
        return returned

    def _call(self, inputs: Inputs, count: int) -> Returned:
        """The function gets copies, as it may change its arguments."""
        columns = {
            name: law.typed(
                inputs[name].copy() if name in inputs else np.full(count, law.only_value)
            )
            for name, law in self.declared.items()
        }
        if self.looped:
            from scipy.integrate import ODEintWarning

            # When odeint gives up it only warns, and returns numbers that mean nothing.
            with warnings.catch_warnings(action="error", category=ODEintWarning):
                return self._each(columns, count, (OverflowError, ZeroDivisionError, ODEintWarning))
        returned = returns.of_batch(self.caller(columns), count)
        self._require_form(returned, self.example)
        return returned

    def placed(self, parallel: Parallel, runs: int) -> Parallel:
        """Threads gain nothing for a loop in Python, and solvers such as odeint share state."""
        if not self.looped or parallel.backend != "threads" or parallel.workers == 1:
            return parallel
        if runs * self.seconds > _WORTH_PROCESSES:
            if self._can_be_sent():
                return replace(parallel, backend="processes")
            notify("The function cannot be sent to other processes, so one worker makes every run.")
        return replace(parallel, workers=1)

    def _can_be_sent(self) -> bool:
        from joblib.externals.loky.backend.reduction import dumps

        try:
            dumps(self)
        except Exception:  # whatever the user's objects raise
            return False
        return True

    def _each(self, columns: Inputs, count: int, gave_up: tuple[type[Exception], ...]) -> Returned:
        """A run that raises one of `gave_up` has no result."""
        form = self.example
        results = {}
        for run, row in enumerate(zip(*(own.tolist() for own in columns.values()), strict=True)):
            values = dict(zip(columns, row, strict=True))
            try:
                value = self.caller(values)
            except gave_up:
                continue
            except Exception as error:
                error.add_note(
                    f"In the run with {values}. Return NaN for a run that has no result."
                )
                raise
            if not returns.is_no_result(value):
                results[run] = returns.of_one(value)
                form = form or results[run]
                self._require_form(results[run], form)
        if form is None:
            rule = "the function gave only None or NaN in its trial runs"
            raise refuse("model", rule, fix="Check that it returns its result, and the ranges.")
        arrays = {key: np.full((count, *shape), np.nan) for key, shape in form.shapes.items()}
        for run, result in results.items():
            for key, array in arrays.items():
                array[run] = result.arrays[key][0]
        return Returned(arrays, form.named)

    @staticmethod
    def _require_form(returned: Returned, form: Returned | None) -> None:
        if form is not None and returned.shapes != form.shapes:
            rule = f"the function must always return the same names and lengths, here {form.shapes}"
            fix = "Give a solver fixed times to report, and fill with NaN where a run stops early."
            raise refuse("model", rule, got=returned.shapes, fix=fix)
