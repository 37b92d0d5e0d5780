"""Whether populations can last at a value of the parameter, by all that the study has found."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.cycles.corrector import Cycle
from ppsens.dynamics.cycles.diagram import CycleDiagram
from ppsens.studies.bifurcation.cycles import CycleSearch


@dataclass(frozen=True)
class Evidence:
    whole: Diagram
    followed: CycleDiagram
    search: CycleSearch

    def can_last(self, value: float, states: np.ndarray) -> bool:
        """Whether some attractor at a value of the grid has all of these `states`, a mask."""
        fates = self.search.fates
        if fates.keep(states)[fates.values == value].any():
            return True
        if any(s.value == value and s.persists[states].all() for s in self.search.sightings):
            return True
        # A stable branch may have too small a basin for any start to find. At a bifurcation
        # disturbances neither grow nor shrink, so a segment takes after its other end.
        at_rest = (
            (a.value, b.value)
            for branch in self.whole.branches
            if branch.tracer.present[states].all()
            for a, b in pairwise(branch.points)
            if a.eigenvalues.real.max() + b.eigenvalues.real.max() < 0
        )
        cycling = (
            (a.value, b.value)
            for branch in self.followed.branches
            for a, b in pairwise(branch.cycles)
            if _growth(a) + _growth(b) < 0 and a.face.present[states].all()
        )
        return any(min(ends) <= value <= max(ends) for ends in (*at_rest, *cycling))


def _growth(cycle: Cycle) -> float:
    """The logarithm of what a period makes of the worst disturbance."""
    return float(cycle.growth.max(initial=cycle.floquet.leading))
