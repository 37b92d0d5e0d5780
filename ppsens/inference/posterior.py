"""The likelihood of many parameter sets at once.

The sampler works in scores: each is a standard normal under the prior, and maps to a parameter
through its quantile. So any prior, bound or correlation looks the same to it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppsens.engine.runs import Runs, run_from_start
from ppsens.engine.status import Status, gave_up
from ppsens.engine.system import System
from ppsens.inference.observations import Observations
from ppsens.inputs.distributions import Distribution
from ppsens.inputs.space import Inputs, Space
from ppsens.model.expr import Evaluator

LARGEST_SCORE = 7.0  # quantiles are not resolved beyond it


@dataclass(frozen=True)
class Posterior:
    system: System
    space: Space
    data: Observations
    budget: int  # of steps for one run

    @cached_property
    def sigmas(self) -> dict[str, Distribution]:
        return {
            f"sigma_{s.name}": s.sigma
            for s in self.data.series
            if isinstance(s.sigma, Distribution)
        }

    @property
    def names(self) -> list[str]:
        return [*self.space.names, *self.sigmas]

    @cached_property
    def _measure(self) -> Evaluator:
        return Evaluator([series.formula for series in self.data.series])

    def values(self, scores: np.ndarray) -> Inputs:
        """From (runs, unknowns)."""
        from scipy.special import ndtr

        unit, size = ndtr(scores), len(self.space.names)
        sigmas = {
            name: law.quantile(unit[:, size + i])
            for i, (name, law) in enumerate(self.sigmas.items())
        }
        return self.space.values(unit[:, :size]) | sigmas

    def sigma(self, values: Inputs, i: int) -> np.ndarray | float | None:
        series = self.data.series[i]
        return (
            values[f"sigma_{series.name}"]
            if isinstance(series.sigma, Distribution)
            else series.sigma
        )

    def predict(self, values: Inputs, times: np.ndarray) -> tuple[np.ndarray, Runs]:
        """What each series would be without error, (series, times, runs), and the runs."""
        inputs = {name: values[name] for name in self.space.names}
        count = len(next(iter(values.values())))
        budget = (
            self.budget
            + len(times)
            + (times[-1] / self.system.solver.dt if self.system.solver.dt else 0)
        )
        runs = run_from_start(self.system, inputs, count, times[-1], times=times, budget=budget)
        states = dict(zip(self.system.model.states, runs.path, strict=True))
        return self._measure(
            {**runs.values, **states, "t": times[:, None]}, (len(times), count)
        ), runs

    def log_likelihood(self, scores: np.ndarray) -> tuple[np.ndarray, int]:
        """-inf where the data are impossible, and the count of runs that the solver gave up on."""
        values = self.values(scores)
        expected, runs = self.predict(values, self.data.times)
        with np.errstate(all="ignore"):
            total = sum(
                s.log_likelihood(expected[i, s.at], self.sigma(values, i))
                for i, s in enumerate(self.data.series)
            )
        possible = (
            np.isfinite(total)
            & (runs.status == Status.OK)
            & (abs(scores).max(axis=1) < LARGEST_SCORE)
        )
        return np.where(possible, total, -np.inf), int(gave_up(runs.status).sum())
