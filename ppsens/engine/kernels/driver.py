"""The loop that advances LANES runs together, each with its own time and step.

Accepting or rejecting is a select, and a lane is refilled as soon as its run ends, so a slow or
failing run costs its neighbours nothing.
"""

import math

from ppsens.engine import layout as at
from ppsens.engine.kernels import events, lanes
from ppsens.engine.kernels.simd import (
    Mask,
    Pointer,
    Vec,
    at_least,
    at_most,
    call,
    first_lane,
    from_bits,
    inline,
    lanes_of,
    load,
    rows,
    select,
    splat,
    store,
    to_bits,
    without_first,
)
from ppsens.engine.kernels.simd import floor as round_down
from ppsens.engine.kernels.stages import (
    evaluate,
    high_rows,
    low_rows,
    set_clock,
    size_rows,
    state_rows,
)
from ppsens.engine.layout import LANES

SAFETY = 0.8
MIN_FACTOR, MAX_FACTOR = 0.2, 4.0
FIRST_CHANGE = 0.4  # the relative change that the first step aims at
STRETCH = 1.02  # a step this close to a stop is stretched to it
NUDGE = 1e-13  # relative: how far inside a step the formulas' clock stays when they switch
MIN_STEP = 4e-15  # relative to the time
_ONE_BITS = 0x3FF0000000000000


def drive(
    plan: Pointer,
    reals: Pointer,
    work: Pointer,
    records: Pointer,
    todo: Pointer,
    times: Pointer,
    samples: Pointer,
    crossings: Pointer,
) -> None:
    """Advance the records listed in `todo` until each is done, paused or has failed."""
    record = rows(work, at.RECORD)
    store(work, at.RUN, -1.0)
    store(record, at.STATUS, at.DONE)
    started = 0
    while True:
        status, t = load(record, at.STATUS), load(record, at.T)
        due = (t >= load(record, at.NEXT_SAMPLE)) | (t >= load(record, at.STOP))
        due = due | (load(record, at.STEPS) >= load(record, at.PAUSE))
        waiting = lanes_of((status > at.RUNNING) | (due & (status == at.RUNNING)))
        while waiting:
            started = _serve(
                plan, work, first_lane(waiting), records, todo, started, times, samples
            )
            waiting = without_first(waiting)
        running = load(record, at.STATUS) == at.RUNNING
        if lanes_of(running) == 0:
            return
        arrival = _choose_step(plan, reals, work)
        call(plan[at.STEPPER], plan, reals, work)
        _settle_step(plan, reals, work, running, arrival, crossings)


@inline
def _serve(
    plan: Pointer,
    work: Pointer,
    lane: int,
    records: Pointer,
    todo: Pointer,
    started: int,
    times: Pointer,
    samples: Pointer,
) -> int:
    """Leave the lane idle, or with a run that needs a step. Returns the count of runs started."""
    record, status = rows(work, at.RECORD), at.STATUS * LANES + lane
    while True:
        if record[status] == at.RUNNING:
            lanes.take_samples(plan, work, lane, times, samples)
            if record[at.T * LANES + lane] >= record[at.STOP * LANES + lane]:
                record[status] = at.DONE
            elif record[at.STEPS * LANES + lane] >= record[at.PAUSE * LANES + lane]:
                record[status] = at.PAUSED
            else:
                return started
        if work[at.RUN * LANES + lane] >= 0:
            lanes.put_back(plan, work, lane, records)
        if started == plan[at.COUNT]:
            record[status] = at.IDLE
            return started
        lanes.take_up(plan, work, lane, records, todo[started])
        started += 1


