"""Steps of a population that is fed by others, such as juveniles by adults.

Between steps it is a logarithm, which shows a trough of any depth and makes a long decline a
straight line. But a logarithm cannot leave zero or reach it, and bends sharply when a large inflow
meets a small population. Such a step is taken *linearly*: in the population itself, as a multiple
of a unit that has about its size. Each step takes the form in which the last one was straighter.

`enter` and `leave` wrap the stepper, so the rest of the driver sees only logarithms.
"""

import math

from ppsens.engine.codegen.lanes import Mask, Vec, at_least, at_most, lanes_of, select
from ppsens.engine.codegen.vmath import exp, log
from ppsens.engine.kernels import cubic
from ppsens.engine.kernels.frame import Frame, Rows, evaluate
from ppsens.engine.kernels.simd import inline
from ppsens.engine.kernels.stages import BUILD_UP, find_end_slope, is_at_jump, running, set_clock
from ppsens.engine.ranges import LOG_CEILING

# A population must stay within this factor of its unit, for formulas to keep their accuracy.
_WIDEST = 1e30
# A unit within this many e-folds of another serves as well.
_NEAR = 30.0
# The logarithm is kept unless the population itself is this much straighter.
_STRAIGHTER = 0.5
# An error that has a step tried again at nearly its length, as it was only in the wrong form.
_TRY_AGAIN = 1.5
# A step in which a population grows by more than this factor has no cubic in logarithms.
_STEEP = 2.0


def enter(frame: Frame) -> None:
    """Put the lanes that take this step linearly into their units."""
    for k in range(len(frame.fed)):
        row = frame.fed[k]
        level = frame.y[row]
        frame.level_before[row] = level
        linear = (frame.goes_linearly[row] != 0.0) | (level == -math.inf)
        frame.linear[row] = select(linear, 1.0, 0.0)
        if lanes_of(linear):
            expected = frame.expected[row]
            expected = select(expected > level + _NEAR, expected, -math.inf)
            frame.expected[row] = expected
            unit = at_least(level, expected)
            unit = select(unit == -math.inf, 0.0, unit)
            frame.unit[row] = unit
            frame.y[row] = select(linear, exp(level - unit), level)


def leave(frame: Frame) -> None:
    """Judge the attempted step's form, and put what it found back into logarithms."""
    if lanes_of(_linear_lanes(frame)):
        _check_units(frame)
        _land(frame)
    rejected = ~(frame.error <= 1.0)
    for k in range(len(frame.fed)):
        row = frame.fed[k]
        linear = frame.linear[row] != 0.0
        if lanes_of(linear):
            _to_logarithms(frame, row, linear)
        _choose_form(frame, row, linear, rejected)


@inline
def _linear_lanes(frame: Frame) -> Mask:
    lanes = frame.linear[frame.fed[0]] != 0.0
    for k in range(1, len(frame.fed)):
        lanes = lanes | (frame.linear[frame.fed[k]] != 0.0)
    return lanes & running(frame)


@inline
def _is_off_scale(frame: Frame, row: int) -> Mask:
    size = at_least(abs(frame.proposal[row]), frame.y[row])
    within = (size > 1 / _WIDEST) & (size < _WIDEST)
    return running(frame) & (frame.linear[row] != 0.0) & ~within


@inline
def _check_units(frame: Frame) -> None:
    """Where a population was far from its unit, expect the size that its rate would give it."""
    doubts = 0
    for k in range(len(frame.fed)):
        row = frame.fed[k]
        off = _is_off_scale(frame, row)
        doubts |= lanes_of(off)
        after = frame.proposal[row]
        frame.error = select(off & (after != 0.0) & (frame.error <= 1.0), _TRY_AGAIN, frame.error)
        # So small a result may be only the floor of a formula, and must not pass for a flow.
        frame.proposal[row] = select(off & (abs(after) < 1.0), 0.0, after)
    if not doubts:
        return
    for k in range(len(frame.fed)):
        row = frame.fed[k]
        off = _is_off_scale(frame, row)
        frame.expected[row] = select(off, frame.level_before[row], frame.expected[row])
    for end in range(2):
        set_clock(frame, end)
        _expect_from_rates(frame, frame.proposal if end else frame.y)
    for k in range(len(frame.fed)):
        row = frame.fed[k]
        expected = frame.expected[row]
        moved = (abs(expected - frame.unit[row]) > _NEAR) & (expected > -math.inf)
        # A large error stands, as the step may be too long as well, unless none can be shorter.
        again = _is_off_scale(frame, row) & moved & ((frame.error <= 1.0) | is_at_jump(frame))
        frame.error = select(again, _TRY_AGAIN, frame.error)


