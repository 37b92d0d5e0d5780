"""The mean catch on the attractor at values of a parameter, and the search for its peak."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ppsens.dynamics.fate import Outcome
from ppsens.engine import packing
from ppsens.engine.parallel import Workers
from ppsens.simulation import long_runs
from ppsens.simulation.conditions.retries import endings_at
from ppsens.simulation.problem import Problem
from ppsens.simulation.responses import Endings

# A lower peak may be the higher one between the values tried. After each zoom, less may hide.
_MOST_PEAKS = 3
_RIVAL_AT_FIRST = 0.5  # of the highest yield so far
_RIVAL_LATER = 0.9
# With fewer values that give a yield, the range may be far wider than the harvests that can last.
_FEW_VALUES = 5
_HALVINGS = 40


@dataclass(frozen=True)
class Curve:
    """From one start. Arrays have the values on their last axis."""

    values: np.ndarray  # in order
    catch: np.ndarray  # NaN where a run has no attractor
    mean: np.ndarray  # (states, values)
    endings: Endings

    @property
    def best(self) -> int:
        return int(np.nanargmax(self.catch))

    @property
    def highest(self) -> float:
        """The best yield, or 0 if there is none."""
        return float(np.fmax.reduce(self.catch, initial=0.0))

    @property
    def is_sparse(self) -> bool:
        return bool((self.catch > 0).sum() < _FEW_VALUES)

    def take(self, positions: np.ndarray | Sequence[int]) -> Self:
        return type(self)(
            self.values[positions],
            self.catch[positions],
            self.mean[:, positions],
            endings_at(self.endings, positions),
        )

    def merged(self, other: Self) -> Self:
        both = packing.join([self, other])
        return both.take(np.unique(both.values, return_index=True)[1])

    def across(self, points: int) -> np.ndarray:
        """An even grid from the first value to the last."""
        return np.linspace(self.values[0], self.values[-1], points)

    def around(self, position: int) -> Self:
        """A value and its neighbours."""
        return self.take(np.arange(len(self.values))[max(position - 1, 0) : position + 2])


class Request(NamedTuple):
    values: np.ndarray
    start: np.ndarray | None = None  # (states,); None is the model's own


@dataclass
class Tracer:
    """Runs the model at values of the parameter `name`, and keeps the ending of every run."""

    problem: Problem
    name: str
    workers: Workers
    seen: list[Endings] = field(default_factory=list)

    def curve(self, values: np.ndarray) -> Curve:
        [only] = self.curves([Request(values)])
        return only

    def curves(self, requests: Sequence[Request]) -> list[Curve]:
        """All in one batch. Either every request has a start, or none has."""
        if not requests:
            return []
        sizes = [len(request.values) for request in requests]
        values = np.concatenate([request.values for request in requests])
        inputs = {self.name: values}
        if starts := [request.start for request in requests if request.start is not None]:
            rows = np.repeat(np.transpose(starts), sizes, axis=1)
            inputs |= zip(self.problem.model.states, rows, strict=True)
        measured = long_runs.attractors_at(self.problem, inputs, self.workers)
        self.seen.append(measured.endings)
        catch = measured.attractor.catch
        mean = measured.attractor.mean
        # The equations may have no value with nothing left, as with S*I/(S + I).
        empty = (measured.endings.outcome == Outcome.ALL_EXTINCT) & np.isnan(catch)
        model = self.problem.model
        gone = (
            empty & ~measured.endings.persists & ~np.isin(model.states, list(model.signed))[:, None]
        )
        whole = Curve(
            values, np.where(empty, 0.0, catch), np.where(gone, 0.0, mean), measured.endings
        )
        parts = np.split(np.arange(len(values)), np.cumsum(sizes)[:-1])
        return [whole.take(part) for part in parts]


def with_low_ends(
    tracer: Tracer, curves: Sequence[Curve], starts: Sequence[np.ndarray | None]
) -> list[Curve]:
    """The curves, each sparse one with its first step halved again and again."""
    sparse = [i for i, curve in enumerate(curves) if curve.is_sparse]
    shares = 0.5 ** np.arange(_HALVINGS, 0, -1)
    requests = [Request(np.interp(shares, [0, 1], curves[i].values[:2]), starts[i]) for i in sparse]
    ends = dict(zip(sparse, tracer.curves(requests), strict=True))
    return [curve.merged(ends[i]) if i in ends else curve for i, curve in enumerate(curves)]


class _Bracket(NamedTuple):
    owner: int  # the position of its curve
    near: Curve  # a peak and its neighbours


def peaks(
    tracer: Tracer,
    curves: Sequence[Curve],
    starts: Sequence[np.ndarray | None],
    zooms: int,
    points: int,
) -> list[Curve | None]:
    """The one best value of each curve, found on ever finer grids; None if it has no yield.

    Grids are used because the maximum often lies on a kink or a cliff, where a population is lost.
    """
    brackets = [
        _Bracket(owner, curve.around(peak))
        for owner, curve in enumerate(curves)
        for peak in _local_peaks(curve)
    ]
    for _ in range(zooms):
        requests = [Request(_finer(near, points), starts[owner]) for owner, near in brackets]
        finer = zip(brackets, tracer.curves(requests), strict=True)
        brackets = [_Bracket(old.owner, _round_the_best(new, old.near)) for old, new in finer]
        brackets = [
            one
            for one in brackets
            if one.near.highest >= _RIVAL_LATER * _best_of(brackets, one.owner).highest
        ]
    best = [_best_of(brackets, i) if curve.highest else None for i, curve in enumerate(curves)]
    return [near.take([near.best]) if near else None for near in best]


def _local_peaks(curve: Curve) -> list[int]:
    """The highest first. The first value of a plateau stands for it."""
    catch = np.nan_to_num(curve.catch, nan=-np.inf)
    padded = np.pad(catch, 1, constant_values=-np.inf)
    peak = (catch > padded[:-2]) & (catch >= padded[2:])
    rivals = np.flatnonzero(peak & (catch > 0) & (catch >= _RIVAL_AT_FIRST * curve.highest))
    return rivals[np.argsort(-catch[rivals], kind="stable")][:_MOST_PEAKS].tolist()


def _finer(near: Curve, points: int) -> np.ndarray:
    grid = near.across(points)
    # The middle of the grid may differ from the best value by round-off, and hide its neighbour.
    best = near.values[near.best]
    spacing = grid[1] - grid[0]
    return np.union1d(grid[abs(grid - best) > spacing / 2], best)


def _round_the_best(finer: Curve, before: Curve) -> Curve:
    return finer.around(finer.best) if finer.highest else before


def _best_of(brackets: list[_Bracket], owner: int) -> Curve:
    return max((one.near for one in brackets if one.owner == owner), key=lambda own: own.highest)
