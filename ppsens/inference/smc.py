"""Tempered sequential Monte Carlo (Del Moral et al. 2006), with a standard normal prior.

A population goes from the prior to the posterior as the likelihood is turned up. Unlike a chain,
it holds every mode that fits so far, and so is not trapped by a cycle of the wrong period.
"""

from collections.abc import Callable

import numpy as np

from ppsens.inference.mixture import Mixture

_KEPT_SHARE = 0.7  # of the effective size, at each rise in temperature
_MIXED = 0.35  # correlation with where the particles began a stage
_MIXED_AT_LAST = 0.1
_MOST_MOVES, _MOST_STAGES = 40, 400
_ANCESTRY = 3  # stages over which common descent is taken to matter

#: From scores (particles, unknowns): log-likelihoods, and a count of failed runs.
LogLikelihood = Callable[[np.ndarray], tuple[np.ndarray, int]]


class Population:
    def __init__(
        self, likelihood: LogLikelihood, size: int, count: int, random: np.random.Generator
    ) -> None:
        self._likelihood, self._random = likelihood, random
        self.runs = self.failed = 0
        self.scores = random.standard_normal((count, size))
        self.fit = self._evaluate(self.scores)
        self.power, self.log_evidence = 0.0, 0.0
        self.families = [np.arange(count)]  # each particle's ancestor, some stages back
        self._stride = 2.38 / np.sqrt(2 * size)

    def _evaluate(self, scores: np.ndarray) -> np.ndarray:
        fit, failed = self._likelihood(scores)
        self.runs, self.failed = self.runs + len(scores), self.failed + failed
        return fit

    def reweigh(self) -> None:
        """Raise the power as far as the effective size allows, and resample."""
        possible = np.isfinite(self.fit)
        gaps = self.fit[possible] - self.fit[possible].max()

        def kept(rise: float) -> float:
            weights = np.exp(rise * gaps)
            return weights.sum() ** 2 / (weights**2).sum() / len(gaps)

        low, high = 1e-300, 1 - self.power
        while kept(high) < _KEPT_SHARE and high > 1.02 * low:
            middle = np.sqrt(low) * np.sqrt(high)
            low, high = (middle, high) if kept(middle) >= _KEPT_SHARE else (low, middle)
        weights = np.zeros(len(possible))
        weights[possible] = np.exp(high * gaps)
        self.log_evidence += np.log(weights.mean()) + high * self.fit[possible].max()
        self.power = 1.0 if high == 1 - self.power else self.power + high
        spokes = (np.arange(len(weights)) + self._random.random()) / len(weights)
        chosen = np.searchsorted(np.cumsum(weights) / weights.sum(), spokes * (1 - 1e-12))
        self.scores, self.fit = self.scores[chosen], self.fit[chosen]
        self.families = [
            *(family[chosen] for family in self.families[-_ANCESTRY:]),
            np.arange(len(chosen)),
        ]

    def mix(self, enough: float, most: int) -> None:
        """Metropolis moves, by turns from a fitted mixture and along differences of particles.

        Each half of the population proposes from the other, so no particle attracts itself.
        """
        random, start = self._random, self.scores.copy()
        count = len(start)
        halves = [
            np.arange(count // 2),
            np.arange(count // 2, count),
        ]  # resampling keeps kin together
        guides = [start[half] for half in halves[::-1]]
        mixtures = [Mixture(guide, random) for guide in guides]
        for move in range(most):
            proposal, odds = self.scores.copy(), np.zeros(count)
            for half, guide, mixture in zip(halves, guides, mixtures, strict=True):
                if move % 2 == 0:
                    proposal[half] = mixture.draw(len(half), random)
                    odds[half] = mixture.log_density(self.scores[half]) - mixture.log_density(
                        proposal[half]
                    )
                else:
                    first, second = guide[random.integers(len(guide), size=(2, len(half)))]
                    # A whole difference can jump between modes.
                    length = np.where(
                        random.random(len(half)) < 0.1,
                        1,
                        self._stride * random.lognormal(0, 0.7, len(half)),
                    )
                    proposal[half] += length[:, None] * (
                        first - second + 1e-6 * random.standard_normal(first.shape)
                    )
            fit = self._evaluate(proposal)
            odds += self.power * (fit - self.fit) - 0.5 * (
                (proposal**2).sum(axis=1) - (self.scores**2).sum(axis=1)
            )
            accepted = np.log(random.random(count)) < odds
            self.scores[accepted], self.fit[accepted] = proposal[accepted], fit[accepted]
            if move % 2:
                self._stride = min(self._stride * np.exp(accepted.mean() - 0.25), 1.0)
                moved = ((self.scores - start) ** 2).mean(axis=0) / (2 * start.var(axis=0) + 1e-300)
                if 1 - moved.min() < enough:
                    return


def sample(
    likelihood: LogLikelihood, size: int, count: int, seed: list[int]
) -> dict[str, np.ndarray]:
    """One independent repeat. Its `power` is below 1 if it never reached the posterior."""
    random = np.random.default_rng(seed)
    population = Population(likelihood, size, count, random)
    before = (0, 0)
    for _ in range(_MOST_STAGES if np.isfinite(population.fit).sum() > size + 2 else 0):
        population.reweigh()
        before = population.runs, population.failed
        if population.power == 1:
            population.mix(_MIXED_AT_LAST, 3 * _MOST_MOVES)
            break
        population.mix(_MIXED, _MOST_MOVES)
    order = random.permutation(count)
    return {
        "scores": population.scores[order],
        "fit": population.fit[order],
        "family": population.families[0][order],
        "power": np.array(population.power),
        "log_evidence": np.array(population.log_evidence),
        "runs": np.array([population.runs, population.runs - before[0]]),  # in all, and at the end
        "failed": np.array([population.failed, population.failed - before[1]]),
    }
