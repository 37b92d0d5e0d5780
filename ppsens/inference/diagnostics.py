"""Whether a calibration has converged, and what the data could tell. Draws are (repeats, n)."""

import numpy as np

_UNINFORMED = 0.5  # posterior variance along a direction, where the prior's is 1


def _normal_ranks(draws: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri
    from scipy.stats import rankdata

    return ndtri((rankdata(draws, axis=None).reshape(draws.shape) - 0.375) / (draws.size + 0.25))


def rhat(draws: np.ndarray) -> float:
    """Rank-normalised, and the larger of that for location and for spread (Vehtari et al. 2021)."""
    ratios = []
    for part in (draws, abs(draws - np.median(draws))):
        scores = _normal_ranks(part)
        within = scores.var(axis=1, ddof=1).mean() + 1e-300
        ratios.append(1 - 1 / draws.shape[1] + scores.mean(axis=1).var(ddof=1) / within)
    return float(np.sqrt(max(ratios)))


def effective_size(draws: np.ndarray, families: np.ndarray) -> float:
    """How many independent draws would give the mean as precisely.

    Particles with a recent common ancestor count as one cluster. If the repeats differ by more
    than that explains, their own spread is used.
    """
    from scipy.special import chdtri

    scores, repeats = _normal_ranks(draws), len(draws)
    centred = scores - scores.mean(axis=1, keepdims=True)
    clusters = sum(
        (np.bincount(f, own) ** 2).sum() for f, own in zip(families, centred, strict=True)
    )
    error = max(clusters / draws.size**2, 1 / draws.size)
    between = scores.mean(axis=1).var(ddof=1) / repeats
    return float(
        1 / (between if between / error > chdtri(repeats - 1, 0.01) / (repeats - 1) else error)
    )


def confounded(scores: np.ndarray) -> np.ndarray:
    """Unknowns whose spread comes mostly from directions about which the data say little."""
    covariance = np.atleast_2d(np.cov(scores.T))
    variances, directions = np.linalg.eigh(covariance)
    loose = (directions**2 * variances)[:, variances > _UNINFORMED].sum(axis=1)
    return (loose > 0.6 * np.diag(covariance)) & (loose > 0.1)