@inline
def _choose_step(plan: Pointer, reals: Pointer, work: Pointer) -> Vec:
    """Set STEP and the first slope, and return the time at which the step arrives."""
    record, y, slope = rows(work, at.RECORD), state_rows(work), rows(work, plan[at.SLOPES])
    t, stop = load(record, at.T), load(record, at.STOP)
    nudge = (NUDGE if plan[at.SWITCHES] else 0.0) * (abs(t) + 1e-3 * abs(stop))
    store(work, at.EARLIEST, t + nudge)
    store(work, at.CLOCK, t + nudge)
    goal = at_most(stop, load(record, at.NEXT_SAMPLE))
    for edge in (at.FROM, at.TO):
        goal = select(t < load(record, edge), at_most(goal, load(record, edge)), goal)
    if plan[at.CLEARANCE]:
        evaluate(plan, work, at.CLEARANCE, y, slope)
        goal = at_most(goal, t + nudge + load(slope, 0))
    dt = reals[at.DT]
    if dt > 0.0:
        on_grid = (round_down(t / dt + 1e-6) + 1.0) * dt
        arrival = select(on_grid + 1e-6 * dt >= goal, goal, on_grid)
    else:
        evaluate(plan, work, at.RATES, y, slope)
        h = load(record, at.H)
        if lanes_of(h == 0.0):
            h = select(h == 0.0, _first_step(plan, work), h)
        h = at_most(h, reals[at.MAX_STEP])
        store(record, at.H, h)
        retry = load(record, at.RETRY)
        arrival = select(t + STRETCH * h >= goal, goal, t + h)
        arrival = select(retry > 0.0, t + retry, arrival)
    store(work, at.STEP, arrival - t)
    store(work, at.LATEST, arrival - nudge)
    return arrival


@inline
def _first_step(plan: Pointer, work: Pointer) -> Vec:
    record = rows(work, at.RECORD)
    t = load(record, at.T)
    fastest = 1.0 / (load(record, at.STOP) - t)
    for row in range(plan[at.STATES]):
        rate = abs(load(work, plan[at.SLOPES] + row))
        if plan[at.KINDS + row] != at.LOGARITHMIC:
            rate = rate / abs(load(state_rows(work), row))
        fastest = select((rate > fastest) & (rate < math.inf), rate, fastest)
    return at_least(FIRST_CHANGE / fastest, 1e3 * MIN_STEP * abs(t))


@inline
def step_factor(error: Vec, exponent: float) -> Vec:
    # The bits of a double are nearly its logarithm, which is close enough for step control.
    logarithm = from_bits((to_bits(error) >> 32) | 0x4330000000000000) - (2.0**52 + 1023 * 2**20)
    factor = from_bits((to_bits(logarithm * -exponent + 1.5 * 2.0**52) << 32) + _ONE_BITS)
    return at_most(at_least(SAFETY * factor, MIN_FACTOR), MAX_FACTOR)


@inline
def _settle_step(
    plan: Pointer, reals: Pointer, work: Pointer, running: Mask, arrival: Vec, crossings: Pointer
) -> None:
    """Accept, reject or shorten the attempted step of each lane."""
    record, adaptive = rows(work, at.RECORD), reals[at.DT] == 0.0
    t, h, error = load(record, at.T), load(work, at.STEP), load(work, at.ERROR)
    accurate = running & (error <= 1.0)
    inside = (t >= load(record, at.FROM)) & (t < load(record, at.TO))
    fraction, late, crosses = splat(1.0), splat(0.0), running & ~running
    if adaptive:
        fraction = _first_event(plan, reals, work, accurate, inside)
    if plan[at.RING]:
        if not adaptive:
            for row in range(plan[at.STATES]):
                store(work, plan[at.SLOPES] + row, load(work, plan[at.END_SLOPE] + row))
        crosses, retry, late = events.crossing(plan, work, accurate)
        if adaptive:
            fraction = at_most(fraction, retry)
    # An event is not chased closer than time can resolve.
    shortest = 4.0 * MIN_STEP * abs(t)
    shorter = at_least(fraction * h, shortest)
    accepted = accurate & (shorter + shortest >= h)
    _advance(plan, reals, work, accepted, inside)
    store(record, at.T, select(accepted, arrival, t))
    store(record, at.STEPS, load(record, at.STEPS) + 1.0)

    if adaptive:
        natural, wanted = load(record, at.H), h * step_factor(error, reals[at.EXPONENT])
        # Going into an outbreak the step shrinks time after time. Expecting that to go on
        # (Gustafsson 1994) saves rejecting every other one.
        last = load(record, at.LAST_H)
        store(record, at.LAST_H, select(accepted & (h >= 0.9 * natural), wanted, last))
        wanted = select(accepted & (wanted < last), wanted * at_least(wanted / last, 0.75), wanted)
        # A step cut short for a stop or an event says little about the natural step.
        wanted = select(accurate & (h < 0.9 * natural), at_least(wanted, natural), wanted)
        store(record, at.H, wanted)
        store(record, at.RETRY, select(accurate & ~accepted, shorter, 0.0))
        stuck = lanes_of(running & ~(wanted > MIN_STEP * abs(t) + 1e-200))
        while stuck:
            lanes.rescue(plan, work, first_lane(stuck))
            stuck = without_first(stuck)
    else:
        store(record, at.STATUS, select(running & ~accurate, at.INVALID, load(record, at.STATUS)))

    crossed = lanes_of(crosses & accepted)
    if crossed:
        store(work, at.ERROR, late)
    while crossed:
        lane = first_lane(crossed)
        lanes.record_crossing(plan, work, lane, work[at.ERROR * LANES + lane], crossings)
        crossed = without_first(crossed)


