"""One package for each study.kind. `base` says what each must provide."""

import importlib
from typing import cast

from ppsens.studies.base import Study

#: Every study, and what it is for.
KINDS = {
    "bifurcation": "Equilibria, cycles, chaos and collapses in one parameter",
    "calibrate": "Joint draws of the inputs from counts over time, with `uncertain` as priors",
    "compare": "Several sensitivity methods side by side, with their rankings",
    "delta": "How far each input moves an output's density",
    "equilibria": "Every non-negative equilibrium, with eigenvalues and type",
    "fast": "First-order and total indices by the extended FAST",
    "first_order": "First-order Sobol indices from any sample, table or joint draws",
    "morris": "Cheap screening of many inputs by elementary effects",
    "outcomes": "How likely each long-run fate is, and which inputs separate them",
    "pawn": "How far each input moves an output's distribution function",
    "prcc": "Partial rank correlations: the direction and strength of monotone effects",
    "regimes": "A map of steady states, cycles and extinctions over two parameters",
    "risk": "What harvest policies yield and risk, and the largest safe harvest",
    "shapley": "Shares of variance that add up to 1, and hold for correlated inputs",
    "simulate": "Trajectories and phase portraits, for one case or a list",
    "sobol": "Which inputs matter: Sobol indices, with the outcome table",
    "yield_curve": "Long-run yield against a harvest parameter, and its maximum",
}


def study_module(kind: str) -> Study:
    """Imported on demand, so that a study loads only the libraries that it needs."""
    return cast(Study, importlib.import_module(f"{__name__}.{kind}"))
