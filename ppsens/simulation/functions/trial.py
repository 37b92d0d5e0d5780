"""Trying a function before the study: can it take many runs at once, and keep them apart?"""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppsens.errors import InputError, refuse
from ppsens.inputs.headers import fold_name
from ppsens.inputs.space import Inputs, Space
from ppsens.notices import notify
from ppsens.simulation.functions.arguments import Caller, Style, callers, first_argument
from ppsens.simulation.functions.function import Function
from ppsens.simulation.functions.returns import TOLERABLE, Returned, gap_between, largest_gap

_LEAST_RUNS = 17  # prime, so that no table of the function's own is likely to have this length
_EDGE = 0.02  # quantiles as far out as this are tried, where a test on the whole batch would trip
_LOOPED_RUNS = 3  # tried of a function that takes one at a time, and may be slow
_NEGLIGIBLE = 1e-3  # of an output's range; a solver that steps a whole batch together errs by this

_RANDOM = (
    "The function gives different results for the same inputs. Its noise counts as variance that "
    "no input explains, and raises every total index. Make its seed an input, or average over "
    "repeats."
)
_MIXES_RUNS = (
    "Given arrays, the function mixes its runs, as np.mean([a, b]) or np.any(x < 0) would. "
    "So it was called for one run at a time. Check that it then computes what you mean."
)
_DIFFERS = (
    "The function gives other results for arrays than for single numbers, as after x = a; x += 1, "
    "or for a sum of comparisons. So it was called for one run at a time."
)
_SLIGHTLY_MIXES = (
    "A run's result changes by up to {share:.1%} of its range with the other runs in its batch. "
    "If a solver steps them together, tighten its tolerance."
)


def prepare(function: Callable, space: Space) -> Function:
    if not space.names:
        fix = "Add one, as in uncertain: {r: [0.5, 1.5]}."
        fix += " A function takes no draws: put them and its outputs in study.data."
        raise refuse("uncertain", "a function needs an uncertain input", fix=fix)
    inputs = _trial_inputs(space)
    runs = len(inputs[space.names[0]])
    failures: list[Exception] = []
    for caller in callers(function, list(space.declared)):
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            found = _try(caller, space, inputs, runs, failures)
        if found is not None:
            _describe(found)
            return found
    raise _most_telling(failures)


def _trial_inputs(space: Space) -> Inputs:
    # More runs than inputs, so that an array returned the wrong way round is noticed.
    levels = np.linspace(_EDGE, 1 - _EDGE, max(_LEAST_RUNS, len(space.declared) + 2))
    random = np.random.default_rng(0)
    return space.values(np.column_stack([random.permutation(levels) for _ in space.names]))


def _try(
    caller: Caller, space: Space, inputs: Inputs, runs: int, failures: list[Exception]
) -> Function | None:
    """None if it cannot be called in this way. The reasons are added to `failures`."""
    together = Function(caller, space.declared, looped=False)
    looped = replace(together, looped=True)
    try:
        batch = together(inputs, runs)
        together = replace(together, example=batch)
        is_random = largest_gap(batch, together(inputs, runs)) > _NEGLIGIBLE
        gap = 0.0 if is_random else largest_gap(batch, _apart(together, inputs, runs))
    except Exception as error:  # whatever a function of single numbers makes of arrays
        failures.append(error)
        return _tried_looped(looped, inputs, failures)
    if is_random:
        # Given arrays, it may draw one random number for all of them.
        return _tried_looped(looped, inputs, []) or replace(together, warnings=(_RANDOM,))
    if gap <= _NEGLIGIBLE:
        if _differs_on_numbers(looped, inputs, batch):
            found = _tried_looped(looped, inputs, [])
            return found and replace(found, warnings=(_DIFFERS, *found.warnings))
        return replace(together, watched=True)
    if gap <= TOLERABLE and not _tried_looped(looped, inputs, []):
        return replace(together, warnings=(_SLIGHTLY_MIXES.format(share=gap),))
    return one_at_a_time(together, space)


