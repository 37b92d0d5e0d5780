"""Other starts for runs: larger, smaller, with one population rare, and scattered.

Units are unknown, so every start is a multiple of a run's own. States that feed each other move
together, conserved totals keep their values, and signed states are left as they are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ppsens.dynamics import conservation
from ppsens.engine.system import System
from ppsens.inputs.space import Inputs
from ppsens.model.groups import Group, feeding_groups
from ppsens.model.model import Model

#: A start is rounded to so many significant digits, so that the one printed is the one run.
DIGITS = 6

# By which all populations are made smaller and larger.
_NEAR = 10
_FAR = 1000
_RARE = 1e-6  # far enough down that a population no longer affects the others
# In turn: near starts find small basins, and far ones distant basins. A huge start is slow, since
# the crash that follows it is long.
_SCATTER_DECADES = ((-1.0, 1.0), (-3.0, 1.5))
_LEAST_SCATTERED = 4
_SCATTERED_RUNS = 32  # the solver steps this many at once, so a few runs get more for nothing
_MOST_GROUPS = 12  # that get starts of their own; scattering moves the others too
_FEW_INTRODUCED = 1e-3  # of the smallest population that is present
_SAME = 1e-5  # a start within this share of a run's own is not another


@dataclass(frozen=True)
class Start:
    name: str  # as in "10 times smaller"
    x: np.ndarray  # (states, runs)
    applies: np.ndarray  # (runs,): whether it differs from the run's own start
    introduced: Group = ()  # states that the run's own start lacks


def group_name(group: Group) -> str:
    return "+".join(group)


def _groups_of(model: Model, inputs: Inputs) -> list[Group]:
    """The populations that cannot come back from zero, in runs that differ in `inputs`."""
    fixed = {name: value for name, value in model.parameters.items() if name not in inputs}
    return feeding_groups(model.states, model.rates, fixed, model.signed)


class Starts:
    """For `count` runs of a system, whose parameters and own initial values are in `inputs`."""

    def __init__(self, system: System, inputs: Inputs, count: int) -> None:
        self.model = model = system.model
        self.own = model.start(inputs, count)
        self.groups = _groups_of(model, inputs)
        self._totals = conservation.totals(system, system.values(inputs), count)
        self._populations = tuple(x for x in model.states if x not in model.signed)
        grouped = {state for group in self.groups for state in group}
        #: What moves as one: each group, and each state that is fed from outside.
        self._units = [*self.groups, *((x,) for x in self._populations if x not in grouped)]

    @property
    def parts(self) -> list[Group]:
        """The groups that are worth moving apart from the rest."""
        return [group for group in self.groups if group != self._populations][:_MOST_GROUPS]

    @property
    def absent(self) -> list[Group]:
        """The groups that some run starts without, but for those that hold a smaller such group."""
        lacking = [group for group in self.groups if self._lacking(group).any()]
        return [one for one in lacking if not any({*other} < {*one} for other in lacking)]

    def others(
        self, *, losing: np.ndarray | bool = True, scattered_runs: int = _SCATTERED_RUNS
    ) -> list[Start]:
        """The whole set, with the plainest first. Few runs share `scattered_runs` between them.

        The largest start is slow, so only the runs that are `losing` a population get it: they may
        have begun far below a threshold.
        """
        largest = self.scaled(f"{_FAR:,} times larger", _FAR)
        starts = [
            self.scaled(f"{_NEAR} times smaller", 1 / _NEAR),
            self.scaled(f"{_NEAR} times larger", _NEAR),
            self.scaled(f"{_FAR:,} times smaller", 1 / _FAR),
            replace(largest, applies=largest.applies & losing),
        ]
        for group in self.parts:
            name = group_name(group)
            starts.append(self.scaled(f"{name} {_NEAR} times larger", _NEAR, group))
            starts.append(self.scaled(f"{name} rare", _RARE, group))
        starts += [*self._scattered(scattered_runs), *self._introductions()]
        return [start for start in starts if start.applies.any()]

    def scaled(self, name: str, factor: float, group: Group | None = None) -> Start:
        """With one group, or else every population, multiplied by `factor`."""
        moved = self._rows(group or self._populations)
        return self.at(name, np.where(moved, factor * self.own, self.own))

    def at(self, name: str, x: np.ndarray, introduced: Group = ()) -> Start:
        """The nearest start to x, (states, runs), that the model allows; or else a run's own."""
        totals = conservation.amounts(self._totals, self.own)
        x = conservation.onto_totals(self._totals, x, totals)
        for row, state in enumerate(self.model.states):
            x[row] = np.clip(_rounded(x[row]), *self.model.valid_range(state))
        # A valid range may have cut into a total.
        gaps = abs(conservation.amounts(self._totals, x) - totals)
        kept = (gaps <= _SAME * conservation.amounts(abs(self._totals), abs(x))).all(axis=0)
        x = np.where(kept & np.isfinite(x).all(axis=0), x, self.own)
        applies = (abs(x - self.own) > _SAME * abs(self.own)).any(axis=0)
        return Start(name, x, applies, introduced)

    def _rows(self, group: Group) -> np.ndarray:
        """A mask of (states, 1)."""
        return np.isin(self.model.states, group)[:, None]

    def _scattered(self, runs: int) -> Iterator[Start]:
        count = self.own.shape[1]
        # Not the study's seed, which a study that samples nothing does not use.
        random = np.random.default_rng(0)
        for number in range(max(_LEAST_SCATTERED, runs // count)):
            least, most = _SCATTER_DECADES[number % len(_SCATTER_DECADES)]
            x = self.own
            # Where groups overlap, a state goes with the smallest.
            for unit in sorted(self._units, key=len, reverse=True):
                factors = 10 ** random.uniform(least, most, count)
                x = np.where(self._rows(unit), factors * self.own, x)
            yield self.at(f"scattered {number + 1}", x)

    def _introductions(self) -> Iterator[Start]:
        """Each group that starts at 0 is put in, few and many; then all such groups at once."""
        absent = self.absent
        arrivals = absent[:_MOST_GROUPS]
        if len(absent) > 1:
            arrivals.append(tuple(x for x in self._populations if any(x in one for one in absent)))
        sizes = np.where(self._rows(self._populations), self.own, 0.0)
        sizes = np.where(sizes.any(axis=0), sizes, 1.0)
        few = _FEW_INTRODUCED * np.where(sizes > 0, sizes, np.inf).min(axis=0)
        for group in arrivals:
            added = self._rows(group) & self._lacking(group)
            for amount, size in {"a few": few, "many": sizes.max(axis=0)}.items():
                name = f"{amount} {group_name(group)} introduced"
                yield self.at(name, np.where(added, size, self.own), group)

    def _lacking(self, group: Group) -> np.ndarray:
        """Which runs start without any of a group."""
        return ~(self._rows(group) & (self.own > 0)).any(axis=0)


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.array([float(f"{value:.{DIGITS}g}") for value in values])
