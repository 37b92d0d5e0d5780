"""What can be recorded while an ensemble advances."""

from dataclasses import dataclass

import numpy as np

#: One number for all runs, or an array with one for each.
PerRun = float | np.ndarray


@dataclass(frozen=True)
class Statistics:
    """Each state's least and greatest value between two times, and integrals if asked for."""

    opens: PerRun
    closes: PerRun
    catch: bool = False  # integrate the catch
    means: bool = False  # integrate the catch and each state
    extrema: bool = False  # find extrema between steps; otherwise only steps' ends are seen


@dataclass(frozen=True)
class Samples:
    """The states at `origin + spacing * times`, where `times` increases."""

    times: np.ndarray
    origin: PerRun = 0.0
    spacing: PerRun = 1.0


@dataclass(frozen=True)
class Section:
    """The times and states at which one state passes through a level."""

    state: int | np.ndarray  # its row
    level: PerRun  # in solver variables
    keep: int  # how many of the latest crossings are recorded
    direction: float = 1.0  # 1 counts crossings upwards, and -1 downwards
    stops: bool = False  # whether a run ends its leg at the first crossing


@dataclass(frozen=True)
class Limits:
    """When each of some populations is first below its level, or at zero."""

    members: np.ndarray  # (populations, states) of bool: a population is the sum of its members
    levels: np.ndarray  # (populations,) or (populations, runs), in the model's own variables
    lowest: bool = False  # also find how low each one that has noise gets


@dataclass(frozen=True)
class Observers:
    statistics: Statistics | None = None
    samples: Samples | None = None
    section: Section | None = None
    limits: Limits | None = None
