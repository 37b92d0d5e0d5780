"""The findings, warnings and methods of a Sobol study."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.inputs.designs import PARTS
from ppsens.sensitivity.ranking import rank
from ppsens.sensitivity.sobol import Indices
from ppsens.sensitivity.usable import MOST_DROPPED
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Findings, Problem
from ppsens.simulation.wording import account, long_run
from ppsens.studies.indices import claims
from ppsens.studies.indices.wording import MOST_SENTENCES
from ppsens.studies.sobol import notes, over_time, tables
from ppsens.studies.sobol.compute import ROWS_FOR_THE_UNSEEN, Analysis, GivenAnalysis, Stage
from ppsens.studies.sobol.settings import Settings

_WIDE = 0.05  # half-width of an interval at which inputs a tenth apart cannot be ranked
_LEAST_WORTH_NAMING = 0.001  # a share of variance
_STRONG_INTERACTION = 0.1  # share of the variance that first-order indices surely leave over
_MOST_IDLE_NAMED = 3  # inputs with no effect; a longer list is better read in the table

_ESTIMATORS = (
    "First-order, total and second-order indices (Sobol' 2001) use the estimators of Saltelli et "
    "al. (2010), Jansen (1999) and Saltelli (2002); the noise floor is the index of a dummy input "
    "(Khorashadi Zadeh et al. 2017)."
)
_ALLOWANCE = "They are widened where a few extreme runs carry an index."


def of_analysis(problem: Problem, settings: Settings, analysis: Analysis) -> Findings:
    last = analysis.stages[-1]
    outputs = analysis.ledger.simulator.names
    factors = list(problem.space.groups)
    of_runs = account(analysis.ledger)

    # Trouble with the runs comes first, as it may explain the other warnings.
    found = Findings(warnings=of_runs.warnings)
    found.methods.append(
        "Inputs were sampled with SALib (Herman and Usher 2017) in a Saltelli design of "
        f"{last.n:,} base rows ({analysis.ledger.tally.runs:,} runs), "
        f"{_scrambling(settings.scrambles)} {_ALLOWANCE}"
    )
    found.include(_of_indices(last.indices, outputs, factors))
    if last.over_time and analysis.trajectories:
        states = analysis.ledger.simulator.series
        whole = tables.of_trajectories(analysis.trajectories, states, factors)
        found.tables["sobol"] = pd.concat([found.tables["sobol"], whole], ignore_index=True)
        found.include(over_time.describe(last.over_time, states, settings.times, factors))
    if settings.tolerance is None:
        found.warnings += _width_warnings(last.indices)
    else:
        found.tables["convergence"] = tables.of_stages(analysis.stages, outputs, factors)
        found.include(_convergence(last, settings.tolerance, outputs))
    found.counts["n"] = last.n

    found.tables["summary"] = analysis.summary
    if analysis.chances:
        found.include(long_run(problem.model, analysis.chances))
        found.tables["outcome_map"] = analysis.outcome_map
    if analysis.bands is not None:
        found.tables["bands"] = analysis.bands
    found.include(Findings(of_runs.tables, methods=of_runs.methods, counts=of_runs.counts))
    return found


def _scrambling(scrambles: int) -> str:
    if scrambles == 1:
        return (
            "made of one scrambled Sobol' sequence. Intervals are 95% jackknife intervals over "
            f"{PARTS} consecutive parts of it, which is usually cautious."
        )
    return (
        "made of independently scrambled Sobol' sequences. "
        f"Intervals are 95% jackknife intervals over {scrambles} groups of scrambles."
    )


def of_given(given: Given, n: int, analysis: GivenAnalysis) -> Findings:
    found = _of_indices(analysis.indices, given.outputs, given.factors)
    found.warnings += _width_warnings(analysis.indices)
    found.tables["summary"] = analysis.summary
    found.counts = {"runs": given.y.shape[1], "n": n}
    found.methods.append(
        f"Intervals are 95% jackknife intervals over {PARTS} consecutive parts of the given "
        f"design, which is cautious if it is one Sobol' sequence. {_ALLOWANCE}"
    )
    return found


def _of_indices(indices: Indices, outputs: Sequence[str], factors: Sequence[str]) -> Findings:
    table = tables.of_indices(indices, outputs, factors)
    found = Findings({"sobol": table, "sobol_pairs": tables.of_pairs(indices, outputs, factors)})
    found.headline = {f"ST({row.output}, {row.parameter})": row.ST for row in table.itertuples()}
    found.methods.append(_ESTIMATORS)
    for i, output in enumerate(outputs):
        share = words.percent(indices.dropped[i] / indices.blocks[i])
        if indices.incomplete[i]:
            found.warnings.append(
                f"{output} has no indices: {share} of the design's blocks hold a run with no "
                f"value, and beyond {MOST_DROPPED:.0%} the rest would mislead. "
                "Mend those runs or narrow the ranges."
            )
        elif indices.constant[i]:
            found.sentences.append(claims.constant(output, 2 * int(indices.blocks[i])))
        else:
            if indices.resolved[i]:
                found.sentences.append(_ranking(output, factors, indices, i))
            else:
                n = int(indices.blocks[i])
                found.warnings.append(
                    claims.few_runs_warning(output, factors, indices.tail.at(i), n)
                )
            if indices.dropped[i]:
                found.warnings.append(
                    f"{output}: {indices.dropped[i]:,} blocks ({share}) hold a run with no value "
                    "and were left out, so the indices describe the remaining runs."
                )
    untold = len(found.sentences) - MOST_SENTENCES
    if untold > 0:
        found.sentences[MOST_SENTENCES:] = [f"{untold} more outputs are in the table."]
    return found


def _ranking(output: str, factors: Sequence[str], indices: Indices, i: int) -> str:
    """Of the output at position i."""
    if len(factors) == 1:
        return f"{output} varies with {factors[0]}, the only input or group."
    first = indices.first.at(np.s_[:, i])
    total = indices.total.at(np.s_[:, i])
    ranking = rank(total, _LEAST_WORTH_NAMING)
    sentence = claims.dependence(output, factors, total.value, ranking, "total index")
    idle = list(itertools.compress(factors, (total.value == 0) & (total.high <= notes.NEGLIGIBLE)))
    if 0 < len(idle) <= _MOST_IDLE_NAMED:
        joint = "and" if ranking.leader is not None else "and depends"
        sentence += f", {joint} not at all on {words.listed(idle, 'or')}"
    if 1 - first.high.sum() > _STRONG_INTERACTION:
        sentence += f"; interactions make {1 - first.value.sum():.0%} of its variance"
    return f"{sentence}."


def _width_warnings(indices: Indices) -> list[str]:
    if indices.widest_given <= _WIDE:
        return []
    return [
        f"The widest interval is ±{indices.widest_given:.2f}, too wide to rank close inputs. "
        "Raise study.n, or set study.tolerance; "
        "if a few extreme runs dominate an output, take its logarithm."
    ]


def _convergence(last: Stage, tolerance: float, outputs: Sequence[str]) -> Findings:
    reached = last.meets(tolerance)
    found = Findings(counts={"converged": int(reached and not last.indices.incomplete.any())})
    if reached:
        if last.indices.usable.any():
            found.sentences.append(
                f"At n={last.n}, every S1 and ST interval is within ±{tolerance:g}."
            )
        return found
    if np.isinf(last.widest):
        reason = "some outputs have no intervals yet. Raise study.max_n as said of them"
    elif last.widest > tolerance:
        needed = last.n * (last.widest / tolerance) ** 2
        reason = (
            f"the widest interval is ±{last.widest:.2g}. "
            f"Raise study.max_n (to about {needed:.0g}) or the tolerance"
        )
    else:
        still = words.listed(itertools.compress(outputs, last.indices.identical))
        reason = (
            f"{still} never varied, and a rare event could have been missed. "
            f"Raise study.max_n to {ROWS_FOR_THE_UNSEEN:,}, or leave that output out"
        )
    found.warnings.append(
        f"The tolerance {tolerance:g} was not reached within the budget study.max_n={last.n}: "
        f"{reason}."
    )
    return found
