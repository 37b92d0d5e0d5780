"""What a system's formulas say before any run: who feeds whom, who affects whom, and its rhythm."""

import functools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ppsens.engine.ensemble import Ensemble
from ppsens.engine.system import System
from ppsens.model import forcing
from ppsens.model.expr import ZERO, Evaluator, num, substitute, walk
from ppsens.model.groups import Feeding

# Forcing terms share a period if it is at most this many of the longest of theirs.
_MOST_TURNS = 24
_WHOLE_TURNS = 1e-9  # round-off in the ratio of two periods
# What these make of populations that tend to zero can depend on how fast each does.
_SCALE_FREE = ("div", "log", "log10", "min", "max", "lt", "le")


class Structure:
    """Get one from `structure_of`, which shares them."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._states = system.model.states
        events = system.terms.events
        self._changes = [change for event in events for change in event.changes]
        #: As the system's, with its events: a policy is one more thing that repeats.
        self.forcing = system.forcing
        if events:
            formulas = [*system.equations, system.catch, *(new for _, new in self._changes)]
            memory = [name for name, _ in system.terms.memory]
            timed = forcing.analyse(formulas, [*self._states, *memory])
            ticks = [num(event.every) for event in events]
            self.forcing = replace(timed, periods=(*timed.periods, *ticks))

    @property
    def driven(self) -> bool:
        """Whether the rules of motion go on changing for ever, which rules out equilibria."""
        return bool(self.forcing.periods or self.forcing.aperiodic or self._system.terms.noise)

    @functools.cached_property
    def groups(self) -> np.ndarray:
        """(groups, states): those that must be rare together."""
        masks = [self._mask(group) for group in self._feeding.groups]
        return np.reshape(masks, (-1, len(self._states))).astype(bool)

    @functools.cached_property
    def affects(self) -> np.ndarray:
        """(states, states): whether the first has any effect on the second, however roundabout."""
        reads: dict[str, set[str]] = {}
        for name, formula in [
            *zip(self._states, self._system.equations, strict=True),
            *self._changes,
        ]:
            reads.setdefault(name, {name}).update(formula.names)
        links = np.array([[cause in causes for causes in reads.values()] for cause in reads])
        size = len(self._states)
        return closure(links)[:size, :size]

    @functools.cached_property
    def rivals(self) -> np.ndarray:
        """(states, states): pairs from two groups whose ratio matters however rare both are."""
        system = self._system
        zeros = dict.fromkeys(np.array(self._states)[system.population].tolist(), ZERO)
        pairs = np.zeros((system.size, system.size), bool)
        for rate in system.model.rates:
            involved = np.zeros(system.size, bool)
            for node in walk([rate]):
                divisors = node.args[-1:] if node.op == "div" else node.args
                if node.op in _SCALE_FREE and set(substitute(divisors, zeros)) == {ZERO}:
                    involved |= self._mask(node.names)
            pairs |= np.outer(involved, involved)
        return pairs & ~(self.groups.T @ self.groups) & ~np.eye(system.size, dtype=bool)

    @functools.cached_property
    def exhaustible(self) -> np.ndarray:
        """(states,): those that a catch set earlier can empty, even if none is set when rare."""
        motion = self._system.terms.motion
        return self._mask(motion.exhaustible if motion else ())

    @functools.cached_property
    def ratchets(self) -> list[str]:
        """What events remember that builds on its own last value, and so may creep for ever."""
        changes = self._changes
        return [name for name, new in changes if name in new.names and name not in self._states]

    def starved(self, lost: np.ndarray) -> np.ndarray:
        """(states, runs): the `lost` states, and those that only they feed."""
        patterns, which = np.unique(lost, axis=1, return_inverse=True)
        names = np.array(self._states)
        masks = [self._mask(self._feeding.starved(names[own].tolist())) for own in patterns.T]
        return np.array(masks).T[:, which.ravel()]

    def period(self, runs: Ensemble) -> np.ndarray:
        """The shortest time in which all of a run's forcing repeats; NaN if there is none."""
        common = np.full(runs.count, np.nan)
        formulas = list(self.forcing.periods)
        if noise := self._system.terms.noise:
            formulas.append(num(noise.period))
        if self.forcing.aperiodic or not formulas:
            return common
        periods = Evaluator(formulas)(runs.values, runs.count)
        periods[~np.isfinite(periods)] = np.nan  # a wave of frequency 0 is no wave
        longest = np.fmax.reduce(periods)
        for multiple in range(_MOST_TURNS, 0, -1):
            candidate = multiple * longest
            turns = candidate / periods
            out_of_step = (abs(turns - np.round(turns)) > _WHOLE_TURNS).any(axis=0)
            common = np.where(out_of_step, common, candidate)
        return common

    @functools.cached_property
    def _feeding(self) -> Feeding:
        system = self._system
        model = system.model
        # A parameter that is 0 only as a placeholder must not hide a flow.
        known = {
            name: value
            for name, value in model.parameters.items()
            if value or name not in system.varying
        }
        return Feeding(self._states, system.equations, known, model.signed)

    def _mask(self, names: Iterable[str]) -> np.ndarray:
        return np.isin(self._states, list(names))


@functools.lru_cache(maxsize=256)
def structure_of(system: System) -> Structure:
    return Structure(system)


def forcing_period(runs: Ensemble) -> np.ndarray:
    return structure_of(runs.system).period(runs)


def closure(links: np.ndarray) -> np.ndarray:
    """(..., n, n): whether a chain of one or more links leads from the first to the second."""
    for _ in range(links.shape[-1].bit_length()):
        links = links | (links @ links)
    return links
