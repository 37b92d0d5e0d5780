"""Runs under closed-loop harvest policies and multiplicative Itô noise.

A step applies half of the noise as a factor, then the deterministic flow, then the other half.
Factors keep populations positive, and the split is exact for geometric Brownian motion.
"""

import math

from ppsens.engine import layout as solver
from ppsens.engine import managed_layout as at
from ppsens.engine.kernels.managed_flow import flow, size_of, tally_rows
from ppsens.engine.kernels.random import normals, uniforms
from ppsens.engine.kernels.simd import (
    Pointer,
    Vec,
    at_least,
    at_most,
    call,
    count_lanes,
    inline,
    lanes_of,
    load,
    rows,
    select,
    splat,
    sqrt,
    store,
)
from ppsens.engine.kernels.vmath import exp, log


def manage(
    plan: Pointer,
    reals: Pointer,
    slots: Pointer,
    inputs: Pointer,
    work: Pointer,
    below: Pointer,
    paths: Pointer,
) -> None:
    """Advance every slot of every block, and count the runs `below` each limit in each year."""
    n, populations, count = plan[at.STATES], plan[at.POPULATIONS], plan[at.SLOTS]
    years = plan[at.LAST_YEAR] - plan[at.FIRST_YEAR]
    shared = rows(work, at.CLOCK_ROWS + 4 * (n + 1))
    quiet = 0
    for population in range(populations):
        noisy = False
        for row in range(n):
            noisy |= (
                _member(plan, reals, population, row) and _covariance(plan, reals, row, row) > 0
            )
        quiet |= (not noisy) << population
    for block in range(plan[at.BLOCKS]):
        given = rows(inputs, block * (1 + plan[at.KNOTS] * plan[at.SOURCES]))
        for year in range(plan[at.FIRST_YEAR], plan[at.LAST_YEAR]):
            _draw(plan, reals, given, year, shared)
            for index in range(count):
                slot = rows(slots, (block * count + index) * plan[at.SLOT_ROWS])
                own = at.KINDS + n + index * at.PER_SLOT
                _assess(plan, reals, index, slot, work, year, shared)
                for step in range(plan[at.STEPS]):
                    _step(
                        plan,
                        reals,
                        own,
                        slot,
                        work,
                        year * plan[at.STEPS] + step,
                        _noise_rows(plan, shared, step),
                        quiet,
                    )
                place = (index * years + year - plan[at.FIRST_YEAR]) * populations
                record = rows(paths, block * count * years * populations + place)
                _close_year(plan, reals, own, slot, year, below, place, record)


@inline
def _member(plan: Pointer, reals: Pointer, population: int, row: int) -> bool:
    return reals[at.LIMITS + plan[at.POPULATIONS] + population * plan[at.STATES] + row] != 0.0


@inline
def _mixing_place(plan: Pointer) -> int:
    return at.LIMITS + plan[at.POPULATIONS] * (1 + plan[at.STATES])


@inline
def _covariance(plan: Pointer, reals: Pointer, i: int, j: int) -> float:
    n = plan[at.STATES]
    return reals[_mixing_place(plan) + n * plan[at.SOURCES] + i * n + j]


@inline
def _noise_rows(plan: Pointer, shared: Pointer, step: int) -> Pointer:
    """A step's two factors and the shock for each state, and an exponential for each population.

    Before them come the year's errors (n + 2 rows), and for each source its increment and what
    is left of its knot's total.
    """
    n = plan[at.STATES]
    return rows(
        shared, n + 2 + 2 * plan[at.SOURCES] + 1 + step * (3 * n + plan[at.POPULATIONS] + 1)
    )


