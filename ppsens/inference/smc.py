"""Tempered sequential Monte Carlo (Del Moral et al. 2006), with a standard normal prior.

A population goes from the prior to the posterior as the power of the likelihood is raised from 0
to 1. Unlike a chain, it holds every mode that fits so far, and so is not trapped by a cycle of
the wrong period. Each stage raises the power, resamples, and then moves the particles apart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.inference.mixture import Mixture, fewest_points

_MOST_STAGES = 400  # only a safeguard: ordinary fits take a few dozen
_KEPT_SHARE = 0.7  # of the effective size at each stage; a cautious rise loses fewer modes
_RISE_PRECISION = 1.02  # the ratio to which that rise is bracketed
_ANCESTRY = 3  # stages over which common descent is taken to matter

# Moves along the difference of two particles (differential evolution).
_BEST_STRIDE = 2.38  # over sqrt(2 * dimensions): the optimum for a normal target
_TARGET_ACCEPTANCE = 0.25  # near the optimum for a random walk
_STRIDE_SPREAD = 0.7  # sd of the log of each move's stride, since modes differ in width
_JUMP_SHARE = 0.1  # of moves that take the whole difference, which can carry between modes
_JITTER = 1e-6  # moves a particle even when the two are copies

_TINY = 1e-300
_BELOW_ONE = 1 - 1e-12  # round-off can leave the last cumulative weight just short of 1

#: From scores (particles, unknowns): log-likelihoods (particles,), and a count of failed runs.
LogLikelihood = Callable[[np.ndarray], tuple[np.ndarray, int]]


class _Mixing(NamedTuple):
    """When the moves of a stage stop."""

    correlation: float  # of every unknown with where the particles began the stage
    most_moves: int


# Later stages make up for an early one's haste, but the last one's particles are the answer.
_ON_THE_WAY = _Mixing(correlation=0.35, most_moves=40)
_AT_THE_POSTERIOR = _Mixing(correlation=0.1, most_moves=120)


@dataclass(frozen=True)
class Effort:
    runs: int = 0
    failed: int = 0

    def __add__(self, other: "Effort") -> "Effort":
        return Effort(self.runs + other.runs, self.failed + other.failed)

    def __sub__(self, other: "Effort") -> "Effort":
        return Effort(self.runs - other.runs, self.failed - other.failed)


@dataclass(frozen=True)
class Repeat:
    """One independent run of the sampler."""

    scores: np.ndarray  # (particles, unknowns)
    family: np.ndarray  # (particles,): the number of each one's recent ancestor
    power: float  # 1 at the posterior; 0 if too few draws from the prior were possible to begin
    log_evidence: float  # up to the constant that the likelihood leaves out
    effort: Effort
    last_effort: Effort  # of the last stage alone


def sample(likelihood: LogLikelihood, unknowns: int, count: int, seed: list[int]) -> Repeat:
    """Take `count` particles from the prior as far towards the posterior as they can go."""
    random = np.random.default_rng(seed)
    population = _Population(likelihood, unknowns, count, random)
    before_last = Effort()
    if np.isfinite(population.log_likelihood).sum() > fewest_points(unknowns):
        for _ in range(_MOST_STAGES):
            before_last = population.effort
            population.temper()
            if population.power == 1:
                population.mix(_AT_THE_POSTERIOR)
                break
            population.mix(_ON_THE_WAY)
    order = random.permutation(count)  # resampling leaves kin side by side
    return Repeat(
        scores=population.scores[order],
        family=population.ancestors[0][order],
        power=population.power,
        log_evidence=population.log_evidence,
        effort=population.effort,
        last_effort=population.effort - before_last,
    )


class _Half(NamedTuple):
    """Half of the population. It proposes from the other, so that no particle attracts itself."""

    members: np.ndarray  # their positions
    guides: np.ndarray  # (particles, unknowns): the other half, as it began the stage
    mixture: Mixture  # fitted to the guides


class _Proposal(NamedTuple):
    scores: np.ndarray  # (particles, unknowns)
    log_odds: np.ndarray  # (particles,): of proposing the way back, against the way there


class _Population:
    """Equally weighted particles from prior × likelihood^power."""

    def __init__(
        self, likelihood: LogLikelihood, unknowns: int, count: int, random: np.random.Generator
    ) -> None:
        self._likelihood = likelihood
        self._random = random
        self._stride = _BEST_STRIDE / np.sqrt(2 * unknowns)
        self.effort = Effort()
        self.power = 0.0
        self.log_evidence = 0.0
        self.scores = random.standard_normal((count, unknowns))
        self.log_likelihood = self._evaluate(self.scores)
        #: Each particle's ancestor at each of the last few stages, the earliest first.
        self.ancestors = [np.arange(count)]

    def temper(self) -> None:
        """Raise the power as far as the effective size allows, and resample."""
        possible = np.isfinite(self.log_likelihood)
        best = self.log_likelihood[possible].max()
        gaps = self.log_likelihood[possible] - best
        remaining = 1 - self.power
        rise = _largest_rise(gaps, remaining)
        weights = np.zeros(len(possible))
        weights[possible] = np.exp(rise * gaps)
        self.log_evidence += np.log(weights.mean()) + rise * best
        self.power = 1.0 if rise == remaining else self.power + rise
        self._resample(weights)

    def mix(self, mixing: _Mixing) -> None:
        """Metropolis moves, by turns from a fitted mixture and along differences of particles."""
        start = self.scores.copy()
        halves = self._halves()
        for _ in range(mixing.most_moves // 2):
            self._move(self._propose_from_mixtures(halves))
            accepted_share = self._move(self._propose_along_differences(halves))
            self._stride = min(self._stride * np.exp(accepted_share - _TARGET_ACCEPTANCE), 1.0)
            # Independent draws are twice the variance apart, in mean square.
            travelled = ((self.scores - start) ** 2).mean(axis=0)
            correlation = 1 - travelled / (2 * start.var(axis=0) + _TINY)
            if correlation.max() < mixing.correlation:
                return

    def _evaluate(self, scores: np.ndarray) -> np.ndarray:
        log_likelihood, failed = self._likelihood(scores)
        self.effort += Effort(len(scores), failed)
        return log_likelihood

    def _resample(self, weights: np.ndarray) -> None:
        """Systematic resampling, which adds the least noise and keeps kin side by side."""
        count = len(weights)
        spokes = (np.arange(count) + self._random.random()) / count
        chosen = np.searchsorted(np.cumsum(weights) / weights.sum(), spokes * _BELOW_ONE)
        self.scores = self.scores[chosen]
        self.log_likelihood = self.log_likelihood[chosen]
        self.ancestors = [stage[chosen] for stage in self.ancestors[-_ANCESTRY:]]
        self.ancestors.append(np.arange(count))

    def _halves(self) -> list[_Half]:
        """Cut in the middle, so that hardly any family has members on both sides."""
        count = len(self.scores)
        first, second = np.split(np.arange(count), [count // 2])
        halves = []
        for members, others in ((first, second), (second, first)):
            guides = self.scores[others]
            halves.append(_Half(members, guides, Mixture.fit(guides, self._random)))
        return halves

    def _propose_from_mixtures(self, halves: list[_Half]) -> _Proposal:
        scores = np.empty_like(self.scores)
        log_odds = np.empty(len(scores))
        for members, _, mixture in halves:
            scores[members] = mixture.draw(len(members), self._random)
            way_back = mixture.log_density(self.scores[members])
            log_odds[members] = way_back - mixture.log_density(scores[members])
        return _Proposal(scores, log_odds)

    def _propose_along_differences(self, halves: list[_Half]) -> _Proposal:
        random = self._random
        scores = self.scores.copy()
        for members, guides, _ in halves:
            count = len(members)
            head, tail = guides[random.integers(len(guides), size=(2, count))]
            jumps = random.random(count) < _JUMP_SHARE
            strides = np.where(jumps, 1, self._stride * random.lognormal(0, _STRIDE_SPREAD, count))
            differences = head - tail + _JITTER * random.standard_normal(head.shape)
            scores[members] += strides[:, None] * differences
        return _Proposal(scores, log_odds=np.zeros(len(scores)))

    def _move(self, proposal: _Proposal) -> float:
        """Put a proposal to the Metropolis–Hastings test, and return the share accepted."""
        log_likelihood = self._evaluate(proposal.scores)
        likelihood_gain = self.power * (log_likelihood - self.log_likelihood)
        prior_loss = 0.5 * ((proposal.scores**2).sum(axis=1) - (self.scores**2).sum(axis=1))
        log_ratio = proposal.log_odds + (likelihood_gain - prior_loss)
        accepted = np.log(self._random.random(len(log_ratio))) < log_ratio
        self.scores[accepted] = proposal.scores[accepted]
        self.log_likelihood[accepted] = log_likelihood[accepted]
        return accepted.mean()


def _largest_rise(gaps: np.ndarray, most: float) -> float:
    """The rise in power, up to `most`, that leaves `_KEPT_SHARE` of the effective size.

    `gaps` are log-likelihoods less the best one. The first rises can be many orders of magnitude
    below 1, so the bisection is of the logarithm.
    """

    def kept_share(rise: float) -> float:
        weights = np.exp(rise * gaps)
        return weights.sum() ** 2 / (weights**2).sum() / len(gaps)

    low = _TINY
    high = most
    while kept_share(high) < _KEPT_SHARE and high > _RISE_PRECISION * low:
        middle = np.sqrt(low) * np.sqrt(high)
        if kept_share(middle) >= _KEPT_SHARE:
            low = middle
        else:
            high = middle
    return high
