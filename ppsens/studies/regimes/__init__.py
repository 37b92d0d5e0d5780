"""study=regimes: the long-run behaviour over a grid of two parameters."""

from ppsens import words
from ppsens.simulation.conditions.sample import of_grid
from ppsens.simulation.long_runs import account
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.regimes import compute, wording
from ppsens.studies.regimes.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    regimes = compute.regime_map(problem, settings, context.workers)
    found = Findings(
        tables={"regimes": regimes.table},
        sentences=wording.sentences(settings, regimes.regions()),
        methods=[words.solver_method(problem.solver), words.FATE_METHOD],
        headline={f"P({name})": share for name, share in regimes.outcome_shares().items()},
    )
    found.include(account(regimes.endings.outcome, regimes.endings.provisional))
    if settings.keys.conditions:
        found.include(of_grid(problem, regimes.inputs, context.workers))
    return found
