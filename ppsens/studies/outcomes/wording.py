"""The findings, warnings and methods of study=outcomes."""

import pandas as pd

from ppsens import words
from ppsens.simulation.problem import Findings, Problem
from ppsens.simulation.wording import account, long_run
from ppsens.studies.outcomes.compute import Analysis

_MOST_INPUTS_NAMED = 3
_SAMPLING = "Inputs were sampled with SALib (Herman and Usher 2017) by scrambled Sobol' sequences."
_REGIONAL = (
    "Regional sensitivity compares each input's distribution in runs with and without extinction "
    "(Spear and Hornberger 1980)."
)


def describe(problem: Problem, analysis: Analysis) -> Findings:
    found = Findings(methods=[_SAMPLING])
    found.include(long_run(problem.model, analysis.chances))
    found.tables["summary"] = analysis.summary
    found.tables["outcome_map"] = analysis.outcome_map
    found.tables["bands"] = analysis.bands
    if analysis.regional is not None:
        found.include(_of_regional(analysis.regional))
    found.include(account(analysis.ledger))

    runs = analysis.ledger.tally.runs
    draws = problem.space.draws
    if draws is not None and len(draws) < runs:
        found.warnings.append(
            f"The {runs:,} runs reuse {len(draws):,} draws. The intervals describe those draws, "
            "and leave out the error of having so few; supply more to reduce it."
        )
    return found


def _of_regional(table: pd.DataFrame) -> Findings:
    found = Findings({"regional": table}, methods=[_REGIONAL])
    clear = table[table["low"] > 0].head(_MOST_INPUTS_NAMED)
    signs = [
        f"{row.parameter} {row.side} {row.split:.3g} "
        f"(Kolmogorov–Smirnov distance {row.distance:.2f})"
        for row in clear.itertuples()
    ]
    if signs:
        found.sentences.append(f"Extinction goes with {words.listed(signs)}.")
    return found
