"""Runs tried again with something changed, and how their survivors compare."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate import Aim, Outcome, is_bounded
from ppsens.engine.parallel import Workers
from ppsens.inputs.space import Inputs
from ppsens.model.model import Model
from ppsens.simulation.chances import survivors_label
from ppsens.simulation.conditions.starts import Start
from ppsens.simulation.long_runs import fates_at
from ppsens.simulation.problem import Problem
from ppsens.simulation.responses import Endings

_RUNS_PER_TASK = 2048  # most checks fit in one, whose slowest runs are then followed together


@dataclass(frozen=True)
class Retries:
    """Extra runs, along the last axis. Each repeats one of a study's runs, with one change."""

    change: np.ndarray  # its position in the list of changes
    run: np.ndarray  # and that of the run that it repeats
    inputs: Inputs  # parameters, and every state's initial value
    endings: Endings
    own: Endings  # of the run that it repeats

    @property
    def compared(self) -> np.ndarray:
        """Whether both fates are known."""
        return is_known(self.endings) & is_known(self.own)

    @property
    def lost(self) -> np.ndarray:
        """(states, retries): those that persist without the change, and not with it."""
        return losses(self.own, self.endings)

    @property
    def differs(self) -> np.ndarray:
        bounds = is_bounded(self.own.outcome) != is_bounded(self.endings.outcome)
        survivors = (self.lost | losses(self.endings, self.own)).any(axis=0)
        return self.compared & (bounds | survivors)

    def runs_with(self, marked: np.ndarray) -> np.ndarray:
        """The positions of the study's runs that have a retry among those marked."""
        return np.unique(self.run[marked])


def is_known(endings: Endings) -> np.ndarray:
    return is_bounded(endings.outcome) | (endings.outcome == Outcome.UNBOUNDED)


def losses(before: Endings, after: Endings) -> np.ndarray:
    """(states, runs): those that persist in the first, and are known not to in the second."""
    bounded = is_bounded(before.outcome) & is_bounded(after.outcome)
    return bounded & before.persists & ~after.persists


def endings_at(endings: Endings, runs: np.ndarray | Sequence[int]) -> Endings:
    """Those at some positions, which may repeat."""
    return Endings(
        endings.outcome[runs],
        endings.regime[runs],
        endings.persists[:, runs],
        endings.provisional[runs],
    )


def survivors_of(model: Model, endings: Endings, run: int) -> str:
    """A table's entry, which tells growth without limit from a fate that is not known."""
    if endings.outcome[run] == Outcome.UNBOUNDED:
        return "unbounded"
    return survivors_label(model, endings.persists[:, run], endings.outcome[run])


@dataclass(frozen=True)
class Change:
    """Other values for some runs."""

    values: Inputs  # (runs,) each; in place of the runs' own
    applies: np.ndarray

    @classmethod
    def of_start(cls, model: Model, start: Start) -> "Change":
        return cls(dict(zip(model.states, start.x, strict=True)), start.applies)


def retry(
    problem: Problem,
    inputs: Inputs,
    own: Endings,
    changes: Sequence[Change],
    workers: Workers | None,
) -> Retries:
    """`inputs` gave the `own` endings. It has every name that a change gives a value to.

    A run whose own fate is not known has nothing to be compared with, and is left out.
    """
    applies = np.reshape([change.applies for change in changes], (-1, len(own.outcome)))
    change, run = np.nonzero(applies & is_known(own))
    changed = {}
    for name, column in inputs.items():
        rows = np.reshape([one.values.get(name, column) for one in changes], applies.shape)
        changed[name] = rows[change, run]
    repeated = endings_at(own, run)
    endings = repeated
    if len(run):
        endings = fates_at(problem, changed, workers, _RUNS_PER_TASK, Aim.GLANCE).endings
    return Retries(change, run, changed, endings, repeated)
