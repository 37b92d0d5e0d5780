"""Which populations a policy loses in the long run: the fate of the model under that policy."""

from dataclasses import dataclass, replace

import numpy as np

from ppsens.dynamics import fate
from ppsens.dynamics.fate.pending import LOOSEST_RTOL
from ppsens.engine.ensemble import Leg
from ppsens.engine.solver import RK23_FROM
from ppsens.harvest.management import Management
from ppsens.harvest.policies import Policy

# Variances of the noise in an interval.
_LOUD = 0.05**2  # hides any error that the cheapest method makes
# Less than this could change only a run within about 1e-4 of a threshold. It is left out, since
# steps can then grow long, and so reach the slow declines that the noise's own steps never would.
_FAINT = 2e-5**2


@dataclass(frozen=True)
class LongRun:
    """Masks of (populations, runs). A run is in at most one of them."""

    lost: np.ndarray
    failed: np.ndarray  # the solver gave up before it was clear
    undetermined: np.ndarray
    provisional: np.ndarray  # it persists so far, as in Fate

    @property
    def count(self) -> int:
        """Of the runs that were followed, which may be only the first of a trial's."""
        return self.lost.shape[1]


def long_run_of(management: Management, policy: Policy, to_horizon: Leg) -> LongRun:
    destiny = fate.survivors(to_horizon, _for_fate(management).system_under(policy))
    alive = management.populations.sizes(destiny.persists) > 0
    known = fate.is_bounded(destiny.outcome)
    failed = destiny.outcome == fate.Outcome.FAILED
    return LongRun(
        ~alive & known, ~alive & failed, ~alive & ~known & ~failed, alive & destiny.provisional
    )


def _for_fate(management: Management) -> Management:
    """With the loosest tolerance that fate can be read at, and without noise that is too faint."""
    noise = management.noise
    variance = noise.covariance.max() * noise.period if noise else 0.0
    if variance < _FAINT:
        management = replace(management, noise=None)
    solver = management.system.solver
    if solver.fixed:
        return management
    solver = replace(solver, rtol=RK23_FROM if variance >= _LOUD else LOOSEST_RTOL)
    return replace(management, system=management.system.with_solver(solver))
