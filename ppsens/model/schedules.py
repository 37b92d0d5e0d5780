"""Schedules, written out as formulas of time so that the solver has one kind of switch."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from ppsens import checks
from ppsens.errors import refuse
from ppsens.model.expr import TIME, Evaluator, Expr, apply, below, where
from ppsens.model.parser import parse

MAX_STEPS = 1_000


def schedule_formula(entry: Any, parameters: Mapping[str, float], key: str) -> Expr:
    """{period: 30, steps: [[0, 1.0], [10, low]]} as a formula. Without a period it runs once."""
    fields = checks.mapping(entry, key, ("period", "steps"))
    steps = checks.sequence(fields.get("steps"), f"{key}.steps")
    paired = all(isinstance(step, list | tuple) and len(step) == 2 for step in steps)
    if not (paired and 0 < len(steps) <= MAX_STEPS):
        rule = f"must be 1 to {MAX_STEPS} pairs [from, value]"
        raise refuse(f"{key}.steps", rule, got=steps, fix="Write it like [[0, 1.0], [10, 0.1]].")
    starts, levels = ([parse(s[i], parameters, f"{key}.steps") for s in steps] for i in (0, 1))
    times = Evaluator(starts)(parameters).tolist()
    if times[0] < 0 or not all(a < b for a, b in pairwise(times)):
        rule = "the times must increase, from 0 or later"
        raise refuse(f"{key}.steps", rule, got=times, fix="Put the steps in order.")

    if fields.get("period") is None:
        if times[0] != 0:
            rule = "without a period, the first step is from time 0"
            raise refuse(f"{key}.steps", rule, got=times[0], fix="Add a step [0, value].")
        clock = TIME
    else:
        period = parse(fields["period"], parameters, f"{key}.period")
        length = float(Evaluator([period])(parameters)[0])
        if not times[-1] < length:
            fix = "Lengthen the period, or drop that step."
            rule = f"must be above the last step's time, {times[-1]:g}"
            raise refuse(f"{key}.period", rule, got=length, fix=fix)
        clock = apply("mod", TIME, period)

    result = levels[-1]
    for level, until in reversed(list(zip(levels, starts[1:], strict=False))):
        result = where(below(clock, until), level, result)
    if times[0] > 0 or starts[0].names:
        # A season that spans the turn of the period.
        result = where(below(clock, starts[0]), levels[-1], result)
    return result
