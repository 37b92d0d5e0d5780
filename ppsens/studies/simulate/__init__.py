"""study=simulate: trajectories at the model's values, or for each entry of a list."""

from dataclasses import replace

from ppsens.simulation import portraits
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.simulation.wording import account
from ppsens.studies.simulate import compute, tables, wording
from ppsens.studies.simulate.settings import Settings

__all__ = ["Settings", "run"]


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    states = problem.model.states
    cases, ledger = compute.run_cases(problem, settings)
    found = Findings(
        tables={
            "trajectory": tables.trajectory(states, cases),
            "cases": tables.cases(states, cases),
        },
        sentences=wording.sentences(states, cases),
        headline=tables.headline(cases),
    )
    # The ledger knows only the first case's solver.
    found.include(replace(account(ledger), methods=wording.methods(settings.cases)))
    if settings.band_runs:
        bands = portraits.bands(problem, settings.band_runs)
        found.tables["bands"] = bands
        found.warnings += wording.band_warnings(int(bands["runs"].min()), settings.band_runs)
    return found
