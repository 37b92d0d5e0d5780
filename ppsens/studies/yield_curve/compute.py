"""The yield curve from the model's own start, and where it is highest."""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate import Outcome
from ppsens.simulation.axes import Axis
from ppsens.studies.yield_curve.curves import Curve, Request, Tracer, peaks, with_low_ends
from ppsens.studies.yield_curve.settings import ZOOM_POINTS, ZOOMS, Settings

_NO_YIELD = 1e-9  # as a share of the best: round-off
_NARROW = 0.1  # of the range: a shorter stretch with few of the values gets a grid of its own
# Where the survivors change between two values, a stretch with a high yield may lie between them.
_MOST_CHANGES = 8
_POINTS_IN_CHANGE = 17
_TOWARDS = np.array([0.01, 0.1, 0.5])  # shares of the way from the best value to an unbounded one


@dataclass(frozen=True)
class Traced:
    curve: Curve  # what is tabled and drawn
    searched: Curve  # the same, with the values tried between its own
    best: Curve | None  # at one value; None if no value gives a yield
    viable: Axis | None  # the stretch that has yields, if it is a small part of the range
    runaway: bool  # the yield rises right up to where a population grows without limit

    @property
    def yield_from_nothing(self) -> bool:
        """Whether the curve has a yield where every population is lost."""
        from_nothing = self.curve.catch[self.curve.endings.outcome == Outcome.ALL_EXTINCT]
        return bool(self.best and (from_nothing > _NO_YIELD * self.best.highest).any())


def trace(tracer: Tracer, settings: Settings) -> Traced:
    axis = settings.axis
    curve = tracer.curve(np.linspace(axis.low, axis.high, settings.points))
    [searched] = with_low_ends(tracer, [curve], [None])
    viable = _narrow_stretch(axis, searched) if curve.is_sparse else None
    if viable:
        closer = tracer.curve(np.linspace(viable.low, viable.high, settings.points))
        curve = curve.merged(closer)
        searched = searched.merged(closer)
    for between in tracer.curves(_between_changes(searched)):
        searched = searched.merged(between)
    [best] = peaks(tracer, [searched], [None], ZOOMS, ZOOM_POINTS)
    runaway = best is not None and _is_runaway(tracer, searched, best)
    return Traced(curve, searched, best, viable, runaway)


def _is_runaway(tracer: Tracer, searched: Curve, best: Curve) -> bool:
    """Whether no lower yield lies between the best value and a neighbour that is unbounded."""
    [value] = best.values
    unbounded = searched.endings.outcome == Outcome.UNBOUNDED
    known = unbounded | np.isfinite(searched.catch)
    below = np.flatnonzero(known & (searched.values < value))[-1:]
    above = np.flatnonzero(known & (searched.values > value))[:1]
    for neighbour in (*below, *above):
        if unbounded[neighbour]:
            between = tracer.curve(value + _TOWARDS * (searched.values[neighbour] - value))
            if not (between.catch < best.highest).any():
                return True
    return False


def _narrow_stretch(axis: Axis, curve: Curve) -> Axis | None:
    """From the start of the range to the first value beyond all yields."""
    yielding = np.flatnonzero(curve.catch > 0)
    if not yielding.size or yielding[-1] == len(curve.values) - 1:
        return None
    stretch = axis._replace(high=float(curve.values[yielding[-1] + 1]))
    return stretch if stretch.width < _NARROW * axis.width else None


def _between_changes(curve: Curve) -> list[Request]:
    """Changes beside the best value are left to the search for the peak."""
    keys = np.vstack([curve.endings.outcome, curve.endings.persists])
    changes = np.flatnonzero((keys[:, 1:] != keys[:, :-1]).any(axis=0))
    if curve.highest:
        changes = np.setdiff1d(changes, [curve.best - 1, curve.best])
    return [
        Request(curve.take([i, i + 1]).across(_POINTS_IN_CHANGE)[1:-1])
        for i in changes[:_MOST_CHANGES].tolist()
    ]
