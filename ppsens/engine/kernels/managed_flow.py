"""A managed run's deterministic motion over one step of the noise.

States are held as they are and not as logarithms: that needs no exponentials, and a quota then
empties a stock in a straight line. Accuracy beyond the Monte Carlo error would be wasted, so
the method is a third-order pair (Shu and Osher 1988), with each lane dividing the step as it needs.
"""

import math

from ppsens.engine import layout as solver
from ppsens.engine import managed_layout as at
from ppsens.engine.kernels.driver import NUDGE, STRETCH, step_factor
from ppsens.engine.kernels.simd import (
    Mask,
    Pointer,
    Vec,
    at_least,
    at_most,
    call,
    inline,
    lanes_of,
    load,
    rows,
    select,
    splat,
    store,
)

_SHORTEST = 1e-10  # of the step of the noise
_VANISHING = 1e-6  # the same, for the time that a population has left when steps are that short


@inline
def size_of(plan: Pointer, reals: Pointer, population: int, x: Pointer) -> Vec:
    n = plan[at.STATES]
    first, total = at.LIMITS + plan[at.POPULATIONS] + population * n, splat(0.0)
    for row in range(n):
        if reals[first + row] != 0.0:
            total += load(x, row)
    return total


@inline
def tally_rows(plan: Pointer, slot: Pointer, population: int) -> Pointer:
    return rows(slot, at.X + plan[at.STATES] + at.PER_POPULATION * population)


@inline
def _move(
    plan: Pointer,
    reals: Pointer,
    slot: Pointer,
    new: Pointer,
    lanes: Mask,
    t: Vec,
    h: Vec,
    quiet: int,
) -> None:
    """Take the lanes to `new`, noting when a population with no noise falls below its limit."""
    x = rows(slot, at.X)
    for population in range(plan[at.POPULATIONS]):
        if quiet >> population & 1:
            limit, tally = reals[at.LIMITS + population], tally_rows(plan, slot, population)
            after, fell = size_of(plan, reals, population, new), load(tally, at.FELL)
            falls = lanes & ((after < limit) | (after == 0.0)) & (fell == math.inf)
            if lanes_of(falls):
                before = size_of(plan, reals, population, x)
                store(
                    tally, at.FELL, select(falls, t + h * (before - limit) / (before - after), fell)
                )
    for row in range(plan[at.STATES]):
        value = load(new, row)
        if plan[at.KINDS + row] != solver.SIGNED:
            value = select(value > 0.0, at_least(value, at.FLOOR), 0.0)
        store(x, row, select(lanes, value, load(x, row)))
    catch = load(slot, at.CATCH)
    store(slot, at.CATCH, select(lanes, catch + h * load(new, plan[at.STATES]), catch))


@inline
def _attempt(
    plan: Pointer,
    reals: Pointer,
    rates: int,
    slot: Pointer,
    work: Pointer,
    t: Vec,
    h: Vec,
    nudge: float,
) -> Vec:
    """Write the new state and the mean catch rate, and return the squared error in tolerances."""
    n, x, constants = plan[at.STATES], rows(slot, at.X), rows(slot, plan[at.CONSTANTS])
    new, k1 = rows(work, at.CLOCK_ROWS), rows(work, at.CLOCK_ROWS + n + 1)
    k2, k3 = rows(k1, n + 1), rows(k1, 2 * n + 2)
    store(work, 0, t + nudge)
    call(rates, work, x, constants, k1)
    for row in range(n):
        store(new, row, load(x, row) + h * load(k1, row))
    store(work, 0, t + h - nudge)
    call(rates, work, new, constants, k2)
    for row in range(n):
        store(new, row, load(x, row) + 0.25 * h * (load(k1, row) + load(k2, row)))
    store(work, 0, t + 0.5 * h)
    call(rates, work, new, constants, k3)
    error, scale = splat(0.0), h * (2 / 3 / reals[at.TOLERANCE])
    for row in range(n + 1):
        ends, middle = 0.5 * (load(k1, row) + load(k2, row)), load(k3, row)
        value = (ends + 2.0 * middle) * (1 / 3)
        if row < n:
            before = load(x, row)
            value = before + h * value
            # A state that leaves zero has no relative accuracy to keep yet.
            relative = scale * (middle - ends) / at_least(abs(before), abs(value))
            error += select((before == 0.0) & (value == value), 0.0, relative * relative)
        store(new, row, value)
    return error


@inline
def _stop_at_zero(plan: Pointer, slot: Pointer, new: Pointer, lanes: Mask) -> Vec:
    """Cut a step short where it takes a population through zero; returns the share of it kept."""
    x, share = rows(slot, at.X), splat(1.0)
    for row in range(plan[at.STATES]):
        before, after = load(x, row), load(new, row)
        through = lanes & (before > 0.0) & (after < 0.0)
        if plan[at.KINDS + row] != solver.SIGNED and lanes_of(through):
            share = select(through, at_most(share, before / (before - after)), share)
    if lanes_of(share < 1.0):
        for row in range(plan[at.STATES]):
            before, after = load(x, row), load(new, row)
            value = before + share * (after - before)
            store(
                new,
                row,
                select(share < 1.0, select(abs(value) < 1e-12 * abs(before), 0.0, value), after),
            )
    return share