@inline
def _first_event(plan: Pointer, reals: Pointer, work: Pointer, accurate: Mask, inside: Mask) -> Vec:
    proposal = rows(work, plan[at.PROPOSAL])
    wanted = plan[at.EXTREMA] != 0 or plan[at.RING] != 0
    for row in range(plan[at.STATES]):
        if plan[at.KINDS + row] == at.POSITIVE and lanes_of(accurate & (load(proposal, row) < 0.0)):
            wanted = True
    fraction = splat(1.0)
    if wanted:
        set_clock(plan, work, 1.0)
        evaluate(plan, work, at.RATES, proposal, rows(work, plan[at.END_SLOPE]))
        for row in range(plan[at.STATES]):
            if plan[at.EXTREMA]:
                turn = events.extremum(plan, reals, work, row, accurate & inside)
                fraction = at_most(fraction, turn)
            if plan[at.KINDS + row] == at.POSITIVE:
                fraction = at_most(fraction, events.emptying(plan, reals, work, row, accurate))
    return fraction


@inline
def _advance(plan: Pointer, reals: Pointer, work: Pointer, accepted: Mask, inside: Mask) -> None:
    """Move the accepted lanes to their proposals, and gather the statistics."""
    record, y, proposal = rows(work, at.RECORD), state_rows(work), rows(work, plan[at.PROPOSAL])
    low, high, size = low_rows(plan, work), high_rows(plan, work), size_rows(plan, work)
    counts = accepted & inside
    for row in range(plan[at.STATES]):
        before, after, kind = load(y, row), load(proposal, row), plan[at.KINDS + row]
        if kind == at.LOGARITHMIC:
            too_large = after > at.LOG_CEILING
        else:
            too_large = abs(after) > at.CEILING
            store(
                size, row, select(accepted, at_least(load(size, row), abs(after)), load(size, row))
            )
        if kind == at.POSITIVE:
            negative, flags = accepted & (after < 0.0), load(record, at.FLAGS)
            if reals[at.DT] > 0.0:
                store(record, at.FLAGS, select(negative, at.WENT_NEGATIVE, flags))
            else:
                store(record, at.FLAGS, select(negative & (before > 1e-250), at.HELD, flags))
                after = at_least(after, 0.0)
        store(y, row, select(accepted, after, before))
        store(record, at.STATUS, select(accepted & too_large, at.BLEW_UP, load(record, at.STATUS)))
        if plan[at.WINDOW]:
            least, most = load(low, row), load(high, row)
            store(low, row, select(counts, at_most(least, at_most(before, after)), least))
            store(high, row, select(counts, at_least(most, at_least(before, after)), most))
    for row in range(plan[at.STATES], plan[at.ACTIVE]):
        store(y, row, select(counts, load(proposal, row), load(y, row)))
