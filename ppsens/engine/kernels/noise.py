"""The stepper for multiplicative Itô noise, which wraps the steps of any deterministic method.

A step of the noise applies half of its shock as a factor, lets the driver follow the equations to
its end, and then applies the other half. Factors keep populations positive, and the split is exact
for geometric Brownian motion.
"""

import math

from ppsens.engine.codegen.lanes import Mask, Vec, at_most, floor, lanes_of, select, splat, sqrt
from ppsens.engine.codegen.random import (
    DRAWS_PER_PERIOD,
    LARGEST_EXPONENTIAL,
    bridge_step,
    normals,
    uniforms,
)
from ppsens.engine.codegen.vmath import exp, log
from ppsens.engine.kernels.frame import Frame, lane_of
from ppsens.engine.kernels.limits import height, is_single, log_unit, natural
from ppsens.engine.kernels.simd import first_lane, inline, without_first
from ppsens.engine.kernels.stages import noise_step_end, reached, running
from ppsens.engine.record import Kind

# Itô's correction, -variance/2, is shared so that the first factor has mean 1. The equations then
# see the right stock on average.
_FIRST_CORRECTION = 1 / 8
_SECOND_CORRECTION = 3 / 8
_TIMING_DRAWS = DRAWS_PER_PERIOD / 4  # how far beyond all other draws those that time a dip lie


def begin(frame: Frame) -> None:
    """In the lanes that are between steps of the noise, draw a shock and apply half of it."""
    lanes = running(frame) & reached(frame.t, noise_step_end(frame))
    if not lanes_of(lanes):
        return
    counter = _counter(frame, frame.begun)
    for source in range(0, frame.sources, 2):
        first, second = normals(frame.key, counter + source)
        frame.increments[source] = frame.noise_sd * first
        frame.increments[source + 1] = frame.noise_sd * second
    if len(frame.knot_ends):
        _steer_to_knots(frame, lanes)
    for limit in range(frame.limits):
        if frame.noisy[limit]:
            frame.height[limit] = select(lanes, height(frame, limit, frame.y), frame.height[limit])
    for row in range(frame.states):
        if _covariance(frame, row, row) > 0.0:
            shock = splat(0.0)
            for source in range(frame.sources):
                shock += frame.mixing[row * frame.sources + source] * frame.increments[source]
            frame.shock[row] = select(lanes, shock, frame.shock[row])
            frame.wander[row] = frame.wander[row] + select(lanes, shock, 0.0)
            _apply_half(frame, row, lanes, _FIRST_CORRECTION)
    frame.begun = frame.begun + select(lanes, 1.0, 0.0)


def end(frame: Frame) -> None:
    """In the lanes that have finished a step of the noise, apply the rest of its shock."""
    lanes = running(frame) & reached(frame.t, noise_step_end(frame))
    if not lanes_of(lanes):
        return
    for row in range(frame.states):
        if _covariance(frame, row, row) > 0.0:
            _apply_half(frame, row, lanes, _SECOND_CORRECTION)
    for limit in range(frame.limits):
        if frame.noisy[limit]:
            # A fall that the solver saw within this step may have come sooner.
            recent = frame.fell[limit] > frame.t - frame.noise_dt
            _count_dips(frame, limit, lanes if frame.find_lowest else lanes & recent)


@inline
def _covariance(frame: Frame, row: int, other: int) -> float:
    """Of the shocks of one step."""
    return frame.covariance[row * frame.states + other] * frame.noise_dt


@inline
def _counter(frame: Frame, step: Vec) -> Vec:
    """Of a step's first draw: one for each source, and then one for each limit."""
    period = floor((step + 0.5) * (1.0 / frame.noise_steps))
    within = step - period * frame.noise_steps
    return period * DRAWS_PER_PERIOD + (within * frame.draws_per_step + frame.first_draw)


@inline
def _apply_half(frame: Frame, row: int, lanes: Mask, correction: float) -> None:
    change = 0.5 * frame.shock[row] - correction * _covariance(frame, row, row)
    y = frame.y[row]
    changed = y + change if frame.kinds[row] == Kind.LOGARITHMIC else y * exp(change)
    frame.y[row] = select(lanes, changed, y)


