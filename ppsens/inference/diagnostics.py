"""Whether a calibration has converged, and what the data could tell."""

import numpy as np

# Blom's offset, which makes the scores of ranks close to the expected normal order statistics.
_RANK_OFFSET = 3 / 8
_TINY = 1e-300  # keeps R-hat defined for draws that are all equal
# How seldom chance alone may be taken for a real difference between repeats.
_SIGNIFICANCE = 0.01

# Variances of scores, for which the prior's is 1 in every direction.
_LOOSE_DIRECTION = 0.5  # the data removed under half of the prior's variance along it
_NEGLIGIBLE_VARIANCE = 0.1  # an unknown this narrow is pinned down, whatever it is tied to
_MOSTLY = 0.6  # of an unknown's variance: a clear majority, so that a near tie raises no alarm


def rhat(draws: np.ndarray) -> float:
    """Rank-normalised R-hat (Vehtari et al. 2021) of one unknown's draws, (repeats, particles).

    It is the larger of the values for location and for spread. Each repeat is split in two, as a
    chain would be, so that it is the number that ArviZ gives for the saved draws.
    """
    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    deviations = abs(halves - np.median(halves))
    return float(np.sqrt(max(_variance_ratio(halves), _variance_ratio(deviations))))


def room(scores: np.ndarray) -> np.ndarray:
    """For each unknown of (draws, unknowns), the variance of a normal with the same entropy.

    That is its own variance if it has one peak, and far less if it has several sharp ones.
    """
    from scipy.stats import differential_entropy

    with np.errstate(divide="ignore"):
        entropy = differential_entropy(scores, axis=0, method="ebrahimi")
    return np.exp(2 * entropy - 1) / (2 * np.pi)


def effective_size(draws: np.ndarray, families: np.ndarray) -> float:
    """How many independent draws would give the mean as precisely.

    Both arrays are (repeats, particles), and `families` numbers each particle's recent ancestor.
    A family counts as one cluster. If the repeats differ by more than that explains, their own
    spread is used.
    """
    from scipy.special import chdtri

    repeats = len(draws)
    scores = _normal_ranks(draws)
    centred = scores - scores.mean(axis=1, keepdims=True)
    squared_totals = sum(
        (np.bincount(family, own) ** 2).sum() for family, own in zip(families, centred, strict=True)
    )
    # Two estimates of the variance of the overall mean. The scores themselves have variance 1.
    from_families = max(squared_totals / draws.size**2, 1 / draws.size)
    from_repeats = scores.mean(axis=1).var(ddof=1) / repeats
    critical_ratio = chdtri(repeats - 1, _SIGNIFICANCE) / (repeats - 1)
    if from_repeats / from_families > critical_ratio:
        return float(1 / from_repeats)
    return float(1 / from_families)


def confounded(scores: np.ndarray) -> np.ndarray:
    """Marks unknowns whose spread comes mostly from directions about which the data say little.

    `scores` is (draws, unknowns), on the scale where the prior is a standard normal.
    """
    covariance = np.atleast_2d(np.cov(scores.T))
    variances, directions = np.linalg.eigh(covariance)
    contributions = directions**2 * variances  # (unknowns, directions)
    loose = contributions[:, variances > _LOOSE_DIRECTION].sum(axis=1)
    return (loose > _MOSTLY * np.diag(covariance)) & (loose > _NEGLIGIBLE_VARIANCE)


def _variance_ratio(draws: np.ndarray) -> float:
    """The variance of all repeats together over the variance within one."""
    scores = _normal_ranks(draws)
    within = scores.var(axis=1, ddof=1).mean() + _TINY
    between = scores.mean(axis=1).var(ddof=1)
    return 1 - 1 / draws.shape[1] + between / within


def _normal_ranks(draws: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri
    from scipy.stats import rankdata

    ranks = rankdata(draws, axis=None).reshape(draws.shape)
    return ndtri((ranks - _RANK_OFFSET) / (draws.size + 1 - 2 * _RANK_OFFSET))
