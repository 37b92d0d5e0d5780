"""Sampling a posterior until its repeats agree, and what the draws then show."""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppsens.engine.parallel import Workers
from ppsens.errors import refuse
from ppsens.inference import diagnostics, smc
from ppsens.inference.posterior import Posterior
from ppsens.inputs.space import Inputs
from ppsens.studies.calibrate.settings import RETRY_FACTOR, Settings

# The limits that Vehtari et al. (2021) recommend.
MAX_RHAT = 1.01
LEAST_ESS = 400
_MAX_EVIDENCE_GAP = 3.0  # in its logarithm: one repeat found twenty times the mass of another

_LEAST_CONTRACTION = 0.3  # below it, an interval is still over 80% as wide as the prior's
_SPLIT = 0.25  # of its variance: the draws fill half the width that one peak would
_PRIOR_EDGE = 2.5  # in scores: beyond the prior's 99.4% point


class Doubt(enum.Enum):
    """A test of convergence that failed."""

    OUT_OF_STAGES = enum.auto()
    RHAT = enum.auto()
    EFFECTIVE_SIZE = enum.auto()
    EVIDENCE = enum.auto()


class Estimate(NamedTuple):
    """A row of posterior.csv."""

    parameter: str
    mean: float
    sd: float
    q05: float
    q50: float
    q95: float
    rhat: float
    ess: float
    contraction: float  # the share of the prior's variance that the data removed, in scores


@dataclass(frozen=True)
class Sample:
    """The pooled particles of all repeats, one repeat after another."""

    n: int  # particles in each repeat
    repeats: int
    scores: np.ndarray  # (draws, unknowns)
    values: Inputs  # each (draws,)
    estimates: pd.DataFrame  # with the columns of `Estimate`
    evidence_gap: float  # the range of the repeats' log evidences
    doubts: tuple[Doubt, ...]
    effort: smc.Effort  # of this try and all before it
    last_effort: smc.Effort  # of the last stages, whose runs are near the posterior

    @property
    def converged(self) -> bool:
        return not self.doubts


class Identification(NamedTuple):
    """Unknowns that the data do not pin down. None is in two lists."""

    uninformed: list[str]  # still much as in the prior
    confounded: list[str]  # pinned down only in combination with others
    at_edge: list[str]  # pushed into a tail of the prior
    split: list[str]  # pinned down to separate peaks


def sample_until_converged(
    settings: Settings, seed: int, workers: Workers, on_retry: Callable[[int, int], None]
) -> Sample:
    """The first sample that raises no doubt, or the largest that `settings.max_n` allows.

    `on_retry` is told the old and the new number of particles before each further try.
    """
    sample = _sample(settings, settings.n, seed, workers, spent=smc.Effort())
    while not sample.converged and RETRY_FACTOR * sample.n <= settings.max_n:
        n = RETRY_FACTOR * sample.n
        on_retry(sample.n, n)
        sample = _sample(settings, n, seed, workers, spent=sample.effort)
    return sample


def identification(sample: Sample) -> Identification:
    at_edge = abs(sample.scores.mean(axis=0)) > _PRIOR_EDGE
    # Two sharp peaks have a wide variance, though the data have said much.
    room = diagnostics.room(sample.scores)
    split = (room < _SPLIT * sample.scores.var(axis=0)) & ~at_edge
    uninformed = (1 - room < _LEAST_CONTRACTION) & ~at_edge & ~split
    confounded = diagnostics.confounded(sample.scores) & ~uninformed & ~at_edge & ~split
    names = sample.estimates["parameter"]
    return Identification(
        list(names[uninformed]), list(names[confounded]), list(names[at_edge]), list(names[split])
    )


def _sample(settings: Settings, n: int, seed: int, workers: Workers, spent: smc.Effort) -> Sample:
    posterior = settings.posterior
    task = partial(_repeat, posterior, n, seed)
    repeats = list(workers.map(task, range(settings.repeats), returns=smc.Repeat))
    if any(repeat.power == 0 for repeat in repeats):
        rule = "almost no draw from the priors could have given the data"
        fix = (
            "Check the priors, the initial values and the units; "
            "study=simulate shows what the model does."
        )
        raise refuse("uncertain", rule, fix=fix)

    scores = np.concatenate([repeat.scores for repeat in repeats])
    families = np.array([repeat.family for repeat in repeats])
    values = posterior.values(scores)
    estimates = pd.DataFrame(
        _estimate(name, values[name], own, families)
        for name, own in zip(posterior.names, scores.T, strict=True)
    )
    evidence_gap = float(np.ptp([repeat.log_evidence for repeat in repeats]))
    passed = {
        Doubt.OUT_OF_STAGES: all(repeat.power == 1 for repeat in repeats),
        Doubt.RHAT: estimates["rhat"].max() <= MAX_RHAT,
        Doubt.EFFECTIVE_SIZE: estimates["ess"].min() >= LEAST_ESS,
        Doubt.EVIDENCE: evidence_gap <= _MAX_EVIDENCE_GAP,
    }
    return Sample(
        n=n,
        repeats=settings.repeats,
        scores=scores,
        values=values,
        estimates=estimates,
        evidence_gap=evidence_gap,
        doubts=tuple(doubt for doubt in Doubt if not passed[doubt]),
        effort=sum((repeat.effort for repeat in repeats), spent),
        last_effort=sum((repeat.last_effort for repeat in repeats), smc.Effort()),
    )


def _repeat(posterior: Posterior, n: int, seed: int, number: int) -> smc.Repeat:
    with np.errstate(all="ignore"):
        return smc.sample(posterior.log_likelihood, len(posterior.names), n, [seed, n, number])


def _estimate(name: str, values: np.ndarray, scores: np.ndarray, families: np.ndarray) -> Estimate:
    """From one unknown's `values` and `scores`, (draws,), and `families`, (repeats, n)."""
    by_repeat = values.reshape(families.shape)
    q05, q50, q95 = np.quantile(values, [0.05, 0.5, 0.95])
    return Estimate(
        parameter=name,
        mean=values.mean(),
        sd=values.std(ddof=1),
        q05=q05,
        q50=q50,
        q95=q95,
        rhat=diagnostics.rhat(by_repeat),
        ess=diagnostics.effective_size(by_repeat, families),
        contraction=1 - scores.var(),
    )
