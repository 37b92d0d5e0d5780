"""Food webs in logarithms, integrated by Dormand-Prince 5(4).

A web is read from arrays, so this compiles once and never sees the formulas that ppsens is given.
Ratios are taken as differences of logarithms, and are right at any depth. All compiled code is in
this one file, since numba's cache notices changes to no other.
"""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numba import njit


class Law(IntEnum):
    """What a part does. Those from HOLLING_1 on are functional responses."""

    LOGISTIC = auto()
    THETA_LOGISTIC = auto()
    GOMPERTZ = auto()
    STRONG_ALLEE = auto()
    WEAK_ALLEE = auto()
    MATE_FINDING = auto()
    FEAR = auto()
    LESLIE = auto()
    DEATH = auto()
    CROWDING = auto()
    COMPETITION = auto()
    CANNIBALISM = auto()
    SEASON = auto()
    LEAN_SEASON = auto()
    BEVERTON_HOLT = auto()
    RICKER = auto()
    MATURING = auto()
    EFFORT = auto()
    QUOTA = auto()
    SATURATING = auto()
    HOLLING_1 = auto()
    HOLLING_2 = auto()
    HOLLING_3 = auto()
    HOLLING_4 = auto()
    BEDDINGTON = auto()
    IVLEV = auto()
    FIXED_REFUGE = auto()
    RATIO = auto()
    SQUARE_ROOT = auto()


class Rule(IntEnum):
    CONSTANT = auto()
    QUOTA = auto()
    SEASONAL = auto()
    THRESHOLD = auto()
    ESCAPEMENT = auto()
    HOCKEY_STICK = auto()


class Equations(NamedTuple):
    links: np.ndarray  # (parts, 4): the law, its own state, the other, and where births go or -1
    constants: np.ndarray  # (parts, 5); a response has its efficiency and its refuge last
    fed_by: np.ndarray  # (states,): the stage that matures into each, or -1
    switches: bool  # whether anything changes abruptly; it may only at whole times


class Harvesting(NamedTuple):
    """A policy, which sets the first constant of one part."""

    part: int  # -1 if there is no policy
    rule: int
    rate: float
    limit: float
    trigger: float
    interval: float  # between assessments, or the period of the season
    open_for: float


EFFICIENCY = 3
REFUGE = 4
PEAKS_KEPT = 96
# A population that falls at this rate per head is within 1e-7 time units of exactly zero.
_EMPTYING = -1e7
_TRACE = 20.0  # e-folds below its juveniles, from which an emptied stage may refill

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_WEIGHTS = np.zeros((7, 6))
_WEIGHTS[1, :1] = [1 / 5]
_WEIGHTS[2, :2] = [3 / 40, 9 / 40]
_WEIGHTS[3, :3] = [44 / 45, -56 / 15, 32 / 9]
_WEIGHTS[4, :4] = [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729]
_WEIGHTS[5, :5] = [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656]
_WEIGHTS[6, :6] = [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84]
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])

# Without reference counts, which would cost more than the arithmetic.
_inner = njit(cache=True, error_model="numpy", _nrt=False)


@_inner
def _own_rate(law: int, c: np.ndarray, x: float, y: float, log_x: float, log_y: float) -> float:
    """What a part that is no response adds to the growth of x per head. y is the other state."""
    if law in (Law.DEATH, Law.EFFORT, Law.MATURING):
        return -c[0]
    if law == Law.LOGISTIC:
        return c[0] * (1 - x / c[1])
    if law == Law.COMPETITION:
        return -c[0] * y
    if law == Law.CROWDING:
        return -c[0] * x
    if law == Law.THETA_LOGISTIC:
        return c[0] * (1 - math.exp(c[2] * (log_x - math.log(c[1]))))
    if law == Law.GOMPERTZ:
        return c[0] * (math.log(c[1]) - log_x)
    if law == Law.STRONG_ALLEE:
        return c[0] * (1 - x / c[1]) * (x - c[2]) / c[1]
    if law == Law.WEAK_ALLEE:
        return c[0] * (1 - x / c[1]) * (x + c[2]) / c[1]
    if law == Law.MATE_FINDING:
        return c[0] * x / (x + c[1])
    if law == Law.FEAR:
        return c[0] / (1 + c[1] * y)
    if law == Law.LESLIE:
        return c[0] * (1 - math.exp(log_x - log_y) / c[1])
    if law == Law.CANNIBALISM:
        return -c[0] * x / (c[1] + x)
    if law == Law.BEVERTON_HOLT:
        return c[0] * math.exp(log_y - log_x) / (1 + y / c[1])
    if law == Law.RICKER:
        return c[0] * math.exp(log_y - log_x - y / c[1])
    if law == Law.QUOTA:
        return -c[0] * math.exp(-log_x) if c[0] else 0.0
    if law == Law.SATURATING:
        return -c[0] / (c[1] + x)
    return math.nan