@inline
def _give_up(plan: Pointer, slot: Pointer, work: Pointer, stuck: Mask, length: float) -> None:
    """Steps have shrunk to nothing: a population is vanishing, or else the run has failed."""
    x, slope = rows(slot, at.X), rows(work, at.CLOCK_ROWS + plan[at.STATES] + 1)
    failed, exploding = stuck, stuck & ~stuck
    for row in range(plan[at.STATES]):
        change = load(slope, row) * (_VANISHING * length)
        exploding = exploding | ((change > load(x, row)) & (load(x, row) > 1e3))
        if plan[at.KINDS + row] != solver.SIGNED:
            vanishes = stuck & (-change > load(x, row)) & (load(x, row) > 0.0)
            store(x, row, select(vanishes, 0.0, load(x, row)))
            failed = failed & ~vanishes
    status = select(exploding, solver.BLEW_UP, solver.INVALID)
    store(slot, at.STATUS, select(failed, status, load(slot, at.STATUS)))
    store(slot, at.H, select(stuck, length, load(slot, at.H)))


@inline
def flow(
    plan: Pointer,
    reals: Pointer,
    own: int,
    slot: Pointer,
    work: Pointer,
    start: float,
    stop: float,
    quiet: int,
) -> None:
    """`own` is the slot's place in the plan; `quiet` has a bit for each noiseless population."""
    t, new, constants = splat(start), rows(work, at.CLOCK_ROWS), rows(slot, plan[at.CONSTANTS])
    clearance, longest = plan[own + at.CLEARANCE], reals[at.INTERVAL] / plan[at.STEPS]
    nudge = NUDGE * stop if clearance else 0.0
    while True:
        moving = (t < stop) & (load(slot, at.STATUS) == solver.RUNNING)
        if lanes_of(moving) == 0:
            return
        goal, natural = splat(stop), load(slot, at.H)
        if clearance:
            store(work, 0, t + nudge)
            call(clearance, work, rows(slot, at.X), constants, new)
            goal = t + nudge + load(new, 0)
            goal = select(goal + 2.0 * nudge < stop, goal, stop)
        if plan[at.FIXED]:
            _scheme_step(plan, reals, own, slot, work, moving, t, goal, nudge, quiet)
            t = select(moving, goal, t)
            continue
        lands = t + STRETCH * natural >= goal
        h = select(lands, goal - t, natural)
        error = _attempt(plan, reals, plan[own + at.RATES], slot, work, t, h, nudge)
        accepted = moving & (error <= 1.0)
        share = _stop_at_zero(plan, slot, new, accepted)
        _move(plan, reals, slot, new, accepted, t, share * h, quiet)
        t = select(accepted, select(lands & (share == 1.0), goal, t + share * h), t)
        taken = load(slot, at.TAKEN) + select(moving, 1.0, 0.0)
        store(slot, at.TAKEN, taken)
        # Most steps cross the whole interval, and then there is nothing to adjust.
        easy = (t >= stop) & (natural >= longest) & (taken <= reals[at.BUDGET])
        if not lanes_of(moving & ~easy):
            return
        wanted = h * step_factor(error, 1 / 6)
        wanted = select(accepted & lands, at_least(wanted, natural), wanted)
        store(slot, at.H, select(moving & ~easy, wanted, natural))
        stuck, spent = (
            moving & ~(wanted > _SHORTEST * (stop - start)),
            moving & (taken > reals[at.BUDGET]),
        )
        if lanes_of(stuck | spent):
            _give_up(plan, slot, work, stuck, stop - start)
            store(slot, at.STATUS, select(spent, solver.PAUSED, load(slot, at.STATUS)))


@inline
def _scheme_step(
    plan: Pointer,
    reals: Pointer,
    own: int,
    slot: Pointer,
    work: Pointer,
    moving: Mask,
    t: Vec,
    goal: Vec,
    nudge: float,
    quiet: int,
) -> None:
    new, status = rows(work, at.CLOCK_ROWS), load(slot, at.STATUS)
    store(work, 0, t + nudge)
    store(work, 1, goal - t)
    store(work, 2, goal - nudge)
    call(plan[own + at.RATES], work, rows(slot, at.X), rows(slot, plan[at.CONSTANTS]), new)
    for row in range(plan[at.STATES]):
        value = load(new, row)
        if plan[at.KINDS + row] != solver.SIGNED and not plan[own + at.QUOTA]:
            status = select(moving & (value < 0.0), solver.NEGATIVE, status)
        status = select(moving & (value != value), solver.INVALID, status)
    store(slot, at.STATUS, status)
    sound = moving & (status == solver.RUNNING)
    _move(
        plan, reals, slot, new, sound, t, _stop_at_zero(plan, slot, new, sound) * (goal - t), quiet
    )
