"""What a worker hands back about its runs: counts over all of them, and the rows of some."""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.fate import Outcome, Regime, is_bounded
from ppsens.engine import packing
from ppsens.engine.status import STATUS_NAMES, TROUBLES, Status
from ppsens.inputs.space import Inputs
from ppsens.simulation.responses import Endings, Responses

#: What can be wrong with a run, under the names that a result's counts use.
TROUBLE_NAMES = (
    *(STATUS_NAMES[status] for status in TROUBLES),
    "held",  # a population had to be stopped at zero
    "undetermined",  # its fate
    "lost_late",  # it failed beyond time.end, while its fate was being decided
    "no_regime",  # it has an outcome, but no regime
    "provisional",  # its chaos may yet end in a collapse
)


@dataclass(frozen=True)
class EndingCounts:
    """Distinct endings, in place of runs along the last axis, and how many runs had each."""

    endings: Endings
    counts: np.ndarray

    @classmethod
    def of(cls, endings: Endings, counts: np.ndarray) -> EndingCounts:
        """Gathers equal endings, which stand for `counts` runs each. Troubles are counted apart."""
        # An ending with no bounded attractor has no survivors to be told apart by.
        persists = endings.persists & is_bounded(endings.outcome)
        keys = np.vstack([endings.regime, endings.outcome, persists])
        order = np.lexsort(keys)
        keys = keys.take(order, axis=1)
        differs = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
        starts = np.append(0, 1 + np.flatnonzero(differs))
        firsts = order[starts]
        distinct = Endings(
            endings.outcome[firsts],
            endings.regime[firsts],
            persists[:, firsts],
            np.zeros(len(firsts), bool),
        )
        return cls(distinct, np.add.reduceat(counts[order], starts))

    def __add__(self, other: EndingCounts) -> EndingCounts:
        both = packing.join([self, other])
        return EndingCounts.of(both.endings, both.counts)


@dataclass(frozen=True)
class Tally:
    runs: int
    missing: np.ndarray  # (outputs,): runs in which each has no finite value
    never_fell: np.ndarray  # (uses of first_below,)
    troubles: np.ndarray  # runs with each of TROUBLE_NAMES
    examples: np.ndarray  # (inputs, troubles): the first run with each, where there is one
    endings: EndingCounts | None  # of the independent runs alone

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.runs + other.runs,
            self.missing + other.missing,
            self.never_fell + other.never_fell,
            self.troubles + other.troubles,
            np.where(self.troubles > 0, self.examples, other.examples),
            self.endings + other.endings if self.endings and other.endings else None,
        )


@dataclass(frozen=True)
class RunRows:
    """Rows of the table of runs, along the last axis of each array."""

    x: np.ndarray  # (inputs, runs)
    y: np.ndarray  # (outputs, runs)
    status: np.ndarray
    endings: Endings | None
    independent: np.ndarray  # whether the run was sampled independently of the others so marked


@dataclass(frozen=True)
class Digest:
    tally: Tally
    rows: RunRows

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        responses: Responses,
        *,
        independent: np.ndarray | bool = True,
        keep: np.ndarray | bool = True,
    ) -> Digest:
        """`independent` marks the runs that are a random sample, and `keep` the rows wanted."""
        runs = len(responses.status)
        x = np.reshape(list(inputs.values()), (len(inputs), runs))
        sampled = np.broadcast_to(independent, runs)
        endings = None
        if responses.endings:
            each_once = np.ones(np.count_nonzero(sampled), int)
            endings = EndingCounts.of(packing.take(responses.endings, sampled), each_once)
        troubled = _troubled(responses)
        tally = Tally(
            runs,
            missing=_count(~np.isfinite(responses.y)),
            never_fell=_count(responses.never_fell),
            troubles=_count(troubled),
            examples=x[:, troubled.argmax(axis=1)],
            endings=endings,
        )
        rows = RunRows(x, responses.y, responses.status, responses.endings, sampled)
        return cls(tally, packing.take(rows, np.broadcast_to(keep, runs)))

    @classmethod
    def combined(cls, parts: Sequence[Digest]) -> Digest:
        tally = functools.reduce(operator.add, [part.tally for part in parts])
        return cls(tally, packing.join([part.rows for part in parts]))


def _troubled(responses: Responses) -> np.ndarray:
    """(TROUBLE_NAMES, runs): which runs have each."""
    status = responses.status
    # Against an enum member, NumPy would first widen the whole array.
    marks = {STATUS_NAMES[code]: status == int(code) for code in TROUBLES}
    marks["held"] = responses.held
    if responses.endings:
        outcome = responses.endings.outcome
        regime = responses.endings.regime
        marks["undetermined"] = outcome == Outcome.UNDETERMINED
        marks["lost_late"] = (outcome == Outcome.FAILED) & (status == Status.OK)
        marks["no_regime"] = is_bounded(outcome) & (regime == Regime.UNDETERMINED)
        marks["provisional"] = responses.endings.provisional
    none = np.zeros(len(status), bool)
    return np.array([marks.get(name, none) for name in TROUBLE_NAMES])


def _count(marks: np.ndarray) -> np.ndarray:
    """The true values in each row. Counting along an axis would take ten times as long."""
    return np.array([np.count_nonzero(row) for row in marks], int)
