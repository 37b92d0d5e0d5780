"""The conditions of a best yield: what other starts give, edges nearby, and troughs."""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate import Regime
from ppsens.model.groups import Group
from ppsens.simulation.conditions.examine import followed
from ppsens.simulation.conditions.retries import endings_at, losses
from ppsens.simulation.conditions.starts import Start, Starts
from ppsens.simulation.conditions.troughs import Troughs
from ppsens.simulation.long_runs import system_at
from ppsens.studies.yield_curve.compute import Traced
from ppsens.studies.yield_curve.curves import Curve, Request, Tracer, peaks, with_low_ends
from ppsens.studies.yield_curve.edges import Edge, edges_near

# Each other start is first compared at a few values: across the curve, and at these multiples of
# the best one. Only those that differ get a search of their own.
_COMPARED_POINTS = 17
_ROUND_THE_BEST = np.array([0.95, 0.99, 1, 1.01, 1.05])
_SCATTERED = 8
_MOST_SEARCHED = 16
_ZOOMS = 5
_ZOOM_POINTS = 17
_DRAWN_POINTS = 65

# Yields differ if they do by this share of the best. An average over irregular motion, or over a
# cycle that a fixed step does not divide, is itself uncertain.
_DIFFERENT = 0.005
_DIFFERENT_IF_ROUGH = 0.1


@dataclass(frozen=True)
class FromStart:
    start: Start
    best: Curve | None  # at one value; None if it has no yield, or was not searched
    searched: bool  # its yields differ from the model's own somewhere, so it has its own best
    differs: bool  # whether that best is another yield
    at_own_best: Curve | None  # at the value that is best from the model's start
    loses: bool  # a population there, which the model's start keeps

    @property
    def highest(self) -> float:
        return self.best.highest if self.best else 0.0


@dataclass(frozen=True)
class AtBest:
    edges: list[Edge]
    groups: list[Group]
    troughs: Troughs  # of one run
    without_troughs: Curve | None  # if they are deep: the best value tried that has no deep one


@dataclass(frozen=True)
class Conditions:
    own_start: np.ndarray  # (states,)
    others: list[FromStart]
    featured: dict[str, Curve]  # by name: the best start, and the plainest of those that are worse
    at_best: AtBest | None


def check(tracer: Tracer, traced: Traced) -> Conditions:
    at = {tracer.name: traced.best.values if traced.best else traced.curve.values[-1:]}
    starts = Starts(system_at(tracer.problem, at), at, 1)
    tried = [*starts.others(scattered_runs=_SCATTERED), *_settled(starts, traced)]
    others = _from_starts(tracer, traced, tried)
    featured = _featured(traced, others)
    curves = tracer.curves([Request(_to_draw(traced, one), one.start.x[:, 0]) for one in featured])
    drawn = {one.start.name: curve for one, curve in zip(featured, curves, strict=True)}
    at_best = _at_best(tracer, traced, traced.best, starts.groups) if traced.best else None
    return Conditions(starts.own[:, 0], others, drawn, at_best)


def _to_draw(traced: Traced, one: FromStart) -> np.ndarray:
    """With values beside the best, so that a cliff there is drawn as one."""
    return _with_near(_spread(traced.curve, _DRAWN_POINTS), one.best)


def _with_near(values: np.ndarray, best: Curve | None) -> np.ndarray:
    if best is None:
        return values
    return np.union1d(values, np.clip(best.values * _ROUND_THE_BEST, values[0], values[-1]))


def _settled(starts: Starts, traced: Traced) -> list[Start]:
    """Starts on the attractor: as when a fishery is opened, and as when harvest rises slowly."""
    places = {"settled at the low end of the range": traced.curve.mean[:, :1]}
    if traced.best:
        places["settled at the best value"] = traced.best.mean
    found = [starts.at(name, np.where(mean > 0, mean, starts.own)) for name, mean in places.items()]
    return [start for start in found if start.applies.all()]


def _spread(curve: Curve, most: int) -> np.ndarray:
    """At most so many of a curve's values, with both ends."""
    positions = np.linspace(0, len(curve.values) - 1, most).round().astype(int)
    return curve.values[np.unique(positions)]


