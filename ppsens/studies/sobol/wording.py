"""The findings, warnings and methods of a Sobol study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.inputs.designs import SCRAMBLES
from ppsens.sensitivity.sobol import Indices
from ppsens.sensitivity.usable import MOST_DROPPED
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Findings, Problem
from ppsens.simulation.wording import account, long_run
from ppsens.studies.indices.wording import MOST_SENTENCES, constant_sentence
from ppsens.studies.sobol import tables
from ppsens.studies.sobol.compute import Analysis, GivenAnalysis, Stage
from ppsens.studies.sobol.settings import Settings

_WIDE = 0.05  # half-width of an interval at which inputs a tenth apart cannot be ranked
_LEAST_WORTH_NAMING = 0.005  # a smaller index would be printed as 0.00
_STRONG_INTERACTION = 0.1  # share of the variance that first-order indices surely leave over
_MOST_IDLE_NAMED = 3  # inputs with no effect; a longer list is better read in the table
_MOST_TURNS_TOLD = 4  # changes of the leading input over time

_ESTIMATORS = (
    "First-order, total and second-order indices (Sobol' 2001) use the estimators of Saltelli et "
    "al. (2010), Jansen (1999) and Saltelli (2002); the noise floor is the index of a dummy input "
    "(Khorashadi Zadeh et al. 2017)."
)
_POOLING = "Indices of a whole trajectory weight each time by its variance (Lamboni et al. 2011)."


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
        "made of independently scrambled Sobol' sequences. "
        f"Intervals are 95% jackknife intervals over {SCRAMBLES} groups of scrambles."
    )
    found.include(_of_indices(last.indices, outputs, factors))
    if last.over_time and analysis.trajectories:
        states = problem.model.states
        whole = tables.of_trajectories(analysis.trajectories, states, factors)
        found.tables["sobol"] = pd.concat([found.tables["sobol"], whole], ignore_index=True)
        found.include(_over_time(tables.of_times(last.over_time, states, settings.times, factors)))
    if settings.tolerance is None:
        found.warnings += _width_warnings(last.indices)
    else:
        found.tables["convergence"] = tables.of_stages(analysis.stages, outputs, factors)
        found.include(_convergence(last, settings.tolerance))
    found.counts["n"] = last.n

    found.tables["summary"] = analysis.summary
    if analysis.chances:
        found.include(long_run(problem.model, analysis.chances))
        found.tables["outcome_map"] = analysis.outcome_map
    if analysis.bands is not None:
        found.tables["bands"] = analysis.bands
    found.include(Findings(of_runs.tables, methods=of_runs.methods, counts=of_runs.counts))
    return found


def of_given(given: Given, n: int, analysis: GivenAnalysis) -> Findings:
    found = _of_indices(analysis.indices, given.outputs, given.inputs)
    found.warnings += _width_warnings(analysis.indices)
    found.tables["summary"] = analysis.summary
    found.counts = {"runs": given.y.shape[1], "n": n}
    found.methods.append(
        f"Intervals are 95% jackknife intervals over {SCRAMBLES} consecutive parts of the given "
        "design, which is cautious if it is one Sobol' sequence."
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
            found.sentences.append(constant_sentence(output))
        else:
            found.sentences.append(_ranking(output, factors, indices, i))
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
    order = np.argsort(-total.value, kind="stable")
    best, second = order[:2]

    sentence = f"{output} depends most on {factors[best]} (total index {total.value[best]:.2f})"
    runner_up = f"{factors[second]} ({total.value[second]:.2f})"
    if total.high[second] >= total.low[best]:
        sentence += f" and {runner_up}, which are too close to rank"
    elif total.value[second] > max(indices.noise_floor[i], _LEAST_WORTH_NAMING):
        sentence += f", then {runner_up}"
    idle = [factors[k] for k in order if total.value[k] == 0]
    if 0 < len(idle) <= _MOST_IDLE_NAMED:
        sentence += f", and not at all on {words.listed(idle, 'or')}"
    if 1 - first.high.sum() > _STRONG_INTERACTION:
        sentence += f"; interactions make {1 - first.value.sum():.0%} of its variance"
    return f"{sentence}."


def _width_warnings(indices: Indices) -> list[str]:
    if indices.widest <= _WIDE:
        return []
    return [
        f"The widest interval is ±{indices.widest:.2f}, too wide to rank close inputs. "
        "Raise study.n, or set study.tolerance; "
        "if a few extreme runs dominate an output, take its logarithm."
    ]


def _over_time(table: pd.DataFrame) -> Findings:
    found = Findings({"sobol_time": table}, methods=[_POOLING])
    for state, rows in table.dropna(subset="ST").groupby("output", sort=False):
        leaders = rows.loc[rows.groupby("t")["ST"].idxmax()]
        turns = leaders[leaders["parameter"] != leaders["parameter"].shift()]
        if len(turns) == 1:
            story = f"{turns['parameter'].iloc[0]} throughout"
        elif len(turns) > _MOST_TURNS_TOLD:
            story = f"{words.listed(turns['parameter'].unique())} by turns"
        else:
            spells = [f"{turn.parameter} from t={turn.t:.4g}" for turn in turns.itertuples()]
            story = ", then ".join(spells)
        found.sentences.append(f"Over time, {state} depends most on {story}.")
    return found


def _convergence(last: Stage, tolerance: float) -> Findings:
    reached = last.widest <= tolerance
    found = Findings(counts={"converged": int(reached and not last.indices.incomplete.any())})
    if not reached:
        needed = last.n * (last.widest / tolerance) ** 2
        found.warnings.append(
            f"The tolerance {tolerance:g} was not reached within the budget study.max_n={last.n}: "
            f"the widest interval is ±{last.widest:.2g}. "
            f"Raise study.max_n (to about {needed:.0g}) or the tolerance."
        )
    elif last.indices.usable.any():
        found.sentences.append(f"At n={last.n}, every S1 and ST interval is within ±{tolerance:g}.")
    return found
