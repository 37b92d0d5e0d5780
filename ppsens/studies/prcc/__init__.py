"""study=prcc: partial rank correlations, with a check that the response is monotone."""

from dataclasses import replace

import numpy as np

from ppsens import words
from ppsens.errors import refuse
from ppsens.sensitivity import given_data
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.indices import sampled
from ppsens.studies.indices.settings import Settings
from ppsens.studies.indices.tables import Measures

_LEAST_EXPLAINED = 0.5
_TURNS = "not monotone, so PRCC understates this input"


def _measure(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> Measures:
    if given_data.collinear(x):
        rule = "one input is determined by the others, so PRCC cannot part them"
        raise refuse("study.inputs", rule, fix="Leave one of them out.")
    turns, explained = given_data.monotonicity(x, y)
    result = Measures(given_data.prcc(x, y, random), [_TURNS * bool(turn) for turn in turns])
    if explained < _LEAST_EXPLAINED:
        result.warnings.append(
            f"monotone trends explain only {explained:.0%} of the variance of its ranks, so PRCC "
            "may miss what matters. Check with study=sobol or delta."
        )
    return result


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found = sampled.run(problem, settings, context, _measure, ("prcc",))
    table = found.tables["indices"]
    for output, rows in table[table["note"] == _TURNS].groupby("output", sort=False):
        found.warnings.append(
            f"{output} is not monotone in {words.listed(rows['parameter'])}: it both rises and "
            "falls, "
            "and PRCC understates that. Use study=sobol or delta."
        )
    method = (
        "Partial rank correlations (Marino et al. 2008) have intervals from random halves of the "
        "sample."
    )
    return replace(found, methods=[*found.methods, method])
