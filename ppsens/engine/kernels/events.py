"""Events: at a tick, generated formulas change a run's states, memory and next tick."""

from ppsens.engine.codegen.lanes import Mask, at_most, lanes_of, select
from ppsens.engine.kernels.frame import Frame, evaluate, lane_of
from ppsens.engine.kernels.simd import count_lanes, first_lane, inline, without_first
from ppsens.engine.kernels.stages import reached, running
from ppsens.engine.record import RUNNING, WAITING


def fire(frame: Frame) -> None:
    """Those that are due, in their order."""
    if frame.sources and not _gather(frame):  # noise makes lanes take equally many steps
        return
    for event in range(frame.events):
        due = running(frame) & reached(frame.t, frame.due[event])
        if not lanes_of(due):
            continue
        frame.acting = select(due, 1.0, 0.0)
        frame.clock = frame.due[event]
        evaluate(frame.actions[event], frame, frame.y, frame.y)
        for tally in range(len(frame.tally_events)):
            if frame.tally_events[tally] == event:
                _count(frame, tally, event, due)


@inline
def _gather(frame: Frame) -> bool:
    """Whether to fire now. If few lanes are due, they wait for the others instead.

    An event costs the same for one lane as for all. Waiting changes no run's numbers, and lanes
    that take equally many steps between events then stay in step.
    """
    alive = running(frame) | (frame.status == WAITING)
    next_event = frame.due[0]
    for event in range(1, frame.events):
        next_event = at_most(next_event, frame.due[event])
    due = alive & reached(frame.t, next_event)
    if not lanes_of(due):
        return False
    enough = 2 * count_lanes(lanes_of(due)) > count_lanes(lanes_of(alive))
    frame.status = select(due, RUNNING if enough else WAITING, frame.status)
    return enough


@inline
def _count(frame: Frame, tally: int, event: int, due: Mask) -> None:
    """Lanes are at different firings, so each must be added alone. Adding only changes is rare."""
    row = frame.tally_rows[tally]
    lanes = lanes_of(due & (frame.memory[row] != frame.tallied[tally]))
    while lanes:
        own = lane_of(frame, first_lane(lanes))
        lanes = without_first(lanes)
        place = (int(own.fired[event]) - 1) * len(frame.tally_rows) + tally
        frame.tally_changes[place] += own.memory[row] - own.tallied[tally]
        own.tallied[tally] = own.memory[row]
