"""study=simulate: trajectories at the model's values, or for each entry of a list."""

from dataclasses import replace

import pandas as pd

from ppsens.simulation import portraits
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.simulation.wording import account
from ppsens.studies.simulate import compute, conditions, tables, wording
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
    if settings.conditions:
        checked = conditions.check(problem, settings.cases)
        found.tables["cases"] = pd.concat(
            [found.tables["cases"], conditions.columns(checked)], axis=1
        )
        found.include(conditions.describe(problem.model, settings.cases, checked))
    if settings.band_runs:
        bands = portraits.bands(problem, settings.band_runs)
        found.tables["bands"] = bands
        found.warnings += wording.band_warnings(int(bands["runs"].min()), settings.band_runs)
    return found
