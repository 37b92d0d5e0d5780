"""The findings, warnings and methods of study=outcomes."""

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.sensitivity.intervals import CONFIDENCE
from ppsens.simulation.problem import Findings, Problem
from ppsens.simulation.wording import account, few_draws, long_run
from ppsens.studies.outcomes.compute import Analysis
from ppsens.studies.outcomes.rare import wording as rare
from ppsens.studies.outcomes.settings import Settings

_MOST_INPUTS_NAMED = 3
_SAMPLING = "Inputs were sampled with SALib (Herman and Usher 2017) by scrambled Sobol' sequences."
_REGIONAL = (
    "Regional sensitivity compares each input's distribution in runs with and without extinction "
    "(Spear and Hornberger 1980)."
)


def describe(problem: Problem, settings: Settings, analysis: Analysis) -> Findings:
    found = Findings(methods=[_SAMPLING])
    found.include(long_run(problem.model, analysis.chances))
    found.tables["summary"] = analysis.summary
    found.tables["outcome_map"] = analysis.outcome_map
    found.tables["bands"] = analysis.bands
    if analysis.regional is not None:
        found.include(_of_regional(analysis.regional))
    found.include(account(analysis.ledger))
    found.warnings += few_draws(problem.space, analysis.ledger.tally.runs)
    keys = settings.keys
    if keys.tolerance is not None:
        found.include(
            rare.describe(
                problem.model, keys.outcome, keys.tolerance, analysis.sought, analysis.rare
            )
        )
    return found


def _of_regional(table: pd.DataFrame) -> Findings:
    found = Findings({"regional": table}, methods=[_REGIONAL])
    # Kolmogorov's tail is exp(-2 z^2), which gives the limits that hold for all inputs together.
    stretch = np.sqrt(1 + np.log(len(table)) / np.log(2 / (1 - CONFIDENCE)))
    error = np.maximum(table["distance"] - table["low"], table["high"] - table["distance"])
    clear = table[table["distance"] > stretch * error].head(_MOST_INPUTS_NAMED)
    signs = [
        f"{row.parameter} {row.side} {row.split:.3g} "
        f"(Kolmogorov–Smirnov distance {row.distance:.2f})"
        for row in clear.itertuples()
    ]
    if signs:
        found.sentences.append(f"Extinction goes with {words.listed(signs)}.")
    return found
