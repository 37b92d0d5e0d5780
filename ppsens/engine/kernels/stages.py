"""What the driver and its parts all need: the clock, the window, and the weight of an error."""

import math

from ppsens.engine.codegen.lanes import Mask, Vec, at_least, at_most, lanes_of, select, splat
from ppsens.engine.kernels.frame import Frame, evaluate
from ppsens.engine.kernels.simd import inline
from ppsens.engine.ranges import TINY
from ppsens.engine.record import RUNNING, SAME_TIME, Kind

# A signed state may settle on zero, where relative error has no meaning. It is judged against at
# least this share of its peak.
_SIGNED_FLOOR = 1e-6
# Leaving zero at a jump has the same relative error at any step, so it is judged against what
# would build up over this share of the time so far.
BUILD_UP = 0.01
# Relative to the time. So judged, a jump is passed in a step not much shorter than this.
_AT_JUMP = 1e-9


@inline
def running(frame: Frame) -> Mask:
    return frame.status == RUNNING


@inline
def reached(t: Vec, tick: Vec) -> Mask:
    return t >= tick * (1.0 - SAME_TIME)


@inline
def noise_step_end(frame: Frame) -> Vec:
    """Of the latest step of the noise to have begun."""
    return frame.begun * frame.noise_dt


@inline
def in_window(frame: Frame) -> Mask:
    """The lanes whose attempted step counts in the statistics."""
    if frame.statistics:
        return (frame.t >= frame.opens) & (frame.t < frame.closes)
    return splat(0.0) > 0.0


@inline
def set_clock(frame: Frame, fraction: float) -> None:
    """To this fraction of the attempted step."""
    if frame.timed:
        time = frame.t + fraction * frame.step
        frame.clock = at_least(at_most(time, frame.latest), frame.earliest)


@inline
def find_end_slope(frame: Frame) -> None:
    """The rates at the proposal. A fixed-step scheme has given them already."""
    if frame.dt == 0.0:
        set_clock(frame, 1.0)
        evaluate(frame.rates, frame, frame.proposal, frame.end_slope)


@inline
def is_at_jump(frame: Frame) -> Mask:
    """The lanes whose step is so short that only a jump in the rates can be the cause."""
    return frame.step < _AT_JUMP * abs(frame.t)


@inline
def weight(frame: Frame, row: int) -> Vec:
    """1/tolerance for one row. All control is relative, so small populations stay accurate."""
    before = frame.y[row]
    is_state = row < frame.states
    if is_state and frame.kinds[row] == Kind.LOGARITHMIC:
        if len(frame.fed) and lanes_of(frame.linear[row] != 0.0):
            linear = frame.linear[row] != 0.0
            return select(linear, _linear_weight(frame, row), _logarithmic_weight(frame, row))
        return _logarithmic_weight(frame, row)
    size = at_least(abs(frame.proposal[row]), abs(before))
    if not is_state:  # an integral that events empty is judged against the most that it has held
        before = frame.sizes[row]
        size = at_least(size, before)
    if lanes_of(before == 0.0):
        size = select(before == 0.0, size * (1.0 + BUILD_UP * abs(frame.t) / frame.step), size)
    if is_state and frame.kinds[row] == Kind.SIGNED:
        size = at_least(size, _SIGNED_FLOOR * frame.sizes[row])
    result = 1.0 / (frame.rtol * size + TINY)
    if is_state or frame.keeps_catch:
        return result
    return select(in_window(frame), result, 0.0)


@inline
def _logarithmic_weight(frame: Frame, row: int) -> Vec:
    size = abs(frame.y[row])
    if not lanes_of(size > frame.deep):  # saves the division, and gives the same bits
        return splat(1.0 / frame.rtol)
    return (1.0 / frame.rtol) * (frame.deep / at_least(size, frame.deep))


@inline
def _linear_weight(frame: Frame, row: int) -> Vec:
    """Of a logarithmic state that takes this step as a multiple of its unit."""
    before = frame.y[row]
    after = frame.proposal[row]
    size = at_least(abs(after), before)
    build_up = abs(after - before) * BUILD_UP * abs(frame.t) / frame.step
    size = select((frame.level_before[row] == -math.inf) | is_at_jump(frame), size + build_up, size)
    return 1.0 / (frame.rtol * size + TINY)
