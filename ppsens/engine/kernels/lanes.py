"""Work on one lane at a time: swapping runs in and out, recording, and runs in trouble."""

import math

from ppsens.engine import layout as at
from ppsens.engine.kernels.simd import Pointer, inline, rows
from ppsens.engine.kernels.stages import size_rows, state_rows
from ppsens.engine.layout import LANES

# When steps have shrunk to round-off, a state that changes by this many e-folds in the time
# elapsed is at a singularity: it is reaching zero or infinity in finite time.
_SINGULAR_RATE = 1e11
_BLOW_UP_GROWTH = 5.0  # e-folds since the start


@inline
def take_samples(plan: Pointer, work: Pointer, lane: int, times: Pointer, out: Pointer) -> None:
    record, n = rows(work, at.RECORD), plan[at.STATES]
    while record[at.T * LANES + lane] >= record[at.NEXT_SAMPLE * LANES + lane]:
        k = int(record[at.SAMPLED * LANES + lane])
        first = (int(work[at.RUN * LANES + lane]) * plan[at.SAMPLES] + k) * n
        for row in range(n):
            out[first + row] = record[(at.Y + row) * LANES + lane]
        record[at.SAMPLED * LANES + lane] = k + 1
        due = math.inf
        if k + 1 < plan[at.SAMPLES]:
            due = (
                record[at.ORIGIN * LANES + lane] + record[at.SPACING * LANES + lane] * times[k + 1]
            )
            due = min(due, record[at.STOP * LANES + lane])
        record[at.NEXT_SAMPLE * LANES + lane] = due


@inline
def put_back(plan: Pointer, work: Pointer, lane: int, records: Pointer) -> None:
    run, stride = int(work[at.RUN * LANES + lane]), plan[at.STRIDE]
    for field in range(at.CHANGING):
        records[field * stride + run] = work[(at.RECORD + field) * LANES + lane]
    for field in range(at.Y, at.Y + plan[at.RESULTS]):
        records[field * stride + run] = work[(at.RECORD + field) * LANES + lane]


@inline
def take_up(plan: Pointer, work: Pointer, lane: int, records: Pointer, run: int) -> None:
    stride = plan[at.STRIDE]
    for field in range(plan[at.WIDTH]):
        work[(at.RECORD + field) * LANES + lane] = records[field * stride + run]
    work[at.RUN * LANES + lane] = run
    work[(at.RECORD + at.STATUS) * LANES + lane] = at.RUNNING


@inline
def record_crossing(plan: Pointer, work: Pointer, lane: int, late: float, out: Pointer) -> None:
    """Keep the time and the state, wound back by `late`, in the run's ring of crossings."""
    record, n = rows(work, at.RECORD), plan[at.STATES]
    count = int(record[at.CROSSED * LANES + lane])
    first = (int(work[at.RUN * LANES + lane]) * plan[at.RING] + count % plan[at.RING]) * (n + 1)
    out[first] = record[at.T * LANES + lane] - late
    for row in range(n):
        slope = work[(plan[at.END_SLOPE] + row) * LANES + lane]
        out[first + 1 + row] = record[(at.Y + row) * LANES + lane] - late * slope
    record[at.CROSSED * LANES + lane] = count + 1
    if plan[at.STOP_AT_CROSSING]:
        record[at.STATUS * LANES + lane] = at.DONE


@inline
def rescue(plan: Pointer, work: Pointer, lane: int) -> None:
    """A run cannot step on. Remove a population that is vanishing, or else say what is wrong."""
    record, y = rows(work, at.RECORD), state_rows(work)
    elapsed = abs(record[at.T * LANES + lane]) + 1e-150
    status = at.INVALID if math.isnan(work[at.ERROR * LANES + lane]) else at.STALLED
    for row in range(plan[at.STATES]):
        cell, kind = row * LANES + lane, plan[at.KINDS + row]
        rate, size = work[plan[at.SLOPES] * LANES + cell], size_rows(plan, work)[cell]
        if kind == at.LOGARITHMIC:
            grown = y[cell] > size + _BLOW_UP_GROWTH
        else:
            rate /= y[cell]
            grown = abs(y[cell]) > math.exp(_BLOW_UP_GROWTH)
        if rate * elapsed > _SINGULAR_RATE and grown:
            status = at.BLEW_UP
            break
        if rate * elapsed < -_SINGULAR_RATE and kind != at.SIGNED and y[cell] > -math.inf:
            y[cell] = -math.inf if kind == at.LOGARITHMIC else 0.0
            record[at.H * LANES + lane] = 0.0
            status = at.RUNNING
    record[at.STATUS * LANES + lane] = status
