"""The conditions of a study of many runs, from a small sample of them."""

import numpy as np

from ppsens import words
from ppsens.engine.parallel import Workers
from ppsens.inputs import designs
from ppsens.inputs.space import Inputs
from ppsens.simulation.conditions import tables, wording
from ppsens.simulation.conditions.examine import Examined, examine
from ppsens.simulation.conditions.starts import Starts, group_name
from ppsens.simulation.conditions.troughs import DEEP, DEEP_IN_WORDS
from ppsens.simulation.long_runs import system_at
from ppsens.simulation.problem import Findings, Problem
from ppsens.simulation.simulator import count_runs

# A sample of 128 seldom misses what happens in 3% of the runs. It is halved until the extra
# runs are at most this share of the study's own, but never below the least.
_MOST_CHECKED = 128
_LEAST_CHECKED = 64
_SHARE_OF_STUDY = 0.25


def of_sample(problem: Problem, runs: int, workers: Workers) -> Findings:
    """For a study that makes so many runs at sampled inputs."""
    space = problem.space
    if space.draws is not None and len(space.draws) <= _MOST_CHECKED:
        # Repeated draws would look like a larger sample than there is.
        inputs = _shuffled(dict(zip(space.names, space.draws.T, strict=True)))
    else:
        # A Sobol' design of this seed begins with the same rows.
        piece = designs.Piece(scramble=0, start=0, rows=_MOST_CHECKED)
        inputs = space.values(designs.base_matrices(len(space.names), piece, problem.seed)[0])
    return _describe(_examine_some(problem, inputs, runs, workers), "run")


def of_grid(problem: Problem, cells: Inputs, workers: Workers) -> Findings:
    """For a study that makes one run at each of some given inputs."""
    return _describe(_examine_some(problem, _shuffled(cells), count_runs(cells), workers), "cell")


def _shuffled(inputs: Inputs) -> Inputs:
    order = np.random.default_rng(0).permutation(count_runs(inputs))
    return {name: values[order] for name, values in inputs.items()}


def _examine_some(problem: Problem, inputs: Inputs, runs: int, workers: Workers) -> Examined:
    """As many of the first `inputs` as a study of so many runs can afford."""

    def first(size: int) -> Inputs:
        return {name: values[:size] for name, values in inputs.items()}

    few = first(_LEAST_CHECKED)
    starts = len(Starts(system_at(problem, few), few, count_runs(few)).others())
    size = _MOST_CHECKED
    while size > _LEAST_CHECKED and size * starts > _SHARE_OF_STUDY * runs:
        size //= 2
    return examine(problem, first(min(size, runs)), workers)


def _describe(examined: Examined, unit: str) -> Findings:
    """`unit` is what the study calls one of its runs."""
    found = wording.account([examined.retries.endings], int(examined.troughs.unfinished.sum()))
    found.tables = {
        "starts": tables.starts(examined),
        "troughs": tables.troughs(examined),
        "checked_runs": tables.checked_runs(examined),
    }
    of_start = _of_start(examined, unit)
    of_troughs = _of_troughs(examined, unit)
    found.sentences = [*of_start, *_of_absent(examined, unit), *of_troughs]
    sample = f"A sample of {words.counted(examined.count, unit)}"
    found.methods[:0] = [
        wording.starts_method(sample, examined, changed=bool(of_start)),
        wording.TROUGH_METHOD,
    ]
    return found


def _of_start(examined: Examined, unit: str) -> list[str]:
    differing = examined.differing
    if not differing.any():
        return []
    runs = len(examined.retries.runs_with(differing))
    retry = wording.plainest(examined.retries, differing)
    return [
        f"The fate depends on the start: of {words.counted(examined.count, unit)} that were tried "
        f"again from other starts, {runs:,} ({words.percent(runs / examined.count)}) end with "
        f"other survivors from at least one. For example, {wording.contrast(examined, retry)}. "
        f"{wording.to_see(examined, retry)}"
    ]


def _of_absent(examined: Examined, unit: str) -> list[str]:
    retries = examined.retries
    found = []
    for arrival in wording.arrivals(examined, np.ones(len(retries.run), bool)):
        tried = len(retries.runs_with(arrival.tried))
        settles = len(retries.runs_with(arrival.persists))
        found.append(
            f"{group_name(arrival.group)} starts at 0, so it counts as lost. When it is "
            f"introduced, it persists in {settles:,} of the {words.counted(tried, unit)} tried."
        )
    return found


def _of_troughs(examined: Examined, unit: str) -> list[str]:
    troughs = examined.troughs
    deep = troughs.deep
    runs = int(deep.any(axis=0).sum())
    if not runs:
        return []
    row = int(np.argmax(np.where(deep, -troughs.deepest, 0).sum(axis=1)))
    group = examined.groups[row]
    depths = troughs.deepest[row, deep[row]]
    lasting = int((troughs.lasting < DEEP).any(axis=0).sum())
    when = "only on the way to the long run"
    if lasting:
        when = f"again and again in {lasting:,} of them"
    return [
        f"In {runs:,} of {words.counted(examined.count, unit)} checked "
        f"({words.percent(runs / examined.count)}), a population counts as persisting although it "
        f"passes through a trough below {DEEP_IN_WORDS} of its peak, {when}. "
        f"There {group_name(group)} typically falls to {wording.power(np.median(depths))} of its "
        f"peak, and at worst to {wording.power(depths.min())}. {wording.trough_advice(group)}"
    ]
