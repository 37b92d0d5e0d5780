"""What counts as next to a collapse, and the small changes that a single run is put to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ppsens.engine import packing
from ppsens.engine.parallel import Workers
from ppsens.harvest.control import harvest_rates
from ppsens.simulation.conditions.examine import Examined
from ppsens.simulation.conditions.retries import Change, Retries, retry
from ppsens.simulation.conditions.starts import Starts, group_name
from ppsens.simulation.long_runs import system_at
from ppsens.simulation.problem import Problem

#: A relative change of harvest or of the start that is within the error of almost any estimate.
NEAR = 0.1
#: The changes that are tried, from the least.
STEPS = (0.001, 0.01, 0.02, 0.05, NEAR)

_MOST_HARVESTS = 4  # parameters that are nudged; effort and catchability do the same anyway


@dataclass(frozen=True)
class Nudge:
    what: str  # as in "h" or "the start of x"
    share: float  # of its value; negative if that is lowered
    of_start: bool


@dataclass(frozen=True)
class Nudged:
    nudges: list[Nudge]  # the smallest first
    retries: Retries  # whose changes are those

    def least_loss(self, run: int, *, of_start: bool) -> int | None:
        """The retry with the least change of harvest, or of start, that loses a state."""
        retries = self.retries
        kind = np.array([nudge.of_start == of_start for nudge in self.nudges], bool)
        losing = (retries.run == run) & kind[retries.change] & retries.lost.any(axis=0)
        positions = np.flatnonzero(losing)
        return int(positions[retries.change[positions].argmin()]) if losing.any() else None


def nudged(problem: Problem, examined: Examined, workers: Workers | None) -> Nudged:
    """Each run again, with its harvest or its start a little higher and a little lower."""
    model = problem.model
    harvests = harvest_rates(model, problem.space)[:_MOST_HARVESTS]
    nominal = {name: np.full(examined.count, model.parameters[name]) for name in harvests}
    # A harvest of 0 cannot be nudged, and must not bring its terms into the equations.
    inputs = {name: values for name, values in nominal.items() if values.any()} | examined.inputs
    starts = Starts(system_at(problem, examined.inputs), examined.inputs, examined.count)
    alive = examined.endings.persists.any(axis=0)
    nudges = []
    changes = []
    for share in [sign * step for step in STEPS for sign in (1, -1)]:
        for name in [name for name in harvests if name in inputs]:
            values = inputs[name] * (1 + share)
            low, high = model.valid_range(name)
            valid = (values != 0) & (low <= values) & (values <= high)
            nudges.append(Nudge(name, share, of_start=False))
            changes.append(Change({name: values}, alive & valid))
        for group in [None, *starts.parts]:
            what = f"the start of {group_name(group)}" if group else "the start"
            change = Change.of_start(model, starts.scaled(what, 1 + share, group))
            nudges.append(Nudge(what, share, of_start=True))
            changes.append(Change(change.values, alive & change.applies))

    def tried(wanted: np.ndarray) -> Retries:
        pairs = zip(changes, wanted, strict=True)
        some = [Change(change.values, change.applies & runs) for change, runs in pairs]
        return retry(problem, inputs, examined.endings, some, workers)

    return Nudged(nudges, _largest_first(tried, len(changes), examined.count))


def _largest_first(tried: Callable[[np.ndarray], Retries], changes: int, runs: int) -> Retries:
    """Smaller steps are tried only in the directions in which the largest loses a state.

    `tried` takes a mask of (changes, runs), whose changes are in the order of STEPS.
    """
    directions = changes // len(STEPS)
    wanted = np.zeros((len(STEPS), directions, runs), bool)
    wanted[-1] = True
    largest = tried(wanted.reshape(changes, runs))
    losing = largest.lost.any(axis=0)
    wanted[:] = False
    wanted[:-1, largest.change[losing] % directions, largest.run[losing]] = True
    return packing.join([largest, tried(wanted.reshape(changes, runs))])
