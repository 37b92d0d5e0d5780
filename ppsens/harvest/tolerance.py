"""How loose a tolerance will do for a search.

A search tries a hundred rates, and only counts runs and averages catches. It can mostly do with a
much looser tolerance than the solver's. But errors pile up on weakly damped cycles, so a looser one
is used only after it has been seen to give the same paths.
"""

from collections.abc import Sequence

import numpy as np

from ppsens.harvest.management import Management
from ppsens.harvest.policies import Policy
from ppsens.harvest.trials import paths
from ppsens.harvest.worlds import Worlds

_CANDIDATES = (1e-3, 1e-4, 1e-6)
_CHECKED_RUNS = 64
_CHECKED_YEARS = 100
_SAME_PATH = 2e-3  # relative; also the finest that a safe limit is resolved
_MOST_DIFFERING = 0.1  # a few runs are always on a knife's edge, where any error tips them
# Far below its limit, or below this share of its peak, a population's exact size decides nothing.
_NEGLIGIBLE = 1e-6


def loosened(management: Management, policies: Sequence[Policy], worlds: Worlds) -> Management:
    """With the loosest tolerance that gives the same populations under all of these policies."""
    populations = management.populations
    years = np.unique(np.linspace(1, management.years, _CHECKED_YEARS).round())

    def sizes(under: Management, policy: Policy) -> np.ndarray:
        return populations.sizes(paths(under, policy, worlds[:_CHECKED_RUNS], years))

    candidates = [management.at_tolerance(rtol) for rtol in _CANDIDATES]
    candidates = [candidate for candidate in candidates if candidate is not management]
    for policy in policies:
        if not candidates:
            break
        exact = sizes(management, policy)
        while candidates and not _same(exact, sizes(candidates[0], policy), populations.limits):
            candidates.pop(0)
    return candidates[0] if candidates else management


def _same(exact: np.ndarray, rough: np.ndarray, limits: np.ndarray) -> bool:
    """Of (populations, years, runs)."""
    peak = np.nan_to_num(exact).max(axis=1, keepdims=True)
    scale = np.maximum(exact, np.maximum(limits[:, None, None], _NEGLIGIBLE * peak))
    differs = (abs(rough - exact) > _SAME_PATH * scale) | (np.isnan(rough) != np.isnan(exact))
    return bool(differs.any(axis=(0, 1)).mean() <= _MOST_DIFFERING)
