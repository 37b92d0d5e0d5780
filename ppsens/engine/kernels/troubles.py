"""Runs that cannot step on."""

import math

from ppsens.engine.codegen.lanes import Mask, lanes_of, select
from ppsens.engine.kernels.frame import Frame, lane_of
from ppsens.engine.kernels.simd import first_lane, inline, without_first
from ppsens.engine.record import RUNNING, Kind
from ppsens.engine.status import Status

# When steps have shrunk to round-off, a state that changes by this many e-folds in the time
# elapsed is at a singularity: it is reaching zero or infinity in finite time.
_SINGULAR_RATE = 1e11
_LEAST_ELAPSED = 1e-150
_BLOW_UP_GROWTH = 5.0  # e-folds since the start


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
def rescue(frame: Frame, stuck: Mask) -> None:
    """Steps have shrunk to nothing. Remove a population that is vanishing, or say what is wrong."""
    lanes = lanes_of(stuck)
    while lanes:
        _rescue_lane(frame, first_lane(lanes))
        lanes = without_first(lanes)


@inline
def _rescue_lane(frame: Frame, lane: int) -> None:
    own = lane_of(frame, lane)
    elapsed = abs(own.t) + _LEAST_ELAPSED
    own.status = Status.INVALID if math.isnan(own.error) else Status.STALLED
    for row in range(frame.states):
        kind = frame.kinds[row]
        if kind == Kind.LOGARITHMIC:
            growth = own.slopes[row] * elapsed
            start = own.sizes[row] if own.sizes[row] > -math.inf else 0.0
            grown = own.y[row] > start + _BLOW_UP_GROWTH
        else:
            growth = own.slopes[row] / own.y[row] * elapsed
            grown = abs(own.y[row]) > math.exp(_BLOW_UP_GROWTH)
        if growth > _SINGULAR_RATE and grown:
            own.status = Status.BLEW_UP
            return
        if growth < -_SINGULAR_RATE and kind != Kind.SIGNED and own.y[row] > -math.inf:
            own.y[row] = -math.inf if kind == Kind.LOGARITHMIC else 0.0
            own.h = 0.0
            own.status = RUNNING
