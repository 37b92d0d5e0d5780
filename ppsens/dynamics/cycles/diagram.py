"""All branches of cycles in one parameter that can be reached, and the bifurcations on them.

Chaos holds cycles without end, so those with few loops come first, and the work is limited.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.bifurcations import Bifurcation, Criticality
from ppsens.dynamics.cycles import starts
from ppsens.dynamics.cycles.bifurcations import CycleBifurcation, CycleKind, survey
from ppsens.dynamics.cycles.branches import Branch, trace
from ppsens.dynamics.cycles.corrector import Cycle
from ppsens.dynamics.cycles.ends import Ending
from ppsens.dynamics.cycles.face import Family
from ppsens.dynamics.cycles.starts import Seed
from ppsens.dynamics.shooting import NEUTRAL

MOST_LOOPS = 8  # in one period of a cycle that is followed; a cascade is 99% over where it doubles
# Work is counted in steps times nodes, of which some thousands take a second. A branch is not
# started once this much has been done, or the second if its cycles have one loop.
_MOST_WORK = 15_000
_MOST_WORK_ON_SIMPLE = 60_000
_WORK_OF_A_START = 100

# The multiplier at which a branch is left. No run stays near such a cycle for even one period.
_MOST_UNSTABLE = 1e6
_MOST_UNSTABLE_LOOPED = 50.0  # one of several loops is by then deep in chaos

# The end of a branch is at a bifurcation if they agree to these shares.
_SAME_VALUE = 1e-3  # of the range
_SAME_PERIOD = 5e-3
_SAME_POINT = 1e-6  # of the range, for two bifurcations

_MEETINGS = (Ending.ORIGIN, Ending.SHRINKS, Ending.HALVES, Ending.LEAVES)


class Settled(NamedTuple):
    """A stable cycle that a run reached."""

    seed: Seed
    low: np.ndarray  # (states,), as levels
    high: np.ndarray
    loops: int  # in a period: peaks of the state that has fewest, or periods of the forcing


class Followed(NamedTuple):
    branch: Branch
    cycles: list[Cycle]  # in order along it, with its bifurcations among them
    loops: int


@dataclass
class CycleDiagram:
    family: Family
    branches: list[Followed] = field(default_factory=list)
    bifurcations: list[CycleBifurcation] = field(default_factory=list)  # in order of the parameter
    # Values of the parameter.
    jumps: list[float] = field(default_factory=list)  # where stability changes at a kink
    unstarted: list[float] = field(default_factory=list)  # where a new branch could not be found
    passed_over: list[float] = field(default_factory=list)  # and where one was not looked for

    def covers(self, value: float, period: float, low: np.ndarray, high: np.ndarray) -> bool:
        """Whether a cycle lies on a branch, or between its end and the bifurcation there."""
        on_one = any(known.branch.covers(value, period, low, high) for known in self.branches)
        return on_one or self.reaches(value, period, np.isfinite(high))

    def reaches(self, value: float, period: float, present: np.ndarray) -> bool:
        """Whether a branch on this face begins or ends at a bifurcation with this period."""
        return any(
            end.ending in _MEETINGS
            and (end.cycle.face.present == present).all()
            and abs(end.cycle.value - value) < _SAME_VALUE * self.family.width
            and abs(end.cycle.shape.period / period - 1) < _SAME_PERIOD
            for known in self.branches
            for end in known.branch.ends
        )

    def has(self, point: CycleBifurcation) -> bool:
        cycle = point.cycle
        return any(
            known.kind == point.kind
            and (known.cycle.face.present == cycle.face.present).all()
            and (known.invaders == point.invaders).all()
            and abs(known.value - point.value) < _SAME_POINT * self.family.width
            and (
                point.kind == CycleKind.END
                or abs(known.cycle.shape.period / cycle.shape.period - 1) < _SAME_PERIOD
            )
            for known in self.bifurcations
        )


class _Lead(NamedTuple):
    """A place at which a branch may start."""

    loops: int
    period: float
    value: float
    is_known: Callable[[], bool]  # whether its branch has been followed by now
    start: Callable[[], Cycle | None]
    at_bifurcation: bool
    foremost: bool = False  # it continues the first cascade from a Hopf point or the first branch

    @property
    def urgency(self) -> tuple[bool, int, bool, float]:
        """The least is taken first."""
        return not self.foremost, self.loops, not self.at_bifurcation, self.period


class _Search:
    def __init__(self, family: Family) -> None:
        self.found = CycleDiagram(family)
        self.leads: list[_Lead] = []
        self.degenerate: list[_Lead] = []  # the cycles there may all have one value
        self._work = 0

    def add_hopf(self, hopf: Bifurcation) -> None:
        is_known = partial(self.found.reaches, hopf.value, hopf.period, hopf.present)
        start = partial(starts.from_hopf, self.found.family, hopf)
        # Its period is given as 0, so that the branch is met at its very end, before any run's.
        lead = _Lead(1, 0.0, hopf.value, is_known, start, at_bifurcation=True, foremost=True)
        if hopf.criticality == Criticality.DEGENERATE:
            self.degenerate.append(lead)
        else:
            self.leads.append(lead)

    def add_seed(self, seed: Seed, loops: int, is_known: Callable[[], bool]) -> None:
        start = partial(starts.from_seed, self.found.family, seed)
        self.leads.append(_Lead(loops, seed.period, seed.value, is_known, start, False))

    def add_switch(self, point: CycleBifurcation, loops: int, foremost: bool) -> None:
        cycle = point.cycle
        period = cycle.shape.period
        if point.kind == CycleKind.INVASION:
            start = partial(starts.after_invasion, cycle, point.invaders)
        elif point.kind == CycleKind.PERIOD_DOUBLING and point.changes_stability:
            start = partial(starts.after_doubling, cycle)
            period *= 2
            loops *= 2
        else:
            return
        present = cycle.face.present | point.invaders
        is_known = partial(self.found.reaches, point.value, period, present)
        self.leads.append(_Lead(loops, period, point.value, is_known, start, True, foremost))

    def take_next(self) -> None:
        self.leads.sort(key=lambda lead: lead.urgency)
        lead = self.leads.pop(0)
        if lead.is_known():
            return
        allowed = _MOST_WORK if lead.loops > 1 else _MOST_WORK_ON_SIMPLE
        if lead.loops > MOST_LOOPS or self._work > allowed:
            if lead.at_bifurcation:
                self.found.passed_over.append(lead.value)
            return
        self._work += _WORK_OF_A_START
        start = lead.start()
        if start is None and lead.at_bifurcation:
            self.found.unstarted.append(lead.value)
        if start and self._is_new(start, lead):
            most_unstable = _MOST_UNSTABLE_LOOPED if lead.loops > 1 else _MOST_UNSTABLE
            self._add_branch(trace(start, most_unstable, one_way=lead.at_bifurcation), lead)

    def _is_new(self, start: Cycle, lead: _Lead) -> bool:
        if lead.at_bifurcation:
            return self.found.family.low <= start.value <= self.found.family.high
        if start.floquet.distance_to_one() < NEUTRAL:
            return False
        shape = start.shape
        return not self.found.covers(start.value, shape.period, shape.low, shape.high)

    def _add_branch(self, branch: Branch, lead: _Lead) -> None:
        loops = lead.loops
        foremost = lead.foremost or not self.found.branches
        self._work += sum(step.a.orbit.nodes for step in branch.steps)
        surveyed = survey(branch, len(self.found.branches))
        self.found.branches.append(Followed(branch, surveyed.cycles, loops))
        self.found.jumps += filterfalse(self.found.family.is_near_an_end, surveyed.jumps)
        for point in surveyed.bifurcations:
            if not self.found.has(point):
                self.found.bifurcations.append(point)
                doubles = point.kind == CycleKind.PERIOD_DOUBLING and point.changes_stability
                self.add_switch(point, loops, foremost and doubles)
                foremost &= not doubles
        for end in branch.ends:
            if end.onward:
                halved = end.ending == Ending.HALVES
                self.add_seed(end.onward, max(1, loops // 2) if halved else loops, lambda: False)


@np.errstate(all="ignore")
def cycle_diagram(
    family: Family, hopfs: Iterable[Bifurcation], settled: Iterable[Settled]
) -> CycleDiagram:
    """The branches through these Hopf points and cycles, and those that they lead to."""
    search = _Search(family)
    for hopf in hopfs:
        search.add_hopf(hopf)
    for seed, low, high, loops in settled:
        is_known = partial(search.found.covers, seed.value, seed.period, low, high)
        search.add_seed(seed, loops, is_known)
    while search.leads:
        search.take_next()
    search.found.unstarted += [lead.value for lead in search.degenerate if not lead.is_known()]
    search.found.bifurcations.sort(key=lambda point: point.value)
    return search.found