@inline
def _draw(plan: Pointer, reals: Pointer, given: Pointer, year: int, shared: Pointer) -> None:
    n, sources, steps, knots = plan[at.STATES], plan[at.SOURCES], plan[at.STEPS], plan[at.KNOTS]
    key, dt = load(given, at.KEY), reals[at.INTERVAL] / steps
    increments, left = rows(shared, n + 2), rows(shared, n + 2 + sources + 1)
    counter = year << 32
    if plan[at.ERRORS]:
        for row in range(0, n + 1, 2):
            first, second = normals(key, counter + row)
            store(shared, row, first)
            store(shared, row + 1, second)
    counter += n + 1
    for step in range(steps if sources else 0):
        for row in range(0, sources, 2):
            first, second = normals(key, counter + row)
            store(increments, row, sqrt(dt) * first)
            store(increments, row + 1, sqrt(dt) * second)
        counter += sources
        if knots:  # a Brownian bridge to the next knot
            total, number = plan[at.LAST_YEAR] * steps, year * steps + step
            knot = ((number + 1) * knots - 1) // total
            remaining = (knot + 1) * total // knots - number
            for row in range(sources):
                rest = (
                    load(given, 1 + knot * sources + row)
                    if number == knot * total // knots
                    else load(left, row)
                )
                increment = rest * (1 / remaining) + sqrt(1 - 1 / remaining) * load(increments, row)
                store(increments, row, increment)
                store(left, row, rest - increment)
        noise = _noise_rows(plan, shared, step)
        for row in range(n):
            shock, variance = splat(0.0), _covariance(plan, reals, row, row) * dt
            for source in range(sources):
                shock += reals[_mixing_place(plan) + row * sources + source] * load(
                    increments, source
                )
            # The first factor has mean 1, so the flow sees the right stock on average.
            half = exp(0.5 * shock - variance / 8)
            store(noise, row, half)
            store(noise, n + row, half * exp(splat(-variance / 4)))
            store(noise, 2 * n + row, shock)
        for row in range(0, plan[at.POPULATIONS], 2):
            first, second = uniforms(key, counter + row)
            store(noise, 3 * n + row, -log(first))
            store(noise, 3 * n + row + 1, -log(second))
        counter += plan[at.POPULATIONS]


@inline
def _with_error(value: Vec, size: float, normal: Vec) -> Vec:
    return value * exp(size * normal - 0.5 * size * size) if size > 0.0 else value


@inline
def _assess(
    plan: Pointer,
    reals: Pointer,
    index: int,
    slot: Pointer,
    work: Pointer,
    year: int,
    errors: Pointer,
) -> None:
    """Observe the states, apply the rule to an estimate that may be old, and set the harvest."""
    n, own = plan[at.STATES], at.KINDS + plan[at.STATES] + index * at.PER_SLOT
    options = _mixing_place(plan) + n * (plan[at.SOURCES] + n) + index * at.REALS_PER_SLOT
    lag, history = plan[own + at.LAG], tally_rows(plan, slot, plan[at.POPULATIONS])
    latest = rows(history, year % (lag + 1) * n if lag else 0)
    for row in range(n):
        store(
            latest,
            row,
            _with_error(
                load(slot, at.X + row), reals[options + at.OBSERVATION_ERROR], load(errors, row)
            ),
        )
    known = rows(history, max(year - lag, 0) % (lag + 1) * n if lag else 0)
    store(work, 0, year * reals[at.INTERVAL])
    call(
        plan[own + at.DECIDE],
        work,
        known,
        rows(slot, plan[at.CONSTANTS]),
        rows(work, at.CLOCK_ROWS),
    )
    decision, last, cap = (
        at_least(load(work, at.CLOCK_ROWS), 0.0),
        load(slot, at.DECISION),
        reals[options + at.MAX_CHANGE],
    )
    if cap < math.inf:  # a share of nothing is nothing, so reopening is not capped
        decision = select(
            last > 0.0, at_most(at_least(decision, (1 - cap) * last), (1 + cap) * last), decision
        )
    store(slot, at.DECISION, decision)
    store(
        work,
        at.SETTING,
        _with_error(decision, reals[options + at.IMPLEMENTATION_ERROR], load(errors, n)),
    )
    store(slot, at.CATCH, 0.0)


@inline
def _log_ratio(size: Vec, limit: float) -> Vec:
    """log(size/limit), accurate near the limit, which is the only place where it matters."""
    s = (size - limit) / (size + limit)
    return s * (2.0 + s * s * (2 / 3 + 0.4 * s * s))


