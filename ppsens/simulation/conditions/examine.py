"""Looking at some of a study's runs again: their troughs, and their fate from other starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ppsens.dynamics.fate import decide
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.parallel import Workers
from ppsens.engine.runs import run_from_start
from ppsens.engine.system import System
from ppsens.inputs.space import Inputs
from ppsens.model.groups import Group
from ppsens.model.model import Model
from ppsens.simulation.conditions.retries import Change, Retries, retry
from ppsens.simulation.conditions.starts import Start, Starts
from ppsens.simulation.conditions.troughs import Troughs, troughs_to_fate
from ppsens.simulation.long_runs import endings_of, in_parts, system_at
from ppsens.simulation.problem import Problem
from ppsens.simulation.responses import Endings
from ppsens.simulation.simulator import count_runs


@dataclass(frozen=True)
class Followed:
    endings: Endings
    troughs: Troughs


@dataclass(frozen=True)
class Examined:
    model: Model
    varied: Inputs  # what the study gave each run
    inputs: Inputs  # the same, and every state's initial value
    endings: Endings
    groups: list[Group]
    troughs: Troughs
    starts: list[Start]
    retries: Retries  # whose changes are those starts

    @property
    def count(self) -> int:
        return len(self.endings.outcome)

    @property
    def introducing(self) -> np.ndarray:
        """Which retries add a population that the run lacks. That is another question."""
        return np.array([bool(start.introduced) for start in self.starts], bool)[
            self.retries.change
        ]

    @property
    def differing(self) -> np.ndarray:
        """Which retries have the same populations to begin with, and other survivors."""
        return self.retries.differs & ~self.introducing


def examine(problem: Problem, varied: Inputs, workers: Workers | None) -> Examined:
    """Of a run for each entry of `varied`, which holds parameters and initial values."""
    model = problem.model
    starts = Starts(system_at(problem, varied), varied, count_runs(varied))
    inputs = varied | dict(zip(model.states, starts.own, strict=True))
    own = followed(problem, inputs, starts.groups, workers)
    others = starts.others(losing=~np.logical_and.reduce(own.endings.persists))
    changes = [Change.of_start(model, start) for start in others]
    retries = retry(problem, inputs, own.endings, changes, workers)
    return Examined(model, varied, inputs, own.endings, starts.groups, own.troughs, others, retries)


def followed(
    problem: Problem, inputs: Inputs, groups: Sequence[Group], workers: Workers | None
) -> Followed:
    """The fate and the troughs of a run for each entry of `inputs`."""
    return in_parts(partial(_follow, groups), Followed, problem, inputs, workers)


def _follow(groups: Sequence[Group], system: System, end: float, inputs: Inputs) -> Followed:
    count = count_runs(inputs)
    fate = decide(run_from_start(system, inputs, count, end))
    start = Ensemble.start(system, inputs, count)
    return Followed(endings_of(fate), troughs_to_fate(start, fate, groups))
