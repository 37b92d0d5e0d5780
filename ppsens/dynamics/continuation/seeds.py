"""Where searches begin: the states for Newton's method, and the values of the parameter."""

import numpy as np

from ppsens.dynamics.field import Values, pick
from ppsens.engine.runs import run_from_start
from ppsens.engine.solver import Solver
from ppsens.engine.system import System

DECADES = 7  # either side of a state's typical size, for the widest starts

# Runs that show where to look. They stop at the limit on steps, whatever the unit of time.
_RUN_FACTORS = np.array([1.0, 1.0, 0.03, 30.0])  # of the model's start, then of the typical sizes
_RUN_STEPS = 600
_RUN_END = 1e12

EVEN_VALUES = 41
_OFFSET = 0.4817  # keeps them off round numbers, where a threshold is likeliest to lie exactly
# Shares of the range. What is narrow beside it mostly lies near zero, or its lower end.
_NEAR_ZERO = 0.93 * 10 ** -np.concatenate([np.arange(1.25, 4, 0.25), np.arange(4, 9.5, 0.5)])
_NEAR_TOP = 0.93 * 10 ** -np.array([2.5, 3, 4, 6])
_NEAR_NOMINAL = np.array([1, 0.53, 0.91, 0.991, 1.009, 1.09, 1.9])  # multiples of it


def scatter(
    random: np.random.Generator,
    typical: np.ndarray,
    population: np.ndarray,
    present: np.ndarray,
    count: int,
) -> np.ndarray:
    """(states, count) starts: many within a decade or two of the typical sizes, and a few far."""
    decades = random.uniform(0, 1, count) ** 2 * (DECADES - 1) + 1
    x = typical[:, None] * 10 ** (decades * random.uniform(-1, 1, (len(typical), count)))
    signs = random.choice([-1, 1], x.shape)
    return x * np.where(population[:, None], present[:, None], signs)


def likely(system: System, values: Values, cases: int, typical: np.ndarray) -> np.ndarray:
    """(states, cases, starts): the model's own start, and where runs from it and others get to."""
    model = system.model
    own = model.start(values, cases)[:, :, None]
    starts = np.broadcast_to(typical[:, None, None], own.shape) * _RUN_FACTORS
    starts[:, :, :1] = own
    case = np.repeat(np.arange(cases), len(_RUN_FACTORS))
    initial = dict(zip(model.states, starts.reshape(system.size, -1), strict=True))
    inputs = {**pick(values, case), **initial}
    adaptive = system.with_solver(Solver())
    runs = run_from_start(adaptive, inputs, len(case), _RUN_END, budget=_RUN_STEPS)
    return np.concatenate([own, runs.leg.end.states.reshape(starts.shape)], axis=2)


def even_values(low: float, high: float) -> np.ndarray:
    return low + (high - low) * (np.arange(EVEN_VALUES) + _OFFSET) / EVEN_VALUES


def special_values(low: float, high: float, nominal: float) -> np.ndarray:
    """Where a branch could hide from `even_values`: at and near the nominal value, ends and 0."""
    width = high - low
    parts = [nominal * _NEAR_NOMINAL, low + width * _NEAR_ZERO, high - width * _NEAR_TOP]
    if low < 0 <= high:
        parts += [width * _NEAR_ZERO, -width * _NEAR_ZERO]
    values = np.concatenate([*parts, [low, high]])
    return np.unique(values[(low <= values) & (values <= high)])