@_inner
def _feeding(
    law: int, c: np.ndarray, x: float, y: float, log_x: float, log_y: float
) -> tuple[float, float]:
    """What y eats of the exposed prey x, as (factor, depth) with the flow factor * exp(depth).

    The factor is of order 1 however rare either is, so the flow never underflows.
    """
    both = log_x + log_y
    if law == Law.HOLLING_2:
        return c[0] / (1 + c[1] * x), both
    if law == Law.HOLLING_3:
        return c[0] / (c[1] * c[1] + x * x), both + log_x
    if law == Law.HOLLING_4:
        return c[0] / (1 + c[1] * x + (x / c[2]) ** 2), both
    if law == Law.BEDDINGTON:
        return c[0] / (1 + c[1] * x + c[2] * y), both
    if law == Law.IVLEV:
        return c[0] * (-math.expm1(-c[1] * x) / x if x > 1e-100 else c[1]), both
    if law == Law.FIXED_REFUGE:
        outside = max(x - c[2], 0.0)
        return c[0] * outside / (1 + c[1] * outside), log_y if outside else -math.inf
    if law == Law.SQUARE_ROOT:
        return c[0], log_x / 2 + log_y
    if law == Law.RATIO and log_x < log_y:
        return c[0] / (math.exp(log_x - log_y) + c[1]), log_x
    if law == Law.RATIO:
        return c[0] / (1 + c[1] * math.exp(log_y - log_x)), log_y
    return c[0], both


@_inner
def _growth(
    web: Equations, day: float, t: float, logs: np.ndarray, sizes: np.ndarray, rates: np.ndarray
) -> None:
    """Fill `sizes` and `rates` per head at time t. `day` is the last time of a switch."""
    for i in range(len(logs)):
        sizes[i] = math.exp(logs[i])
        rates[i] = 0.0
    for part in range(len(web.links)):
        law = web.links[part, 0]
        i = web.links[part, 1]
        j = web.links[part, 2]
        born = web.links[part, 3]
        c = web.constants[part]
        if logs[i] == -math.inf:
            continue
        if law == Law.SEASON:
            rates[i] += c[0] * math.sin(2 * math.pi * t / c[1])
        elif law == Law.LEAN_SEASON:
            rates[i] -= c[0] if day % c[1] < c[2] else 0.0
        elif law < Law.HOLLING_1:
            rates[i] += _own_rate(law, c, sizes[i], sizes[j], logs[i], logs[j])
            if law == Law.MATURING and logs[j] > -math.inf:
                rates[j] += c[0] * math.exp(logs[i] - logs[j])
        elif logs[j] > -math.inf:
            exposed = 1 - c[REFUGE]
            log_x = logs[i] + math.log(exposed) if c[REFUGE] else logs[i]
            factor, depth = _feeding(law, c, exposed * sizes[i], sizes[j], log_x, logs[j])
            rates[i] -= factor * math.exp(depth - logs[i])
            if born >= 0:
                rates[born] += c[EFFICIENCY] * factor * math.exp(depth - logs[born])


@_inner
def _decide(policy: Harvesting, web: Equations, day: float, logs: np.ndarray) -> None:
    """Set the harvest that holds from this time on."""
    stock = math.exp(logs[web.links[policy.part, 1]])
    share = 1.0
    if policy.rule == Rule.SEASONAL:
        share = 1.0 if day % policy.interval < policy.open_for else 0.0
    elif day % policy.interval:
        return
    elif policy.rule == Rule.THRESHOLD:
        share = 1.0 if stock > policy.limit else 0.0
    elif policy.rule == Rule.HOCKEY_STICK:
        share = min(max((stock - policy.limit) / (policy.trigger - policy.limit), 0.0), 1.0)
    elif policy.rule == Rule.ESCAPEMENT:
        share = max(stock - policy.limit, 0.0) / policy.interval
    if policy.rule in (Rule.QUOTA, Rule.ESCAPEMENT):
        web.links[policy.part, 0] = Law.QUOTA.value
    web.constants[policy.part, 0] = share * policy.rate


