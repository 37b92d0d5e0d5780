"""Moments inside a step that must be landed on: an extremum, an empty population, a crossing."""

from ppsens.engine.codegen.lanes import Mask, Vec, at_least, at_most, lanes_of, select, splat
from ppsens.engine.kernels import cubic
from ppsens.engine.kernels.frame import Frame, call, lane_of
from ppsens.engine.kernels.simd import first_lane, inline, without_first
from ppsens.engine.kernels.stages import find_end_slope, in_window
from ppsens.engine.record import Kind
from ppsens.engine.status import Status

# A population is landed this share of its tolerance past zero, so that it surely gets there.
_PAST_ZERO = 0.01


@inline
def find(frame: Frame, accurate: Mask) -> Mask:
    """Lower the fraction of the step at which each lane should stop short.

    Returns the lanes that cross their section.
    """
    if frame.dt == 0.0 and (frame.extrema or frame.ring or _any_below_zero(frame, accurate)):
        find_end_slope(frame)
        for row in range(frame.states):
            if frame.extrema:
                _land_on_extremum(frame, row, accurate & in_window(frame))
            if frame.kinds[row] == Kind.POSITIVE:
                _land_on_zero(frame, row, accurate)
    if frame.limits:
        call(frame.find_falls, frame)
    if frame.ring:
        return _land_on_section(frame, accurate)
    return accurate & ~accurate


@inline
def _any_below_zero(frame: Frame, lanes: Mask) -> bool:
    for row in range(frame.states):
        if frame.kinds[row] == Kind.POSITIVE and lanes_of(lanes & (frame.proposal[row] < 0.0)):
            return True
    return False


@inline
def _ends(frame: Frame, row: int) -> tuple[Vec, Vec, Vec, Vec]:
    """A state's cubic."""
    h = frame.step
    return frame.y[row], frame.proposal[row], h * frame.slopes[row], h * frame.end_slope[row]


@inline
def _land_on_extremum(frame: Frame, row: int, lanes: Mask) -> None:
    """Where a state may set a record."""
    y0, y1, d0, d1 = _ends(frame, row)
    turns = lanes & (((d0 > 0.0) & (d1 < 0.0)) | ((d0 < 0.0) & (d1 > 0.0)))
    if not lanes_of(turns):
        return
    fraction, peak = cubic.turn(y0, y1, d0, d1)
    up = d0 > 0.0
    past_ends = select(up, peak - at_least(y0, y1), at_most(y0, y1) - peak)
    past_record = select(up, peak - frame.high[row], frame.low[row] - peak)
    past_record += cubic.PEAK_MARGIN * past_ends
    tolerance = splat(cubic.PEAK_TOLERANCE * frame.rtol)
    if frame.kinds[row] != Kind.LOGARITHMIC:
        tolerance *= at_least(abs(y0), abs(y1))
    matters = turns & (past_ends > tolerance) & (past_record > tolerance)
    frame.fraction = select(matters, at_most(frame.fraction, fraction), frame.fraction)


@inline
def _land_on_zero(frame: Frame, row: int, lanes: Mask) -> None:
    y0, y1, d0, d1 = _ends(frame, row)
    slack = _PAST_ZERO * frame.rtol * frame.sizes[row]
    overshoots = lanes & (y0 > 0.0) & (y1 < -2.0 * slack)
    if lanes_of(overshoots):
        fraction = cubic.root(y0 + slack, y1 + slack, d0, d1)
        frame.fraction = select(overshoots, at_most(frame.fraction, fraction), frame.fraction)


@inline
def _land_on_section(frame: Frame, lanes: Mask) -> Mask:
    y0 = y1 = d0 = d1 = splat(0.0)
    for row in range(frame.states):
        watched = frame.watched == row
        ends = _ends(frame, row)
        y0 = select(watched, frame.direction * (ends[0] - frame.level), y0)
        y1 = select(watched, frame.direction * (ends[1] - frame.level), y1)
        d0 = select(watched, frame.direction * ends[2], d0)
        d1 = select(watched, frame.direction * ends[3], d1)
    crosses = lanes & (y0 < 0.0) & (y1 >= 0.0)
    shorter, frame.late = cubic.landing(frame, crosses, y0, y1, d0, d1)
    frame.fraction = at_most(frame.fraction, shorter)
    return crosses


@inline
def record_crossings(frame: Frame, crossed: Mask) -> None:
    """Keep the time and the state, wound back to the crossing, in each run's ring."""
    lanes = lanes_of(crossed)
    while lanes:
        own = lane_of(frame, first_lane(lanes))
        lanes = without_first(lanes)
        place = int(own.run) * frame.ring + int(own.crossed) % frame.ring
        first = place * (frame.states + 1)
        frame.crossings[first] = own.t - own.late
        for row in range(frame.states):
            frame.crossings[first + 1 + row] = own.y[row] - own.late * own.end_slope[row]
        own.crossed += 1.0
        if frame.stop_at_crossing:
            own.status = Status.OK
