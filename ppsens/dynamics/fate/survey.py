"""A stretch of a run, beside copies that each keep one group of states rare."""

from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate import growth
from ppsens.dynamics.fate.course import BLOCKS, Course, watch
from ppsens.dynamics.fate.growth import Invasion
from ppsens.dynamics.fate.pending import Pending
from ppsens.engine.system import System

_MOST_LEVELS = 2**21  # in one array of a course: 16 MB


@dataclass(frozen=True)
class Survey:
    start: Pending
    course: Course  # of the runs themselves
    groups: np.ndarray  # (groups, states, runs)
    invasions: list[Invasion]  # of each group


def most_runs(system: System, groups: int) -> int:
    """How many to survey at once."""
    return max(1, _MOST_LEVELS // ((1 + groups) * system.size * BLOCKS))


def survey(runs: Pending, block: np.ndarray) -> Survey:
    """Over blocks of this length. The copies meet the same noise as their runs."""
    count = runs.count
    masks = runs.structure.groups
    groups = np.broadcast_to(masks[:, :, None], (*masks.shape, count))
    rare = np.hstack([np.zeros((runs.system.size, count), bool), *groups])
    copies = np.tile(np.arange(count), 1 + len(groups))
    together = watch(runs.take(copies), block[copies], rare)
    course, *probes = map(together.take, np.arange(len(copies)).reshape(-1, count))
    return Survey(runs, course, groups, list(map(growth.invasion, probes, groups, groups)))


def rare_together(
    found: Survey, groups: np.ndarray, rare: np.ndarray, asked: np.ndarray
) -> list[Invasion]:
    """Of each of `groups`, in copies of the `asked` runs that keep all their `rare` states so."""
    own = rare[:, asked]
    probe = watch(found.start.subset(asked), found.course.block[asked], own)
    return [growth.invasion(probe, group[:, asked], own) for group in groups]
