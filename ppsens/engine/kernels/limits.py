"""When populations first fall below their limits, between the ends of steps too."""

import math

from ppsens.engine.codegen.lanes import Mask, Vec, at_least, at_most, lanes_of, select, splat
from ppsens.engine.codegen.vmath import log, population
from ppsens.engine.kernels import cubic
from ppsens.engine.kernels.frame import Frame, Rows, skip
from ppsens.engine.kernels.simd import inline
from ppsens.engine.kernels.stages import find_end_slope, noise_step_end, reached, running
from ppsens.engine.record import Kind

# A cubic strays from its chord by at most 4/27 of the amounts by which its end slopes do. This
# leaves room for a slope that is only rough.
_BULGE = 0.5


def find_falls(frame: Frame) -> None:
    """Set `falls` for the attempted step, and shorten it to land on a fall or a near miss."""
    accurate = running(frame) & (frame.error <= 1.0)
    for limit in range(frame.limits):
        frame.falls[limit] = math.inf
        lanes = _still_watched(frame, limit, accurate)
        if not lanes_of(lanes):
            continue
        if frame.noisy[limit]:
            _fall_within_noise(frame, limit, lanes)
        else:
            _fall(frame, limit, lanes)


@inline
def _still_watched(frame: Frame, limit: int, lanes: Mask) -> Mask:
    if frame.find_lowest and frame.noisy[limit]:
        return lanes
    return lanes & (frame.fell[limit] == math.inf)


@inline
def _fall(frame: Frame, limit: int, lanes: Mask) -> None:
    level = frame.levels[limit]
    start, rise = _size_and_slope(frame, limit, frame.y, frame.slopes)
    y0 = start - level
    d0 = frame.step * rise
    if frame.closing_stage:  # most steps are far from the limit, and a rough slope shows that
        rough = skip(frame.slopes, frame.closing_stage * frame.active)
        end, rise = _size_and_slope(frame, limit, frame.proposal, rough)
        chord = end - start
        bulge = _BULGE * (abs(d0 - chord) + abs(frame.step * rise - chord))
        lanes = lanes & ~(at_most(start, end) - bulge >= level)
        if not lanes_of(lanes):
            return
    find_end_slope(frame)
    end, rise = _size_and_slope(frame, limit, frame.proposal, frame.end_slope)
    y1 = end - level
    d1 = frame.step * rise
    below = lanes & (y0 < 0.0)
    crosses = lanes & ~below & (y1 < 0.0)
    shorter, late = cubic.landing(frame, crosses, y0, y1, d0, d1)
    frame.falls[limit] = select(below, frame.t, select(crosses, frame.arrival - late, math.inf))
    turns = lanes & ~below & ~crosses & (d0 < 0.0) & (d1 > 0.0)
    if frame.dt == 0.0 and lanes_of(turns):
        fraction, trough = cubic.turn(y0, y1, d0, d1)
        depth = at_most(y0, y1) - trough
        tolerance = splat(cubic.PEAK_TOLERANCE * frame.rtol)
        if not _is_logarithmic(frame, limit):
            tolerance *= start
        near = turns & (depth > tolerance) & (trough < cubic.PEAK_MARGIN * depth)
        shorter = select(near, fraction, shorter)
    frame.fraction = at_most(frame.fraction, shorter)


@inline
def _fall_within_noise(frame: Frame, limit: int, lanes: Mask) -> None:
    """A brief dip that is over before the noise's step ends, where noise.py would see it.

    Half of the step's shock has been applied. The dip counts if it is there whatever the share.
    """
    inside = lanes & ~reached(frame.arrival, noise_step_end(frame))
    if not lanes_of(inside):
        return
    doubt = splat(0.0)
    for member in range(frame.first_members[limit], frame.first_members[limit + 1]):
        doubt = at_least(doubt, 0.5 * abs(frame.shock[frame.members[member]]))
    least = select(inside, height(frame, limit, frame.proposal) + doubt, math.inf)
    frame.falls[limit] = select(least < 0.0, frame.arrival, math.inf)
    frame.lowest[limit] = at_most(frame.lowest[limit], least)


@inline
def is_single(frame: Frame, limit: int) -> bool:
    return frame.first_members[limit + 1] == frame.first_members[limit] + 1


@inline
def _is_logarithmic(frame: Frame, limit: int) -> bool:
    return frame.in_logarithms[limit] != 0


@inline
def log_unit(frame: Frame, limit: int, y: Rows) -> Vec:
    """In which to add up a population: its largest member, if all are logarithms, or else 1."""
    if not _is_logarithmic(frame, limit):
        return splat(0.0)
    largest = splat(-math.inf)
    for member in range(frame.first_members[limit], frame.first_members[limit + 1]):
        largest = at_least(largest, y[frame.members[member]])
    return select(largest == -math.inf, 0.0, largest)


@inline
def natural(frame: Frame, y: Rows, row: int, unit: Vec) -> Vec:
    """A state as a multiple of its population's `log_unit`."""
    return population(y[row] - unit) if frame.kinds[row] == Kind.LOGARITHMIC else y[row]


@inline
def _size_and_slope(frame: Frame, limit: int, y: Rows, slopes: Rows) -> tuple[Vec, Vec]:
    """In the variables of its level."""
    first = frame.first_members[limit]
    if is_single(frame, limit):
        return y[frame.members[first]], slopes[frame.members[first]]
    unit = log_unit(frame, limit, y)
    size = slope = splat(0.0)
    for member in range(first, frame.first_members[limit + 1]):
        row = frame.members[member]
        part = natural(frame, y, row, unit)
        size += part
        slope += part * slopes[row] if frame.kinds[row] == Kind.LOGARITHMIC else slopes[row]
    if _is_logarithmic(frame, limit):
        return unit + log(size), slope / size
    return size, slope


@inline
def height(frame: Frame, limit: int, y: Rows) -> Vec:
    """log(size/level)."""
    size, _ = _size_and_slope(frame, limit, y, y)
    if _is_logarithmic(frame, limit):
        return size - frame.levels[limit]
    return log(at_least(size, 0.0) / frame.levels[limit])