@inline
def _step(
    plan: Pointer,
    reals: Pointer,
    own: int,
    slot: Pointer,
    work: Pointer,
    number: int,
    noise: Pointer,
    quiet: int,
) -> None:
    n, x, dt = plan[at.STATES], rows(slot, at.X), reals[at.INTERVAL] / plan[at.STEPS]
    before = _noise_rows(plan, rows(work, at.CLOCK_ROWS + 4 * (n + 1)), plan[at.STEPS])
    if plan[at.SOURCES]:
        for row in range(n):
            store(before, row, load(x, row))
            store(x, row, load(x, row) * load(noise, row))
    flow(plan, reals, own, slot, work, number * dt, (number + 1) * dt, quiet)
    if not plan[at.SOURCES]:
        return
    for row in range(n):
        store(x, row, load(x, row) * load(noise, n + row))
    for population in range(plan[at.POPULATIONS]):
        if quiet >> population & 1:
            continue
        size, limit = size_of(plan, reals, population, x), reals[at.LIMITS + population]
        variance, shock, members = splat(0.0), splat(0.0), 0
        for i in range(n):
            if _member(plan, reals, population, i):
                members += 1
                variance, shock = splat(_covariance(plan, reals, i, i)), load(noise, 2 * n + i)
        if members > 1:
            variance = shock = splat(0.0)
            for i in range(n):
                if _member(plan, reals, population, i):
                    share = load(x, i) / size
                    shock += share * load(noise, 2 * n + i)
                    for j in range(n):
                        if _member(plan, reals, population, j):
                            variance += share * (load(x, j) / size) * _covariance(plan, reals, i, j)
        if population == plan[own + at.PROBE]:
            store(slot, at.GROWTH, load(slot, at.GROWTH) - select(size > 0.0, shock, 0.0))
        # Between ends that are a and b above a level, Brownian motion dips to it with
        # probability exp(-2ab/variance).
        reach = (0.5 * dt) * variance * load(noise, 3 * n + population)
        tally, start = tally_rows(plan, slot, population), size_of(plan, reals, population, before)
        lower = at_most(size, start)
        gap, span = 2.0 * at_least(lower - limit, 0.0), lower + limit  # gap/span <= a and b
        if not lanes_of((load(tally, at.FELL) == math.inf) & (gap * gap <= reach * span * span)):
            continue
        dips = (size <= limit) | (_log_ratio(start, limit) * _log_ratio(size, limit) < reach)
        store(
            tally,
            at.FELL,
            select(dips, at_most(load(tally, at.FELL), (number + 0.5) * dt), load(tally, at.FELL)),
        )


@inline
def _close_year(
    plan: Pointer,
    reals: Pointer,
    own: int,
    slot: Pointer,
    year: int,
    below: Pointer,
    place: int,
    record: Pointer,
) -> None:
    x, catch, status = rows(slot, at.X), load(slot, at.CATCH), load(slot, at.STATUS)
    for row in range(plan[at.STATES]):
        status = select(
            (status == solver.RUNNING) & (abs(load(x, row)) > 1e100), solver.BLEW_UP, status
        )
    store(slot, at.STATUS, status)
    store(slot, at.TOTAL_CATCH, load(slot, at.TOTAL_CATCH) + catch)
    store(slot, at.CLOSED, load(slot, at.CLOSED) + select(catch == 0.0, 1.0, 0.0))
    if plan[at.YIELD_FROM] <= year < plan[at.YIELD_TO]:
        store(slot, at.WINDOW_CATCH, load(slot, at.WINDOW_CATCH) + catch)
    if year > 0:
        store(slot, at.CHANGE, load(slot, at.CHANGE) + abs(catch - load(slot, at.LAST_CATCH)))
    store(slot, at.LAST_CATCH, catch)
    # A run that failed may have collapsed, so it counts as below every limit from then on.
    failed = (status > solver.RUNNING) & (status != solver.BLEW_UP)
    for population in range(plan[at.POPULATIONS]):
        size, tally = size_of(plan, reals, population, x), tally_rows(plan, slot, population)
        low = failed | (
            ((size < reals[at.LIMITS + population]) | (size == 0.0)) & (status != solver.IDLE)
        )
        fell = load(tally, at.FELL)
        store(tally, at.FELL, select(low, at_most(fell, (year + 1) * reals[at.INTERVAL]), fell))
        store(tally, at.YEARS_BELOW, load(tally, at.YEARS_BELOW) + select(low, 1.0, 0.0))
        store(tally, at.PEAK, at_least(load(tally, at.PEAK), size))
        below[place + population] += count_lanes(lanes_of(low))
        if plan[at.PATHS]:
            store(record, population, select(status == solver.RUNNING, size, math.nan))
        if population == plan[own + at.PROBE]:
            store(slot, at.GROWTH, load(slot, at.GROWTH) + log(size * (1 / at.PROBE_SIZE)))
            for row in range(plan[at.STATES]):
                if _member(plan, reals, population, row):
                    store(x, row, select(size > 0.0, load(x, row) * (at.PROBE_SIZE / size), 0.0))
