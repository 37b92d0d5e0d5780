"""study=morris: cheap screening by elementary effects."""

import numpy as np

from ppsens.sensitivity import screening
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.indices import tables as indices
from ppsens.studies.morris.settings import Settings


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    space, levels = problem.space, settings.levels
    unit = screening.morris_design(space.groups, settings.n, levels, problem.seed)
    # The grid includes quantiles 0 and 1, so an unbounded input takes the middles of equal slices.
    bounded = np.array([np.isfinite(law.support).all() for law in space.distributions])
    quantiles = np.where(bounded, np.clip(unit, 0, 1), (unit * (levels - 1) + 0.5) / levels)
    sample, found = indices.evaluate(
        settings.simulator, space.values(quantiles.reshape(-1, len(bounded))), context
    )

    def measure(y: np.ndarray, whole: np.ndarray) -> indices.Measures:
        return indices.Measures(
            screening.morris(space.groups, unit[whole], y, levels, problem.seed)
        )

    found.include(
        indices.tabulate(
            "morris", list(space.groups), sample, unit.shape[1], measure, ("mu_star", "mu", "sigma")
        )
    )
    found.methods.insert(
        0,
        "Elementary effects (Morris 1991; Campolongo et al. 2007) were taken with SALib (Herman "
        "and "
        f"Usher 2017) along {settings.n:,} paths on a grid of {levels} levels.",
    )
    return found
