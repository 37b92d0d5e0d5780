"""Step control: how far each lane tries to go, and what it learns from the attempt."""

import math

from ppsens.engine.codegen.lanes import Mask, Vec, at_least, at_most, floor, lanes_of, select, splat
from ppsens.engine.codegen.vmath import rough_power
from ppsens.engine.kernels.frame import Frame, evaluate
from ppsens.engine.kernels.simd import inline
from ppsens.engine.kernels.stages import noise_step_end, running
from ppsens.engine.record import SAME_TIME, Kind

MIN_STEP = 4e-15  # relative to the time, which could not resolve a shorter one
LEAST_STEP = 1e-200  # the same at time 0

_SAFETY = 0.8  # the share of the largest admissible step that is aimed at
_MIN_FACTOR = 0.2  # the bounds on a step's change
_MAX_FACTOR = 4.0
_FIRST_CHANGE = 0.4  # the relative change that the first step aims at
_LEAST_FIRST_STEP = 1e3 * MIN_STEP
_STRETCH = 1.02  # a step this close to a goal is stretched to it
# Between ticks, falling short would add a whole step each time. This stays within _SAFETY.
_STRETCH_TO_TICK = 1.2
_CUT_SHORT = 0.9  # a step below this share of the natural one was limited by something else
_STEEPEST_TREND = 0.75  # the most that a falling step is expected to fall again
# Where formulas switch, their clock stays this far inside a step, relative to the time.
_NUDGE = 1e-13
_NUDGE_AT_ZERO = 1e-3  # the share of the stop that stands in for the time near 0
_OFF_GRID = 1e-6  # of a fixed step: a time nearer than this to the grid is on it


@inline
def choose_step(frame: Frame) -> None:
    """Set the step, its arrival and the clock, and for an adaptive method the first slope."""
    t = frame.t
    nudge = splat(0.0)
    if frame.switches:
        nudge = _NUDGE * (abs(t) + _NUDGE_AT_ZERO * abs(frame.stop))
    frame.earliest = t + nudge
    frame.clock = t + nudge
    goal = _next_goal(frame, nudge)
    if frame.dt > 0.0:
        on_grid = (floor(t / frame.dt + _OFF_GRID) + 1.0) * frame.dt
        arrival = select(on_grid + _OFF_GRID * frame.dt >= goal, goal, on_grid)
    else:
        evaluate(frame.rates, frame, frame.y, frame.slopes)
        h = frame.h
        fresh = running(frame) & (h == 0.0)
        if lanes_of(fresh):
            h = select(fresh, _first_step(frame), h)
        h = at_most(h, frame.max_step)
        frame.h = h
        reach = _STRETCH * h
        if frame.events or frame.sources:
            reach = at_most(_STRETCH_TO_TICK * h, _STRETCH * frame.max_step)
        arrival = select(t + reach >= goal, goal, t + h)
        arrival = select(frame.retry > 0.0, t + frame.retry, arrival)
    frame.arrival = arrival
    frame.step = arrival - t
    frame.latest = arrival - nudge


@inline
def _next_goal(frame: Frame, nudge: Vec) -> Vec:
    """The next time that must be landed on."""
    t = frame.t
    goal = frame.stop
    if len(frame.times):
        goal = at_most(goal, frame.next_sample)
    if frame.statistics:
        goal = select(t < frame.opens, at_most(goal, frame.opens), goal)
        goal = select(t < frame.closes, at_most(goal, frame.closes), goal)
    for event in range(frame.events):
        goal = _if_sooner(frame.due[event], goal)
    if frame.sources:
        goal = _if_sooner(noise_step_end(frame), goal)
    if frame.clearance:
        evaluate(frame.clearance, frame, frame.y, frame.stage)
        switch = t + nudge + frame.stage[0]
        goal = select(switch < goal - nudge, switch, goal)
    return goal


@inline
def _if_sooner(tick: Vec, goal: Vec) -> Vec:
    """A tick that only round-off puts before the goal would leave a sliver of a step."""
    return select(tick < goal * (1.0 - SAME_TIME), tick, goal)


@inline
def _first_step(frame: Frame) -> Vec:
    fastest = 1.0 / (frame.stop - frame.t)
    for row in range(frame.states):
        rate = abs(frame.slopes[row])
        if frame.kinds[row] != Kind.LOGARITHMIC:
            rate = rate / abs(frame.y[row])
        elif len(frame.fed):
            rate = select(frame.linear[row] != 0.0, rate / frame.y[row], rate)
        fastest = select((rate > fastest) & (rate < math.inf), rate, fastest)
    return at_least(_FIRST_CHANGE / fastest, _LEAST_FIRST_STEP * abs(frame.t))


@inline
def adapt(frame: Frame, accurate: Mask, accepted: Mask) -> None:
    """Set the next natural step from the error of this one."""
    factor = _SAFETY * rough_power(frame.error, -frame.exponent)
    wanted = frame.step * at_most(at_least(factor, _MIN_FACTOR), _MAX_FACTOR)
    natural = frame.h
    cut_short = frame.step < _CUT_SHORT * natural
    # Going into an outbreak the step shrinks time after time. Expecting that to go on
    # (Gustafsson 1994) saves rejecting every other one.
    last = frame.last_h
    frame.last_h = select(accepted & ~cut_short, wanted, last)
    shrinking = accepted & (wanted < last)
    if frame.events or frame.sources:  # between ticks, a step that fell short has no trend
        shrinking = shrinking & ~cut_short
    if lanes_of(shrinking):
        wanted = select(shrinking, wanted * at_least(wanted / last, _STEEPEST_TREND), wanted)
    # A step that was cut short says little about the natural one.
    wanted = select(accurate & cut_short, at_least(wanted, natural), wanted)
    frame.h = select(running(frame), wanted, natural)
