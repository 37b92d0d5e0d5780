"""Levels: states on a scale where a difference is a relative change.

A population's level is its logarithm, and -inf if it is absent. A signed state's level is its
share of its `size`, the furthest that it has been from zero. One tolerance then serves every
state, whatever its units.
"""

import math

import numpy as np

from ppsens.engine.ranges import TINY
from ppsens.engine.solver import Solver
from ppsens.engine.system import System

#: Below this level a population that is not held as a logarithm is about to lose its accuracy.
BURIED = math.log(TINY) + 40

# The error of a window is that of many steps. Round-off sets a limit to it at any tolerance.
_ERROR_IN_TOLERANCES = 30
FINEST_RTOL = 1e-10


def to_levels(system: System, y: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """From solver variables, (states, ..., runs). The result may be `y` itself."""
    if system.logarithmic.all():
        return y
    levels = np.array(y)
    for row in np.flatnonzero(~system.logarithmic):
        if system.population[row]:
            levels[row] = np.where(y[row] == 0, -np.inf, np.log(np.maximum(y[row], TINY)))
        else:
            levels[row] = y[row] / sizes[row]
    return levels


def from_levels(system: System, levels: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """To solver variables, (states, runs). The result may be `levels` itself."""
    if system.logarithmic.all():
        return levels
    natural = np.where(system.population[:, None], np.exp(levels), levels * sizes)
    return np.where(system.logarithmic[:, None], levels, natural)


def resolution(solver: Solver) -> float:
    """The largest change of level that may be nothing but the solver's error."""
    if solver.fixed:
        return FINEST_RTOL
    return _ERROR_IN_TOLERANCES * max(solver.rtol, FINEST_RTOL)