@inline
def _steer_to_knots(frame: Frame, lanes: Mask) -> None:
    """Turn the increments into a Brownian bridge, so that each stretch has its given total."""
    stretches = len(frame.knot_ends)
    entering = lanes_of(lanes & (frame.begun == frame.stretch_end) & (frame.stretch < stretches))
    while entering:
        own = lane_of(frame, first_lane(entering))
        entering = without_first(entering)
        stretch = int(own.stretch)
        first = (int(own.run) * stretches + stretch) * frame.sources
        for source in range(frame.sources):
            own.rest[source] = frame.knots[first + source]
        own.stretch_end = frame.knot_ends[stretch]
        own.stretch = stretch + 1
    steered = lanes & (frame.begun < frame.stretch_end)
    if not lanes_of(steered):
        return
    share, spread = bridge_step(frame.stretch_end - frame.begun)
    for source in range(frame.sources):
        free = frame.increments[source]
        increment = select(steered, frame.rest[source] * share + spread * free, free)
        frame.increments[source] = increment
        frame.rest[source] = frame.rest[source] - select(steered, increment, 0.0)


@inline
def _count_dips(frame: Frame, limit: int, lanes: Mask) -> None:
    """Between heights a and b, Brownian motion dips to 0 with probability exp(-2ab/variance)."""
    before = frame.height[limit]
    after = height(frame, limit, frame.y)
    half_variance = 0.5 * _variance(frame, limit)
    below = lanes & ((before < 0.0) | (after < 0.0))
    near = lanes & (before * after < LARGEST_EXPONENTIAL * half_variance)
    if not (lanes_of(below | near) or frame.find_lowest):
        return
    which = limit % 2
    counter = _counter(frame, frame.begun - 1.0) + (frame.sources + limit - which)
    first, second = uniforms(frame.key, counter)
    reach = -log(second if which else first) * half_variance
    dips = below | (near & (before * after < reach))
    if lanes_of(dips):
        share = _share_before_dip(frame, counter, before, abs(after), half_variance)
        when = at_most(frame.fell[limit], frame.t - (1.0 - share) * frame.noise_dt)
        frame.fell[limit] = select(dips, when, frame.fell[limit])
    if frame.find_lowest:  # the level that this draw only just reaches
        gap = after - before
        least = select(lanes, 0.5 * (before + after - sqrt(gap * gap + 4.0 * reach)), math.inf)
        frame.lowest[limit] = at_most(frame.lowest[limit], least)


@inline
def _share_before_dip(frame: Frame, counter: Vec, a: Vec, b: Vec, half_variance: Vec) -> Vec:
    """Of the step, for a path from a height of a to one of b or -b that is known to reach 0.

    The ratio of the times before and after is inverse Gaussian, and is drawn as by Michael,
    Schucany and Haas (1976).
    """
    normal, _ = normals(frame.key, counter + _TIMING_DRAWS)
    uniform, _ = uniforms(frame.key, counter + 2 * _TIMING_DRAWS)
    w = normal * normal * half_variance / (a * b)
    root = 1.0 + w + sqrt(w * (w + 2.0))
    ratio = select(uniform * (1.0 + root) < root, a / (b * root), a * root / b)
    share = select(a > 0.0, ratio / (1.0 + ratio), 0.0)
    # A population that has been emptied has no logarithm, but its time was landed on.
    return select((b < math.inf) & (share <= 1.0), share, 1.0)


@inline
def _variance(frame: Frame, limit: int) -> Vec:
    """Of the logarithm of a population over one step."""
    members = range(frame.first_members[limit], frame.first_members[limit + 1])
    if is_single(frame, limit):
        row = frame.members[members.start]
        return splat(_covariance(frame, row, row))
    unit = log_unit(frame, limit, frame.y)
    size = variance = splat(0.0)
    for member in members:
        row = frame.members[member]
        frame.stage[row] = natural(frame, frame.y, row, unit)
        size += frame.stage[row]
    for member in members:
        row = frame.members[member]
        frame.stage[row] = frame.stage[row] / size
    for member in members:
        row = frame.members[member]
        for partner in members:
            other = frame.members[partner]
            variance += frame.stage[row] * frame.stage[other] * _covariance(frame, row, other)
    return variance
