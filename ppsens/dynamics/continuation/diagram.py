"""All branches of equilibria in one parameter, and the bifurcations on them."""

from dataclasses import dataclass, field

import numpy as np

from ppsens.dynamics.continuation import equilibria
from ppsens.dynamics.continuation.bifurcations import Bifurcation, survey
from ppsens.dynamics.continuation.branches import Branch, trace
from ppsens.dynamics.continuation.faces import Conditions
from ppsens.dynamics.continuation.tracer import Point, Tracer
from ppsens.dynamics.field import Values

SEED_VALUES = 41  # of the parameter, at which equilibria are searched for
_SEED_STARTS = 120  # on each face at each value: a branch has many chances to be met
_SEED_OFFSET = 0.4817  # keeps them off round numbers, where a threshold is likeliest to lie exactly
_SWITCH_STEP = 1e-4  # from a transcritical point onto the other branch, in units of Tracer.scale


@dataclass
class Diagram:
    branches: list[Branch] = field(default_factory=list)
    bifurcations: list[Bifurcation] = field(default_factory=list)  # in order of the parameter
    jumps: list[float] = field(default_factory=list)  # where stability changes at a kink
    continuum: bool = False  # some equilibria are not isolated, and were not followed

    def covers(self, present: np.ndarray, z: np.ndarray) -> bool:
        return any(branch.covers(present, z) for branch in self.branches)

    def add_branch(self, tracer: Tracer, start: Point | None) -> None:
        """Follow the branch through `start`, unless it is already here."""
        if start is None or self.covers(tracer.present, start.z):
            return
        found = survey(trace(tracer, start), len(self.branches))
        self.branches.append(found.branch)
        self.bifurcations.extend(found.bifurcations)
        self.jumps.extend(found.jumps)


def diagram(conditions: Conditions, values: Values, low: float, high: float) -> Diagram:
    """For the conditions' parameter from `low` to `high`, with the others at `values`."""
    grid = low + (high - low) * (np.arange(SEED_VALUES) + _SEED_OFFSET) / SEED_VALUES
    on_grid = {**values, conditions.parameter: grid}
    found = equilibria.find(conditions, on_grid, _SEED_STARTS, SEED_VALUES)
    seeds = [seed for seed in found if not seed.continuum]
    result = Diagram(continuum=len(seeds) < len(found))
    fallback = equilibria.typical_sizes(conditions, values)

    def tracer_on(present: np.ndarray) -> Tracer:
        sizes = [abs(seed.x) for seed in seeds if (seed.present == present).all()]
        typical = np.median(sizes, axis=0) if sizes else fallback
        typical = np.where(typical > 0, typical, fallback)
        return Tracer(conditions, values, present, (low, high), typical)

    with np.errstate(all="ignore"):
        for seed in seeds:
            z = np.append(seed.x, grid[seed.case])
            if not result.covers(seed.present, z):
                tracer = tracer_on(seed.present)
                result.add_branch(tracer, tracer.at_same_value(z))
        # A branch too short to meet a seed still starts at a transcritical point. The list grows
        # as it is read, so those on the new branches are followed too.
        for bifurcation in result.bifurcations:
            if bifurcation.invaders.any():
                tracer = tracer_on(bifurcation.present | bifurcation.invaders)
                result.add_branch(tracer, _after_invasion(tracer, bifurcation))
    result.bifurcations.sort(key=lambda bifurcation: bifurcation.value)
    return result


def _after_invasion(tracer: Tracer, bifurcation: Bifurcation) -> Point | None:
    """A point of the other branch through a transcritical point, with the invaders just present."""
    point = bifurcation.point
    null_vector = np.linalg.svd(point.jacobian).Vh[-1]
    if null_vector[bifurcation.invaders].sum() < 0:
        null_vector = -null_vector
    direction = np.append(null_vector, 0)
    direction /= np.linalg.norm(direction / tracer.scale(point.z))
    start = tracer.correct(point.z + _SWITCH_STEP * direction, direction)
    if start is None or not tracer.low < start.value < tracer.high:
        return None
    return start if (start.x[bifurcation.invaders] > 0).all() else None
