"""Events: at a tick, generated formulas change a run's states, memory and next tick."""

from ppsens.engine.codegen.lanes import Mask, lanes_of, select
from ppsens.engine.kernels.frame import Frame, evaluate, lane_of
from ppsens.engine.kernels.simd import first_lane, inline, without_first
from ppsens.engine.kernels.stages import reached, running


def fire(frame: Frame) -> None:
    """Those that are due, in their order."""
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
