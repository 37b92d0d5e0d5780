"""The mean catch on the attractor at each value of a parameter, and where it is highest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppsens.dynamics.fate import OUTCOMES, Outcome
from ppsens.engine.parallel import Workers
from ppsens.simulation import long_runs
from ppsens.simulation.problem import Problem
from ppsens.studies.yield_curve.settings import ZOOM_POINTS, ZOOMS, Settings

_NO_YIELD = 1e-9  # as a share of the best: round-off


@dataclass(frozen=True)
class Curve:
    name: str  # of the parameter
    values: np.ndarray  # in increasing order
    catch: np.ndarray  # NaN where a run has no attractor
    outcome: np.ndarray
    table: pd.DataFrame

    @property
    def best(self) -> int:
        return int(np.nanargmax(self.catch))


@dataclass(frozen=True)
class Optimum:
    value: float
    catch: float
    outcome: str
    table: pd.DataFrame  # its one row
    yield_from_nothing: bool  # whether the curve has a yield where every population is lost


def whole_curve(problem: Problem, settings: Settings, workers: Workers) -> Curve:
    axis = settings.axis
    return _curve(problem, axis.name, np.linspace(axis.low, axis.high, settings.points), workers)


def optimum(problem: Problem, curve: Curve, workers: Workers) -> Optimum | None:
    """None if no value gives a yield.

    Grids are used because the maximum often lies on a kink or a cliff, where a population is lost.
    """
    if not (curve.catch > 0).any():
        return None
    finer = curve
    for _ in range(ZOOMS):
        around = finer.values[max(finer.best - 1, 0) : finer.best + 2]
        grid = np.linspace(around[0], around[-1], ZOOM_POINTS)
        finer = _curve(problem, curve.name, np.union1d(grid, finer.values[finer.best]), workers)
    best = finer.best
    from_nothing = curve.catch[curve.outcome == Outcome.ALL_EXTINCT]
    return Optimum(
        value=finer.values[best],
        catch=finer.catch[best],
        outcome=OUTCOMES[finer.outcome[best]],
        table=finer.table.loc[[best]].reset_index(drop=True),
        yield_from_nothing=bool((from_nothing > _NO_YIELD * finer.catch[best]).any()),
    )


def _curve(problem: Problem, name: str, values: np.ndarray, workers: Workers) -> Curve:
    measured = long_runs.attractors_at(problem, {name: values}, workers)
    catch = measured.attractor.catch
    means = zip(problem.model.states, measured.attractor.mean, strict=True)
    columns = {"parameter": name, "value": values, "yield": catch}
    columns |= {f"{state}_mean": mean for state, mean in means}
    table = pd.DataFrame(columns | long_runs.columns(measured.endings))
    return Curve(name, values, catch, measured.endings.outcome, table)
