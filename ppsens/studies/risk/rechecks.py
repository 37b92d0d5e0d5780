"""Trying policies again in a few of a study's worlds, perhaps from another start."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ppsens.engine.parallel import Workers
from ppsens.harvest import metrics
from ppsens.harvest.management import Management
from ppsens.harvest.metrics import Criterion, Risk, Verdict
from ppsens.harvest.policies import Policy
from ppsens.harvest.trials import Trial, try_policies
from ppsens.harvest.worlds import Worlds
from ppsens.studies.risk.search import SafeLimit

# A limit is looked for among rates this far apart, as a ratio, and down to this share of the top.
_RATIO = 1.01
_LEAST_RATE = 1e-3


class Limit(NamedTuple):
    rate: float  # the largest safe one near the study's own limit; NaN if none is safe
    known: bool  # false if runs without an answer hide it


@dataclass
class RunCounts:
    runs: int = 0
    failed: int = 0
    undetermined: int = 0
    unfinished: int = 0  # in the search for troughs


@dataclass(frozen=True)
class Recheck:
    management: Management
    criterion: Criterion
    accepted: float
    worlds: Worlds
    workers: Workers
    counts: RunCounts = field(default_factory=RunCounts)  # shared with those from other starts

    def starting_at(self, x: np.ndarray) -> "Recheck":
        """x is (states, runs)."""
        starts = dict(zip(self.management.system.model.states, x, strict=True))
        return replace(self, worlds=replace(self.worlds, inputs=self.worlds.inputs | starts))

    def trials(self, policies: Sequence[Policy], *, long_run: bool = False) -> list[Trial]:
        """With what the criterion needs, and with the long run if that is asked for."""
        long_run = long_run or self.criterion is Criterion.EXTINCT
        falls = self.criterion is Criterion.PROB2
        tried = try_policies(
            self.management, policies, self.worlds, self.workers, long_run=long_run, falls=falls
        )
        trials = list(tried)
        for trial in trials:
            self.counts.runs += trial.count
            self.counts.failed += int(trial.failed.sum())
            self.counts.undetermined += int(trial.in_doubt.sum()) if long_run else 0
        return trials

    def risks(self, policies: Sequence[Policy]) -> list[Risk]:
        return [metrics.worst(trial, self.criterion) for trial in self.trials(policies)]

    def limit(self, own: SafeLimit, guess: float) -> Limit:
        """Step away from `guess` in ever longer strides until the verdict turns, then bisect."""
        rates = _rates(own)
        verdicts: dict[int, Verdict] = {}

        def is_safe(i: int) -> bool:
            [risk] = self.risks([own.curve.policy.at(float(rates[i]))])
            verdicts[i] = risk.verdict(self.accepted)
            return verdicts[i] is Verdict.SAFE

        last = len(rates) - 1
        safe = -1
        unsafe = last + 1
        i = 0 if np.isnan(guess) else int(np.argmin(abs(rates - guess)))
        stride = 1
        while unsafe - safe > 1:
            if is_safe(i):
                safe = i
            else:
                unsafe = i
            if safe < 0:
                i = max(unsafe - stride, 0)
            elif unsafe > last:
                i = min(safe + stride, last)
            else:
                i = (safe + unsafe) // 2
            stride *= 8
        known = verdicts.get(unsafe) is not Verdict.UNKNOWN
        return Limit(float(rates[safe]) if safe >= 0 else np.nan, known)


def _rates(own: SafeLimit) -> np.ndarray:
    """From 0 to the top of the study's own search, through its limit."""
    top = own.curve.top
    anchor = own.rate if own.rate > 0 else top
    down = np.ceil(np.log(_LEAST_RATE) / np.log(_RATIO))
    up = np.ceil(np.log(top / anchor) / np.log(_RATIO))
    return np.unique([0.0, *np.minimum(anchor * _RATIO ** np.arange(down, up + 1), top)])