def _from_starts(tracer: Tracer, traced: Traced, starts: list[Start]) -> list[FromStart]:
    values = _with_near(_spread(traced.curve, _COMPARED_POINTS), traced.best)
    own = tracer.curve(values)
    curves = tracer.curves([Request(values, start.x[:, 0]) for start in starts])
    gaps = np.array([_gap(tracer, own, curve) for curve in curves])
    # The starts that differ most come first, and of those that are alike the plainest.
    chosen = [i for i in np.argsort(-gaps, kind="stable")[:_MOST_SEARCHED] if gaps[i]]
    own_starts = [starts[i].x[:, 0] for i in chosen]
    differing = with_low_ends(tracer, [curves[i] for i in chosen], own_starts)
    bests = peaks(tracer, differing, own_starts, _ZOOMS, _ZOOM_POINTS)
    best_of = dict(zip(chosen, bests, strict=True))

    there = np.searchsorted(values, traced.best.values) if traced.best else None
    found = []
    for i, start in enumerate(starts):
        # A start that was not searched has the model's own best only if it gave the same yields.
        same = not gaps[i] and np.isfinite(curves[i].catch[np.isfinite(own.catch)]).all()
        best = best_of.get(i, traced.best if same else None)
        differs = i in best_of and _is_another(tracer, traced.best, best, curves[i])
        at_own_best = None if there is None else curves[i].take(there)
        loses = there is not None and bool(
            losses(endings_at(own.endings, there), endings_at(curves[i].endings, there)).any()
        )
        found.append(FromStart(start, best, i in best_of, differs, at_own_best, loses))
    return found


def _gap(tracer: Tracer, own: Curve, other: Curve) -> float:
    """The largest difference in yield at the same values; 0 if there is none to speak of."""
    regimes = np.array([own.endings.regime, other.endings.regime])
    exact = [Regime.STEADY] if tracer.problem.solver.fixed else [Regime.STEADY, Regime.CYCLE]
    share = np.where(np.isin(regimes, exact).all(axis=0), _DIFFERENT, _DIFFERENT_IF_ROUGH)
    gaps = abs(own.catch - other.catch)
    return float(gaps[gaps > share * max(own.highest, other.highest)].max(initial=0))


def _is_another(tracer: Tracer, own: Curve | None, best: Curve | None, curve: Curve) -> bool:
    """Whether the `best` of another start's `curve` is known not to be the model's `own`."""
    if best is None:
        return own is not None and bool(np.isfinite(curve.catch).all())
    return own is None or _gap(tracer, own, best) > 0


def _featured(traced: Traced, others: list[FromStart]) -> list[FromStart]:
    own = traced.best.highest if traced.best else 0.0
    differing = [one for one in others if one.differs and not one.start.introduced]
    highest = max((one.highest for one in differing), default=0.0)
    top = max(own, (1 - _DIFFERENT) * highest)
    better = [one for one in differing if one.highest > top]
    worse = [one for one in differing if one.highest < own]
    return [*better[:1], *worse[:1]]


def _at_best(tracer: Tracer, traced: Traced, best: Curve, groups: list[Group]) -> AtBest:
    def troughs_at(values: np.ndarray) -> Troughs:
        return followed(tracer.problem, {tracer.name: values}, groups, tracer.workers).troughs

    troughs = troughs_at(best.values)
    without = None
    if troughs.deep.any():
        curve = traced.curve
        curve = curve.take(np.searchsorted(curve.values, _spread(curve, _DRAWN_POINTS)))
        along = troughs_at(curve.values)
        keeps = (curve.endings.persists | ~best.endings.persists).all(axis=0)
        sound = curve.take(np.flatnonzero(keeps & ~along.deep.any(axis=0) & ~along.unfinished))
        without = sound.take([sound.best]) if sound.highest else None
    # Beside a runaway the yield falls as steeply as at a jump, though it is smooth.
    edges = edges_near(tracer, best, jumps=not traced.runaway)
    return AtBest(edges, groups, troughs, without)
