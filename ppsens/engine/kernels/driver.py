"""The one stepping loop. It advances LANES runs together, each with its own time and step.

Accepting or rejecting is a select, and a lane is refilled as soon as its run ends, so a slow or
failing run costs its neighbours nothing. The stepper, events, noise and limits are compiled apart
and called through addresses, so a study compiles only those that it uses.
"""

from ppsens.engine.codegen.lanes import Mask, at_least, at_most, lanes_of, select
from ppsens.engine.kernels import control, landings, queue, troubles
from ppsens.engine.kernels.frame import Frame, call
from ppsens.engine.kernels.simd import inline
from ppsens.engine.kernels.stages import in_window, running
from ppsens.engine.ranges import AS_GOOD_AS_ZERO, CEILING, LOG_CEILING
from ppsens.engine.record import Kind
from ppsens.engine.status import Status


def drive(frame: Frame) -> None:
    """Advance the runs in `todo` until each is at its stop, has used its steps, or has failed."""
    frame.run = -1.0
    frame.status = Status.OK
    started = 0
    while True:
        if frame.events:
            call(frame.fire_events, frame)
        waiting = queue.waiting(frame)
        if waiting:
            started = queue.serve(frame, waiting, started)
            continue  # a run that has just been taken up may have something due at once
        if not lanes_of(running(frame)):
            return
        if frame.sources:
            call(frame.begin_noise, frame)
        if len(frame.fed):
            call(frame.enter_fed, frame)
        control.choose_step(frame)
        call(frame.stepper, frame)
        frame.fraction = 1.0
        if len(frame.fed):
            call(frame.leave_fed, frame)
        _settle_step(frame)
        if frame.sources:
            call(frame.end_noise, frame)


@inline
def _settle_step(frame: Frame) -> None:
    """Accept, reject or shorten the attempted step of each lane."""
    adaptive = frame.dt == 0.0
    moving = running(frame)
    if not adaptive:
        troubles.judge_fixed_step(frame, moving)
    accurate = running(frame) & (frame.error <= 1.0)
    crosses = landings.find(frame, accurate)
    # Nothing is chased closer than time can resolve.
    shortest = 4.0 * control.MIN_STEP * abs(frame.t)
    shorter = at_least(frame.fraction * frame.step, shortest)
    accepted = accurate & (shorter + shortest >= frame.step)
    if adaptive:
        control.adapt(frame, accurate, accepted)
        frame.retry = select(accurate & ~accepted, shorter, 0.0)
    stuck = moving & ~(frame.h > control.MIN_STEP * abs(frame.t) + control.LEAST_STEP)
    _accept(frame, accepted)
    frame.steps = frame.steps + select(moving, 1.0, 0.0)
    if frame.ring:
        landings.record_crossings(frame, crosses & accepted)
    if adaptive:  # last, as it overwrites the end slope
        troubles.rescue(frame, stuck)


@inline
def _accept(frame: Frame, accepted: Mask) -> None:
    """Move the accepted lanes to their proposals, and gather what is observed."""
    counts = accepted & in_window(frame)
    for row in range(frame.states):
        before = frame.y[row]
        after = frame.proposal[row]
        kind = frame.kinds[row]
        if kind == Kind.LOGARITHMIC:
            too_large = after > LOG_CEILING
        else:
            too_large = abs(after) > CEILING
            peak = frame.sizes[row]
            frame.sizes[row] = select(accepted, at_least(peak, abs(after)), peak)
        if kind == Kind.POSITIVE:
            if lanes_of(accepted & (before > 0.0) & (before < AS_GOOD_AS_ZERO)):
                after = troubles.near_underflow(frame, row, accepted)
            negative = accepted & (after < 0.0)
            if frame.dt == 0.0:
                negative = negative & (before > AS_GOOD_AS_ZERO)
                after = at_least(after, 0.0)
            frame.went_below_zero = select(negative, 1.0, frame.went_below_zero)
        frame.y[row] = select(accepted, after, before)
        if lanes_of(accepted & too_large):
            frame.status = select(accepted & too_large, Status.BLEW_UP, frame.status)
        if frame.statistics:
            low = frame.low[row]
            high = frame.high[row]
            frame.low[row] = select(counts, at_most(low, at_most(before, after)), low)
            frame.high[row] = select(counts, at_least(high, at_least(before, after)), high)
    integrating = accepted if frame.keeps_catch else counts
    for row in range(frame.states, frame.active):
        frame.y[row] = select(integrating, frame.proposal[row], frame.y[row])
        frame.sizes[row] = at_least(frame.sizes[row], abs(frame.y[row]))
    for limit in range(frame.limits):
        fell = frame.fell[limit]
        frame.fell[limit] = select(accepted, at_most(fell, frame.falls[limit]), fell)
    frame.t = select(accepted, frame.arrival, frame.t)