@inline
def _expect_from_rates(frame: Frame, y: Rows) -> None:
    """Raise what is expected to what a whole step would bring, at the rates of these states."""
    for k in range(len(frame.fed)):
        frame.log_slope[frame.fed[k]] = math.nan
    evaluate(frame.rates, frame, y, frame.end_slope)
    for k in range(len(frame.fed)):
        row = frame.fed[k]
        exact = frame.log_slope[row]  # where the slope itself may be out of a double's range
        log_slope = select(exact == exact, exact, log(abs(frame.end_slope[row])))
        brought = frame.unit[row] + log_slope + log(frame.step)
        credible = brought < LOG_CEILING  # a step that is far too long gives nonsense
        raised = _is_off_scale(frame, row) & credible & (brought > frame.expected[row])
        frame.expected[row] = select(raised, brought, frame.expected[row])


@inline
def _land(frame: Frame) -> None:
    """Shorten a step that overshoots zero, or hides a peak from the cubic of the logarithm."""
    accurate = running(frame) & (frame.error <= 1.0)
    has_slope = False
    for k in range(len(frame.fed)):
        row = frame.fed[k]
        lanes = accurate & (frame.linear[row] != 0.0)
        before = frame.y[row]
        after = frame.proposal[row]
        empties = lanes & (before > 0.0) & (after < 0.0)
        steep = lanes & (after > _STEEP * before)
        if not (lanes_of(empties) or (frame.extrema and lanes_of(steep))):
            continue
        if not has_slope:
            find_end_slope(frame)
            has_slope = True
        if frame.extrema:
            peaks = steep & (frame.end_slope[row] < 0.0)
            frame.fraction = select(peaks, at_most(frame.fraction, 0.5), frame.fraction)
        _land_on_zero(frame, row, empties)


@inline
def _land_on_zero(frame: Frame, row: int, empties: Mask) -> None:
    """A little past it, so that the population surely gets there."""
    before = frame.y[row]
    after = frame.proposal[row]
    h = frame.step
    slack = frame.rtol * at_least(before, (before - after) * BUILD_UP * abs(frame.t) / h)
    overshoots = empties & (after < -2.0 * slack)
    slopes = h * frame.slopes[row], h * frame.end_slope[row]
    fraction = cubic.root(before + slack, after + slack, slopes[0], slopes[1])
    frame.fraction = select(overshoots, at_most(frame.fraction, fraction), frame.fraction)
    frame.went_below_zero = select(empties, 1.0, frame.went_below_zero)


@inline
def _to_logarithms(frame: Frame, row: int, linear: Mask) -> None:
    before = frame.y[row]
    after = frame.proposal[row]
    level = frame.unit[row] + log(at_least(after, 0.0))
    frame.y[row] = frame.level_before[row]
    frame.proposal[row] = select(linear, level, after)
    frame.slopes[row] = select(linear, _per_head(frame.slopes[row], before), frame.slopes[row])
    if frame.closing_stage:
        last = frame.closing_stage * frame.active + row
        frame.slopes[last] = select(linear, frame.slopes[last] / after, frame.slopes[last])
    frame.linear[row] = 0.0


@inline
def _per_head(rate: Vec, size: Vec) -> Vec:
    return select(size > 0.0, rate / size, 0.0)


@inline
def _choose_form(frame: Frame, row: int, was_linear: Mask, rejected: Mask) -> None:
    """For the next attempt, by how well the first slope foretold this one in each form."""
    rise = frame.proposal[row] - frame.y[row]
    foretold = frame.step * frame.slopes[row]
    miss = abs(rise - foretold)
    straighter = abs(rise - log(1.0 + foretold)) < _STRAIGHTER * miss
    wild = ~(miss <= 1.0 + _STRAIGHTER * abs(foretold))
    linear = straighter | (wild & (rejected | was_linear)) | is_at_jump(frame)
    chosen = select(linear, 1.0, 0.0)
    frame.goes_linearly[row] = select(running(frame), chosen, frame.goes_linearly[row])
