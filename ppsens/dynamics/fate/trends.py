"""How far runs have got through a change in time that never repeats, such as a warming."""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.pending import Pending
from ppsens.model.expr import Evaluator

_AHEAD = 2.0 ** np.arange(48)  # multiples of the present time
_FAR = 8  # the last so many, over which a trend that has an end no longer moves
_OVER = 1e-3  # the share of its whole range that a trend may have left to go


class Progress(NamedTuple):
    """Masks of runs."""

    over: np.ndarray
    endless: np.ndarray  # there is no end to wait for, or none that the formulas show


def progress(runs: Pending) -> Progress:
    evaluate = Evaluator(runs.structure.forcing.trends)
    values = runs.values
    past = [evaluate({**values, "t": runs.ensemble.t / factor}, runs.count) for factor in _AHEAD]
    ahead = [evaluate({**values, "t": runs.ensemble.t * factor}, runs.count) for factor in _AHEAD]
    whole = np.ptp([*past, *ahead], axis=0)
    ends = np.isfinite(whole) & (np.ptp(ahead[-_FAR:], axis=0) <= _OVER * whole)
    left = ends & (np.ptp(ahead, axis=0) > _OVER * whole)
    waiting = left.any(axis=0)
    return Progress(over=ends.all(axis=0) & ~waiting, endless=~ends.all(axis=0) & ~waiting)