def one_at_a_time(function: Function, space: Space) -> Function:
    """In place of one that has been found to mix the runs of a batch."""
    looped = Function(function.caller, space.declared, looped=True)
    if found := _tried_looped(looped, _trial_inputs(space), []):
        return replace(found, warnings=(_MIXES_RUNS, *found.warnings))
    rule = "a run's result depends on the other runs in its batch, or on its place among them"
    fix = "Give each mean, any, sort or maximum an axis, or write the function for single numbers."
    raise refuse("model", rule, fix=fix)


def _differs_on_numbers(looped: Function, inputs: Inputs, batch: Returned) -> bool:
    """False if it takes only arrays, or gives single numbers another form of result."""
    runs = len(next(iter(inputs.values())))
    try:
        one_by_one = looped(inputs, runs)
    except Exception:  # whatever a function of arrays makes of single numbers
        return False
    if one_by_one.shapes == batch.shapes:
        return largest_gap(batch, one_by_one) > _NEGLIGIBLE
    # A row of numbers is one series from single numbers, and many outputs from arrays.
    first, second = (np.column_stack(list(own.arrays.values())) for own in (batch, one_by_one))
    return first.shape == second.shape and gap_between(first, second) > _NEGLIGIBLE


def _apart(function: Function, inputs: Inputs, runs: int) -> Returned:
    """Each run in a batch with only a copy of itself. A batch of one may lose its axis."""
    pairs = [
        function({name: own[[run, run]] for name, own in inputs.items()}, 2) for run in range(runs)
    ]
    arrays = {key: np.array([pair.arrays[key][0] for pair in pairs]) for key in pairs[0].arrays}
    return Returned(arrays, pairs[0].named)


def _tried_looped(function: Function, inputs: Inputs, failures: list[Exception]) -> Function | None:
    some = {name: own[:_LOOPED_RUNS] for name, own in inputs.items()}
    try:
        try:
            first = function(some, _LOOPED_RUNS)
        except InputError:  # these few may all have had no result
            some = inputs
            first = function(some, len(next(iter(some.values()))))
        function = replace(function, example=first)
        count = len(next(iter(some.values())))
        started = time.perf_counter()
        again = function(some, count)
    except Exception as error:
        failures.append(error)
        return None
    seconds = (time.perf_counter() - started) / count
    said = (_RANDOM,) if largest_gap(first, again) > _NEGLIGIBLE else ()
    return replace(function, seconds=seconds, warnings=said)


def _describe(function: Function) -> None:
    caller = function.caller
    names = list(function.declared)
    if caller.style is Style.ARRAY:
        assert function.example
        argument = first_argument(caller)
        shapes = list(function.example.shapes.values())
        acts_on_each = len(names) > 1 and shapes in ([()] * len(names), [(len(names),)])
        if acts_on_each and argument != "X" and fold_name(argument) in map(fold_name, names):
            rule = f"the function takes only {argument}, but there are other inputs"
            fix = "Give it an argument for each. If it takes them as one array, call that X."
            raise refuse("uncertain", rule, got=names, fix=fix)
        if len(names) > 1:
            notify(f"The function gets the inputs as one array, in the order {', '.join(names)}.")
    if function.looped and not {_MIXES_RUNS, _DIFFERS}.intersection(function.warnings):
        notify(
            "The function is called for one run at a time. "
            "One that works on arrays of runs, or a model's equations, would be much faster."
        )


def _most_telling(failures: list[Exception]) -> Exception:
    """The first is from arrays, and the second from single numbers, which more functions take."""
    on_arrays, on_numbers = failures[:2]
    if str(on_arrays) != str(on_numbers):
        on_numbers.add_note(f"Given arrays of runs instead, it failed with: {on_arrays!r}")
    return on_numbers
