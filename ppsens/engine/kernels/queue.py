"""Swapping runs in and out of lanes, and taking their samples. This goes one lane at a time."""

import math

from ppsens.engine.codegen.lanes import lanes_of
from ppsens.engine.kernels.frame import Frame, lane_of
from ppsens.engine.kernels.simd import first_lane, inline, without_first
from ppsens.engine.record import IDLE, LANES, RUNNING
from ppsens.engine.status import Status


@inline
def waiting(frame: Frame) -> int:
    """The lanes, as bits, that need serving before the next step."""
    due = (frame.t >= frame.stop) | (frame.steps >= frame.pause)
    if len(frame.times):
        due = due | (frame.t >= frame.next_sample)
    return lanes_of((frame.status > RUNNING) | (due & (frame.status == RUNNING)))


@inline
def serve(frame: Frame, lanes: int, started: int) -> int:
    """Take samples, and replace the runs that have ended. Returns how many have now started."""
    while lanes:
        lane = first_lane(lanes)
        lanes = without_first(lanes)
        own = lane_of(frame, lane)
        if own.status == RUNNING:
            if len(frame.times):
                _take_samples(frame, lane)
            if own.t >= own.stop:
                own.status = Status.OK
            elif own.steps >= own.pause:
                own.status = Status.STEP_LIMIT
            else:
                continue
        if own.run >= 0:
            _put_back(frame, lane)
        if started < len(frame.todo):
            _take_up(frame, lane, frame.todo[started])
            started += 1
        else:
            own.status = IDLE
    return started


@inline
def _take_samples(frame: Frame, lane: int) -> None:
    own = lane_of(frame, lane)
    while own.t >= own.next_sample:
        taken = int(own.sampled)
        first = (int(own.run) * len(frame.times) + taken) * frame.states
        for row in range(frame.states):
            frame.samples[first + row] = own.y[row]
        own.sampled = taken + 1
        own.next_sample = math.inf
        if taken + 1 < len(frame.times):
            own.next_sample = min(own.origin + own.spacing * frame.times[taken + 1], own.stop)


@inline
def _put_back(frame: Frame, lane: int) -> None:
    run = int(lane_of(frame, lane).run)
    for row in range(frame.written_rows):
        frame.records[row * frame.stride + run] = frame.workspace[row * LANES + lane]


@inline
def _take_up(frame: Frame, lane: int, run: int) -> None:
    for row in range(frame.record_rows):
        frame.workspace[row * LANES + lane] = frame.records[row * frame.stride + run]
    own = lane_of(frame, lane)
    own.run = run
    own.status = RUNNING