@_inner
def _can_empty(web: Equations, state: int) -> bool:
    """Whether it has a loss that takes it to zero in finite time."""
    for part in range(len(web.links)):
        if web.links[part, 1] == state and web.links[part, 0] in (Law.QUOTA, Law.SQUARE_ROOT):
            return True
    return False


@_inner
def _turning_value(start: float, end: float, first: float, last: float) -> float:
    """The extreme of the cubic with these end values, whose end slopes differ in sign."""
    square = 3 * (end - start) - 2 * first - last
    cube = first + last - 2 * (end - start)
    at = first / (first - last)
    for _ in range(3):
        curvature = 2 * square + 6 * cube * at
        if curvature:
            at = min(max(at - (first + at * (2 * square + 3 * cube * at)) / curvature, 0.0), 1.0)
    return start + at * (first + at * (square + at * cube))


@_inner
def _try_step(
    web: Equations, day: float, t: float, h: float, logs: np.ndarray, work: np.ndarray
) -> float:
    """The error of a step. Rows of `work`: 0 to 6 are slopes, 7 the new logarithms, 8 scratch."""
    for stage in range(1, 7):
        for i in range(len(logs)):
            slope = 0.0
            for earlier in range(stage):
                slope += _WEIGHTS[stage, earlier] * work[earlier, i]
            work[7, i] = logs[i] + h * slope
        _growth(web, day, t + _NODES[stage] * h, work[7], work[8], work[stage])
    total = 0.0
    for i in range(len(logs)):
        error = 0.0
        for stage in range(7):
            error += _ERROR[stage] * work[stage, i]
        total += (h * error) ** 2
    return math.sqrt(total)


@njit(cache=True, error_model="numpy")
def advance(
    web: Equations,
    policy: Harvesting,
    logs: np.ndarray,
    start: float,
    stop: float,
    tolerance: float,
    most_steps: int,
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """Move `logs` from `start` to `stop` in place, unless that takes `most_steps`.

    Returns the steps taken, each state's highest and lowest logarithm, and its last peaks as
    (states, PEAKS_KEPT) with the latest last and NaN before the first.
    """
    count = len(logs)
    work = np.zeros((9, count))
    high = logs.copy()
    low = logs.copy()
    peaks = np.full((count, PEAKS_KEPT), np.nan)
    seen = np.zeros(count, np.int64)
    rising = np.zeros(count, np.bool_)
    length = 1.0 if web.switches else stop - start
    steps = 0
    h = 0.01
    for day in np.arange(start, stop, length):
        if policy.part >= 0:
            _decide(policy, web, day, logs)
        for i in range(count):
            if logs[i] == -math.inf and web.fed_by[i] >= 0:
                logs[i] = logs[web.fed_by[i]] - _TRACE
        _growth(web, day, day, logs, work[8], work[0])
        done = 0.0
        while done < length and steps < most_steps:
            for i in range(count):
                if work[0, i] < _EMPTYING and _can_empty(web, i):
                    logs[i] = -math.inf
                    _growth(web, day, day + done, logs, work[8], work[0])
            steps += 1
            step = min(h, length - done)
            error = _try_step(web, day, day + done, step, logs, work) / tolerance
            if not error <= 1:
                h = step * (max(0.2, 0.9 * error**-0.2) if error < math.inf else 0.2)
                continue
            if step == h:
                h *= min(5.0, 0.9 * error**-0.2)
            done = length if step == length - done else done + step
            for i in range(count):
                turn = logs[i]
                if work[0, i] * work[6, i] < 0:
                    turn = _turning_value(turn, work[7, i], step * work[0, i], step * work[6, i])
                if (rising[i] or work[0, i] > 0) and work[6, i] < 0:
                    peaks[i, seen[i] % PEAKS_KEPT] = turn
                    seen[i] += 1
                rising[i] = work[6, i] > 0
                logs[i] = work[7, i]
                work[0, i] = work[6, i]
                high[i] = max(high[i], turn, logs[i])
                low[i] = min(low[i], turn, logs[i])
    for i in range(count):
        peaks[i] = np.roll(peaks[i], -seen[i])
    return steps, high, low, peaks
