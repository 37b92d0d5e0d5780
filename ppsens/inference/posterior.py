"""The likelihood of many parameter sets at once.

The sampler works in scores: each is a standard normal under the prior, and maps to a parameter
through its quantile. So any prior, bound or correlation looks the same to it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ppsens.engine.runs import Runs, run_from_start
from ppsens.engine.status import Status, gave_up
from ppsens.engine.system import System
from ppsens.inference.error_models import Sigma
from ppsens.inference.observations import Observations, Series
from ppsens.inputs.distributions import Distribution
from ppsens.inputs.space import Inputs, Space
from ppsens.model.expr import Evaluator

LARGEST_SCORE = 7.0  # quantiles are not resolved beyond it


class Prediction(NamedTuple):
    expected: np.ndarray  # (series, times, runs): the counts, were they without error
    runs: Runs


@dataclass(frozen=True)
class Posterior:
    """The unknowns are the uncertain inputs, and then the sizes of errors that are not given."""

    system: System
    space: Space
    data: Observations
    budget: int  # of steps for one run

    @cached_property
    def sigmas(self) -> dict[str, Distribution]:
        """The priors of the unknown sizes of errors."""
        return {
            _sigma_name(series): series.sigma
            for series in self.data.series
            if isinstance(series.sigma, Distribution)
        }

    @property
    def names(self) -> list[str]:
        return [*self.space.names, *self.sigmas]

    def values(self, scores: np.ndarray) -> Inputs:
        """Each unknown's values, (runs,), at `scores`, (runs, unknowns)."""
        from scipy.special import ndtr

        of_inputs, of_sigmas = np.hsplit(ndtr(scores), [len(self.space.names)])
        values = self.space.values(of_inputs)
        for (name, prior), probability in zip(self.sigmas.items(), of_sigmas.T, strict=True):
            values[name] = prior.quantile(probability)
        return values

    def predict(self, values: Inputs, times: np.ndarray) -> Prediction:
        """Run the model once for each set of `values`, to the last of `times`."""
        inputs = {name: values[name] for name in self.space.names}
        count = len(values[self.names[0]])
        end = times[-1]
        # Steps that the times or a fixed-step scheme force on a run are not held against it.
        dt = self.system.solver.dt
        budget = self.budget + len(times) + (end / dt if dt else 0)
        runs = run_from_start(self.system, inputs, count, end, times=times, budget=budget)
        states = dict(zip(self.system.model.states, runs.path, strict=True))
        symbols = {**runs.values, **states, "t": times[:, None]}
        return Prediction(self._measure(symbols, (len(times), count)), runs)

    def log_likelihood(self, scores: np.ndarray) -> tuple[np.ndarray, int]:
        """At `scores`, (runs, unknowns), with the count of runs that the solver gave up on.

        It is -inf for those, and wherever the data are impossible.
        """
        values = self.values(scores)
        expected, runs = self.predict(values, self.data.times)
        total = np.zeros(len(scores))
        with np.errstate(all="ignore"):
            for series, own in zip(self.data.series, expected, strict=True):
                seen = series.values[:, None]
                sigma = sigma_of(series, values)
                total += series.errors.log_likelihood(seen, own[series.at], sigma)
        resolved = abs(scores).max(axis=1) < LARGEST_SCORE
        possible = np.isfinite(total) & (runs.status == Status.OK) & resolved
        return np.where(possible, total, -np.inf), int(gave_up(runs.status).sum())

    @cached_property
    def _measure(self) -> Evaluator:
        return Evaluator([series.formula for series in self.data.series])


def sigma_of(series: Series, values: Inputs) -> Sigma:
    """The size of a series' errors under each set of `values`."""
    if isinstance(series.sigma, Distribution):
        return values[_sigma_name(series)]
    return series.sigma


def _sigma_name(series: Series) -> str:
    return f"sigma_{series.name}"
