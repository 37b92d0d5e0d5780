"""Reading a window's returns: after how many loops does a run come back to where it was?"""

import numpy as np

from ppsens.dynamics.fate.levels import resolution
from ppsens.dynamics.fate.window import Window
from ppsens.engine.solver import Solver

# How far apart two returns may be, as a share of the state's span, and still count as the same.
CLOSES = 1e-3  # tells the loops of a period-doubled cycle apart
NEARLY_CLOSES = 2e-2  # allows for a cycle that is still being approached

_STEADY_FALL = 0.1  # how much a dying population's fall may vary from one period to the next
_MOST_JITTER = 0.05  # a scheme this coarse must not make everything look periodic
_WHOLE_STEPS = 1e-6


def jitter(solver: Solver, now: Window, loop: np.ndarray) -> np.ndarray:
    """The share of the span by which returns scatter between the points of a fixed grid.

    It is the error of a straight line through a sine wave, over the phase of one step.
    """
    phase = 2 * np.pi * (solver.dt or 0) / loop
    # By the clock, a step that does not divide the period is the only source of scatter.
    on_grid = now.returns.timed & (abs(np.sin(2 * np.pi**2 / phase)) < _WHOLE_STEPS)
    return np.where(on_grid, 0.0, np.minimum(phase**2 / 4, _MOST_JITTER))


def loops_per_period(solver: Solver, now: Window, tolerance: float) -> np.ndarray:
    """The fewest loops after which each state repeats or has fallen as before; 0 if there are none.

    It must do so twice running, since chaos often comes close once.
    """
    times = now.returns.times
    levels = now.returns.levels
    scatter = jitter(solver, now, times[0] - times[1])
    allowed = (tolerance + scatter) * now.span + resolution(solver)
    unseen = now.absent | now.buried
    fewest = np.zeros(len(now.loops), int)
    for lag in range(1, (len(times) + 1) // 2):
        askable = (fewest == 0) & (now.loops >= 2 * lag + 1)
        if not askable.any():
            break
        latest = levels[:, 0] - levels[:, lag]
        earlier = levels[:, lag] - levels[:, 2 * lag]
        repeats = np.maximum(abs(latest), abs(earlier)) <= allowed
        falls = (latest < 0) & (abs(latest - earlier) <= _STEADY_FALL * abs(latest))
        fewest[askable & (repeats | falls | unseen).all(axis=0)] = lag
    return fewest
