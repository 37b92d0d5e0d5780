"""Events inside a step: an extremum, a population reaching zero, a level being crossed.

A cubic through the step's ends only chooses a shorter step to try. What is recorded is always
the end of a step, so it has the solver's full accuracy, whatever the method.
"""

from ppsens.engine import layout as at
from ppsens.engine.kernels.simd import (
    Mask,
    Pointer,
    Vec,
    at_least,
    at_most,
    inline,
    lanes_of,
    load,
    rows,
    select,
    splat,
)
from ppsens.engine.kernels.stages import high_rows, low_rows, size_rows, state_rows

# A crossing is accepted this share of a natural step late, and then corrected along the slope.
_LATENESS = 1e-5
# How far the cubic may misjudge the height of a peak above the step's ends.
_CUBIC_MARGIN = 0.05
_EXTREMUM_TOLERANCE = 10.0  # in units of rtol


@inline
def _within_step(fraction: Vec, fallback: Vec) -> Vec:
    return select((fraction > 0.0) & (fraction < 1.0), fraction, fallback)


@inline
def _root(y0: Vec, y1: Vec, d0: Vec, d1: Vec) -> Vec:
    """Where the cubic with these end values and slopes passes through zero."""
    square, cube = 3.0 * (y1 - y0) - 2.0 * d0 - d1, d0 + d1 - 2.0 * (y1 - y0)
    s = y0 / (y0 - y1)
    for _ in range(4):
        value = y0 + s * (d0 + s * (square + s * cube))
        s = _within_step(s - value / (d0 + s * (2.0 * square + 3.0 * s * cube)), s)
    return s


@inline
def _ends(plan: Pointer, work: Pointer, row: int) -> tuple[Vec, Vec, Vec, Vec]:
    h = load(work, at.STEP)
    return (
        load(state_rows(work), row),
        load(work, plan[at.PROPOSAL] + row),
        h * load(work, plan[at.SLOPES] + row),
        h * load(work, plan[at.END_SLOPE] + row),
    )


@inline
def extremum(plan: Pointer, reals: Pointer, work: Pointer, row: int, lanes: Mask) -> Vec:
    """The fraction of the step at which a state may set a record; 1 if it does not."""
    y0, y1, d0, d1 = _ends(plan, work, row)
    turns = lanes & (((d0 > 0.0) & (d1 < 0.0)) | ((d0 < 0.0) & (d1 > 0.0)))
    if lanes_of(turns) == 0:
        return splat(1.0)
    square, cube = 3.0 * (y1 - y0) - 2.0 * d0 - d1, d0 + d1 - 2.0 * (y1 - y0)
    s = d0 / (d0 - d1)
    for _ in range(3):
        slope = d0 + s * (2.0 * square + 3.0 * s * cube)
        s = _within_step(s - slope / (2.0 * square + 6.0 * s * cube), s)
    peak = y0 + s * (d0 + s * (square + s * cube))
    up = d0 > 0.0
    past_ends = select(up, peak - at_least(y0, y1), at_most(y0, y1) - peak)
    high, low = load(high_rows(plan, work), row), load(low_rows(plan, work), row)
    past_record = select(up, peak - high, low - peak) + _CUBIC_MARGIN * past_ends
    tolerance = splat(_EXTREMUM_TOLERANCE * reals[at.RTOL])
    if plan[at.KINDS + row] != at.LOGARITHMIC:
        tolerance = tolerance * at_least(abs(y0), abs(y1))
    return select(turns & (past_ends > tolerance) & (past_record > tolerance), s, 1.0)


@inline
def emptying(plan: Pointer, reals: Pointer, work: Pointer, row: int, lanes: Mask) -> Vec:
    """The fraction of the step at which a population is just past zero."""
    y0, y1, d0, d1 = _ends(plan, work, row)
    slack = 0.01 * reals[at.RTOL] * load(size_rows(plan, work), row)
    overshoots = lanes & (y0 > 0.0) & (y1 < -2.0 * slack)
    if lanes_of(overshoots) == 0:
        return splat(1.0)
    return select(overshoots, _root(y0 + slack, y1 + slack, d0, d1), 1.0)


@inline
def crossing(plan: Pointer, work: Pointer, lanes: Mask) -> tuple[Mask, Vec, Vec]:
    """Which lanes cross their level, the fraction of the step to retry, and how late they are."""
    record = rows(work, at.RECORD)
    y0 = y1 = d0 = d1 = splat(0.0)
    for row in range(plan[at.STATES]):
        watched = load(record, at.WATCH) == row
        a, b, c, d = _ends(plan, work, row)
        y0, y1 = select(watched, a, y0), select(watched, b, y1)
        d0, d1 = select(watched, c, d0), select(watched, d, d1)
    level, sign = load(record, at.LEVEL), load(record, at.DIRECTION)
    y0, y1, d0, d1 = sign * (y0 - level), sign * (y1 - level), sign * d0, sign * d1
    crosses = lanes & (y0 < 0.0) & (y1 >= 0.0)
    if lanes_of(crosses) == 0:
        return crosses, splat(1.0), splat(0.0)
    h = load(work, at.STEP)
    slack = _LATENESS * load(record, at.H) / h
    fraction = _root(y0, y1, d0, d1)
    retry = select(crosses & (fraction + slack < 1.0), fraction + 0.3 * slack, 1.0)
    return crosses, retry, h * _within_step(y1 / d1, 1.0 - fraction)
