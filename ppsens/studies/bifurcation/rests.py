"""Where a stable equilibrium may give way abruptly, and who is lost there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.continuation.bifurcations import Bifurcation, Criticality, Kind
from ppsens.dynamics.continuation.branches import Branch
from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.simulation.axes import Axis
from ppsens.studies.bifurcation.attractors import Scout
from ppsens.studies.bifurcation.fates import ARRIVING, Reason, Shift

# As shares of the range.
_BEYOND = 1e-3  # where a run is tried: any nearer, and it lingers for very long
_SAME_PLACE = 1e-5
_END_ERROR = 1e-6  # a branch is followed to within this of zero or infinity

_KICK = 0.05  # as a share of each state, from a focus that barely repels
_VANISHING = 1e-3  # of its typical size: a population at the end of a branch is on its way to zero


class Brink(NamedTuple):
    """The end of a stable equilibrium."""

    shift: Shift  # as if it lost every population
    start: np.ndarray  # (states,), of the run that is tried beyond it


def brinks(whole: Diagram, axis: Axis) -> list[Brink]:
    """Folds, subcritical Hopf points, invasions, and ends of branches with no zero eigenvalue."""
    found = [
        _at_bifurcation(whole.branches[point.branch], point)
        for point in whole.bifurcations
        if point.changes_stability
        if point.kind == Kind.FOLD
        or point.criticality == Criticality.SUBCRITICAL
        or point.invaders.any()
    ]
    places = np.array([axis.low, axis.high, *(point.value for point in whole.bifurcations)])
    for number, branch in enumerate(whole.branches):
        for brink in _at_ends(branch, number, axis):
            if abs(places - brink.shift.value).min() > _SAME_PLACE * axis.width:
                found.append(brink)
    return found


def _at_bifurcation(branch: Branch, point: Bifurcation) -> Brink:
    x = point.point.x
    populations = branch.tracer.populations[:-1]
    side = 1.0 if point.rising else -1.0
    if point.kind == Kind.TRANSCRITICAL:
        shift = Shift(
            point.value,
            np.nan,
            side,
            Reason.INVASION,
            populations & ~point.invaders,
            x,
            point.branch,
        )
        return Brink(shift, np.where(point.invaders, ARRIVING * branch.tracer.typical, x))
    if point.kind == Kind.HOPF:
        shift = Shift(point.value, np.nan, side, Reason.HOPF, populations, x, point.branch)
        # A signed state may rest at zero, which is no size to measure a kick by.
        sizes = np.where(branch.tracer.present & ~populations, branch.tracer.typical, x)
        return Brink(shift, x + _KICK * sizes)
    # Both arms of a fold lie on the same side of it.
    gaps = (np.array([other.z for other in branch.points]) - point.point.z) / branch.tracer.scale(
        point.point.z
    )
    nearest = int(np.linalg.norm(gaps, axis=1).argmin())
    side = -float(np.sign(gaps[max(nearest - 1, 0) : nearest + 2, -1].sum()))
    return Brink(Shift(point.value, np.nan, side, Reason.FOLD, populations, x, point.branch), x)


def _at_ends(branch: Branch, number: int, axis: Axis) -> Iterator[Brink]:
    tracer = branch.tracer
    populations = tracer.populations[:-1]
    for edge, inwards in (
        (branch.first_exit, branch.points),
        (branch.last_exit, branch.points[::-1]),
    ):
        last = inwards[0]
        z = last.z if edge is None else edge
        # At the very end the eigenvalues are lost in round-off, so stability is judged further in.
        inside = next((p for p in inwards if abs(p.value - z[-1]) > _BEYOND * axis.width), None)
        if inside is None or not (inside.eigenvalues.real <= 0).all():
            continue
        side = float(np.sign(z[-1] - inside.value))
        shift = Shift(
            z[-1], _END_ERROR * axis.width, side, Reason.ZERO, populations, z[:-1], number
        )
        if tracer.is_far(z):
            unknown = np.full(len(populations), np.nan)
            yield Brink(replace(shift, reason=Reason.INFINITY, high=unknown), inside.x)
        elif (z[:-1] < _VANISHING * tracer.typical)[populations].any():
            yield Brink(shift, inside.x)


def losses_of_rest(
    scout: Scout, whole: Diagram, axis: Axis, others: Sequence[float]
) -> list[Shift]:
    """The brinks beyond which a run is lost. It is tried short of the points at `others`."""
    found = brinks(whole, axis)
    if not found:
        return []
    places = np.array([axis.low, axis.high, *others, *(brink.shift.value for brink in found)])
    values = []
    for shift, _ in found:
        room = shift.side * (places - shift.value)
        step = (room[room > _SAME_PLACE * axis.width] / 2).min(initial=_BEYOND * axis.width)
        values.append(np.clip(shift.value + shift.side * step, axis.low, axis.high))
    fates = scout.fates(np.array(values), np.column_stack([brink.start for brink in found]))
    return [
        replace(shift, lost=fates.lost(shift.lost, run))
        for run, (shift, _) in enumerate(found)
        if fates.lose(shift.lost)[run]
    ]
