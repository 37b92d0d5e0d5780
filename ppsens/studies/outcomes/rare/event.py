"""The outcome whose chance is wanted, as a test of points."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate import OUTCOMES, Aim, Outcome, is_bounded
from ppsens.engine.packing import Arrays
from ppsens.engine.parallel import Workers
from ppsens.engine.ranges import TINY
from ppsens.engine.runs import run_from_start
from ppsens.engine.system import System
from ppsens.inputs.space import Inputs
from ppsens.model.model import Model
from ppsens.simulation.long_runs import fates_at, in_parts
from ppsens.simulation.problem import Problem
from ppsens.simulation.responses import Endings
from ppsens.simulation.simulator import count_runs

ANY_LOSS = "extinction"
_RUNS_PER_TASK = 2048


class Met(NamedTuple):
    """Masks of runs."""

    yes: np.ndarray
    unknown: np.ndarray  # failed or undetermined


def met(model: Model, outcome: str, endings: Endings) -> Met:
    """`outcome` is ANY_LOSS, one of OUTCOMES, or a state that is lost."""
    bounded = is_bounded(endings.outcome)
    unknown = ~bounded & (endings.outcome != Outcome.UNBOUNDED)
    if outcome == ANY_LOSS:
        return Met(bounded & (endings.outcome != Outcome.COEXISTENCE), unknown)
    if outcome in OUTCOMES:
        return Met(endings.outcome == OUTCOMES.index(outcome), unknown)
    return Met(bounded & ~endings.persists[model.states.index(outcome)], unknown)


@dataclass
class Event:
    problem: Problem
    outcome: str
    workers: Workers
    runs: int = 0  # made so far

    def inputs(self, scores: np.ndarray) -> Inputs:
        from scipy.special import ndtr

        return self.problem.space.values(ndtr(scores))

    def test(self, scores: np.ndarray) -> Met:
        self.runs += len(scores)
        inputs = self.inputs(scores)
        fates = fates_at(self.problem, inputs, self.workers, _RUNS_PER_TASK, Aim.SURVIVORS)
        return met(self.problem.model, self.outcome, fates.endings)

    def final_levels(self, scores: np.ndarray) -> np.ndarray:
        """(populations, runs): the logarithm of each at time.end; NaN if the run failed."""
        self.runs += len(scores)
        inputs = self.inputs(scores)
        return in_parts(_final_levels, dict, self.problem, inputs, self.workers, _RUNS_PER_TASK)[
            "levels"
        ]


def _final_levels(system: System, end: float, inputs: Arrays) -> Arrays:
    final = run_from_start(system, inputs, count_runs(inputs), end).final
    return {"levels": np.log(np.maximum(final[system.population], TINY))}
