"""Runs that cannot step on."""

import math

from ppsens.engine.codegen.lanes import Mask, Vec, at_most, lanes_of, select, splat
from ppsens.engine.codegen.vmath import exp
from ppsens.engine.kernels.frame import Frame, evaluate
from ppsens.engine.kernels.simd import inline
from ppsens.engine.kernels.stages import set_clock
from ppsens.engine.ranges import AS_GOOD_AS_ZERO, TINY
from ppsens.engine.record import RUNNING, Kind
from ppsens.engine.status import Status

# When steps have shrunk to round-off, a state that changes by this many e-folds in the time
# elapsed is at a singularity: it is reaching zero or infinity in finite time.
_SINGULAR_RATE = 1e11
_LEAST_ELAPSED = 1e-150
_BLOW_UP_GROWTH = 5.0  # e-folds since the start
_SLOW_ENOUGH = 0.01  # of that rate, for steps to follow a fall
_LONGEST_PLUNGE = 25.0  # as the logarithm of its e-folds, of which there are then 7e10
_HALVINGS = 50  # which find its end to a small part of an e-fold
# Below this a population that is not a logarithm is within its absolute tolerance, TINY/rtol.
_LOST = 1e-270
# A step that takes it from there to beyond this is an inflow, to which the old size is nothing.
_REFILLED = 1e-260


@inline
def judge_fixed_step(frame: Frame, moving: Mask) -> None:
    """A scheme has no shorter step to try, so a bad one ends the run."""
    frame.status = select(moving & ~(frame.error <= 1.0), Status.INVALID, frame.status)
    # Left alone, a run may go on below zero, so that a figure can show how the scheme fails.
    # Events and limits must not take that for a population.
    if frame.events or frame.limits:
        for row in range(frame.states):
            if frame.kinds[row] == Kind.POSITIVE:
                negative = moving & (frame.proposal[row] < 0.0)
                frame.status = select(negative, Status.NEGATIVE, frame.status)


@inline
def near_underflow(frame: Frame, row: int, accepted: Mask) -> Vec:
    """Where a population that is not a logarithm goes next. Underflow must not pass for its loss,
    and a recovery from a depth that is not known would come too soon."""
    before = frame.y[row]
    after = frame.proposal[row]
    low = (before > 0.0) & (before < AS_GOOD_AS_ZERO)
    recovers = accepted & low & (before < _LOST) & (after >= _LOST) & (after < _REFILLED)
    frame.status = select(recovers, Status.UNDERFLOW, frame.status)
    if frame.dt > 0.0:  # a scheme has seen to it, and its zeros and negatives are its own
        return after
    sinks = low & (after < TINY) & (after > -AS_GOOD_AS_ZERO)
    if not frame.in_ratios[row]:
        return select(sinks, TINY, after)
    # Held there, it would hold up the populations that are falling with it.
    frame.went_below_zero = select(accepted & sinks, 1.0, frame.went_below_zero)
    return select(sinks, 0.0, after)


@inline
def rescue(frame: Frame, stuck: Mask) -> None:
    """Steps have shrunk to nothing. Lower a population that is plunging, or say what is wrong."""
    if not lanes_of(stuck):
        return
    invalid = frame.error != frame.error
    status = select(invalid, Status.INVALID, Status.STALLED)
    singular = _SINGULAR_RATE / (abs(frame.t) + _LEAST_ELAPSED)
    for row in range(frame.states):
        kind = frame.kinds[row]
        y = frame.y[row]
        if kind == Kind.LOGARITHMIC:
            growth = frame.slopes[row]
            start = select(frame.sizes[row] > -math.inf, frame.sizes[row], 0.0)
            grown = y > start + _BLOW_UP_GROWTH
        else:
            growth = frame.slopes[row] / y
            grown = abs(y) > math.exp(_BLOW_UP_GROWTH)
        status = select((growth > singular) & grown, Status.BLEW_UP, status)
        plunging = stuck & (status != Status.BLEW_UP) & (growth < -singular) & (y > -math.inf)
        if kind != Kind.SIGNED and lanes_of(plunging):
            end = _end_of_plunge(frame, row, singular) if kind == Kind.LOGARITHMIC else splat(0.0)
            frame.y[row] = select(plunging, end, y)
            frame.h = select(plunging, 0.0, frame.h)
            status = select(plunging, RUNNING, status)
    frame.status = select(stuck, status, frame.status)


@inline
def _end_of_plunge(frame: Frame, row: int, singular: Vec) -> Vec:
    """The logarithm at which the fall is slow enough to follow, or minus infinity if none is.

    A loss such as sqrt(x) quickens to the end. But a predator that dies in proportion to its
    ratio to a scarce prey falls only until that ratio is ordinary again.
    """
    for other in range(frame.states):
        frame.stage[other] = frame.y[other]
    set_clock(frame, 0.0)
    short = splat(0.0)  # logarithms of the fall, which bracket it
    enough = splat(math.inf)
    trial = splat(_LONGEST_PLUNGE)
    for _ in range(_HALVINGS):
        frame.stage[row] = frame.y[row] - exp(trial)
        evaluate(frame.rates, frame, frame.stage, frame.end_slope)
        slow = frame.end_slope[row] > -_SLOW_ENOUGH * singular
        short = select(slow, short, trial)
        enough = select(slow, trial, enough)
        trial = 0.5 * (short + at_most(enough, _LONGEST_PLUNGE))
    return frame.y[row] - exp(enough)
