"""Schedules, written out as formulas of time so that the solver has one kind of switch."""

from collections.abc import Mapping
from itertools import pairwise

from ppsens import checks
from ppsens.errors import refuse
from ppsens.model.expr import TIME, Evaluator, Expr, apply, below, where
from ppsens.model.parser import parse

MAX_STEPS = 1_000  # each becomes a branch in the compiled formula


def schedule_formula(entry: object, parameters: Mapping[str, float], key: str) -> Expr:
    """{period: 30, steps: [[0, 1.0], [10, low]]} as a formula. Without a period it runs once.

    Times, levels and the period may be formulas of the parameters. Their order is checked at the
    nominal values.
    """
    fields = checks.mapping(entry, key, ("period", "steps"))
    steps_key = f"{key}.steps"
    starts, levels = _read_steps(fields.get("steps"), parameters, steps_key)
    times = Evaluator(starts)(parameters, shape=()).tolist()
    if times[0] < 0 or not all(earlier < later for earlier, later in pairwise(times)):
        rule = "the times must increase, from 0 or later"
        raise refuse(steps_key, rule, got=times, fix="Put the steps in order.")

    if fields.get("period") is not None:
        period = _read_period(fields["period"], parameters, times[-1], f"{key}.period")
        clock = apply("mod", TIME, period)
    elif times[0] == 0:
        clock = TIME
    else:
        rule = "without a period, the first step is from time 0"
        raise refuse(steps_key, rule, got=times[0], fix="Add a step [0, value].")

    formula = levels[-1]
    for i in reversed(range(len(levels) - 1)):
        formula = where(below(clock, starts[i + 1]), levels[i], formula)
    if times[0] > 0 or starts[0].names:
        # The last season spans the turn of the period, or may do at other parameter values.
        formula = where(below(clock, starts[0]), levels[-1], formula)
    return formula


def _read_steps(
    entry: object, parameters: Mapping[str, float], key: str
) -> tuple[list[Expr], list[Expr]]:
    """When each step starts, and its level."""
    steps = checks.sequence(entry, key)
    paired = all(isinstance(step, list | tuple) and len(step) == 2 for step in steps)
    if not (paired and 0 < len(steps) <= MAX_STEPS):
        rule = f"must be 1 to {MAX_STEPS} pairs [from, value]"
        raise refuse(key, rule, got=steps, fix="Write it like [[0, 1.0], [10, 0.1]].")
    starts = [parse(start, parameters, key) for start, _ in steps]
    levels = [parse(level, parameters, key) for _, level in steps]
    return starts, levels


def _read_period(
    entry: object, parameters: Mapping[str, float], last_start: float, key: str
) -> Expr:
    period = parse(entry, parameters, key)
    length = float(Evaluator([period])(parameters, shape=())[0])
    if not last_start < length:
        rule = f"must be above the last step's time, {last_start:g}"
        raise refuse(key, rule, got=length, fix="Lengthen the period, or drop that step.")
    return period
