"""Methods that need only a sample of inputs and outputs: a model's, or the user's own table."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppsens.errors import refuse
from ppsens.inputs import designs, repeats
from ppsens.inputs.space import Inputs
from ppsens.sensitivity import hidden
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Context, Problem
from ppsens.simulation.responses import ROUND_OFF
from ppsens.studies.indices.compute import Analysis, Found, Runner, Sample, measure_each
from ppsens.studies.indices.settings import Settings

# So that half of the sample can still be regressed on the inputs, with runs to spare.
_RUNS_PER_INPUT = 4
_SPARE_RUNS = 8


def analyse(
    problem: Problem,
    settings: Settings,
    context: Context,
    method: Callable[[np.ndarray, np.ndarray, np.random.Generator], Found],
    *,
    by_ranks: bool = True,
) -> Analysis[Found]:
    """`method` takes x, (inputs, runs), and one output, (runs,).

    One that goes `by_ranks` is not troubled by a heavy tail, though it is by a rare event.
    """
    from scipy.stats import rankdata

    source = settings.simulator
    restriction = settings.restriction
    if isinstance(source, Given):
        inputs = dict(zip(source.inputs, source.x, strict=True))
        sample = Sample(source.outputs, source.y, ROUND_OFF * abs(source.y), source)
    else:
        inputs = _draw(problem, settings.runs)
        sample = Runner(source, tuple(inputs), context, restriction)(inputs)
    x = np.array(list(inputs.values()))
    n = x.shape[1]
    least = _RUNS_PER_INPUT * len(x) + _SPARE_RUNS
    if n < least:
        rule = f"{len(x)} inputs need at least {least} runs"
        raise refuse("study", rule, got=n, fix="Use more runs, or fewer inputs.")

    designed = not isinstance(source, Given) and problem.space.draws is None
    order, time = (np.arange(n), 1.0) if designed else repeats.chain(x)
    stride = min(math.ceil(time), n // least)
    rows = order[::stride]
    if restriction:
        kept = restriction.holds(sample.y)[rows]
        rows = rows[kept]
        restriction.require(len(rows), len(kept), least)
        sample = sample.among(restriction, kept)
    x = x[:, rows]

    def measure(y: np.ndarray, whole: np.ndarray) -> Found:
        return method(x[:, whole], y[:, 0], np.random.default_rng(problem.seed))

    def hiding(y: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return hidden.in_sample(x[:, whole], y[:, 0])

    used = sample.take(rows)
    if by_ranks:
        analysis = measure_each(used, list(inputs), 1, measure, n, rankdata)
    else:
        analysis = measure_each(used, list(inputs), 1, measure, n, np.ravel, hiding)
    inflation = 1.0 if designed else math.sqrt(len(rows) / repeats.without_copies(x))
    return replace(analysis, stride=stride, inflation=inflation)


def _draw(problem: Problem, runs: int) -> Inputs:
    space = problem.space
    if space.draws is not None:
        # Each at most once: repeated draws would look like a larger sample than there is.
        count = len(space.draws)
        rows = np.arange(min(runs, count)) * count // min(runs, count)
        return dict(zip(space.names, space.draws[rows].T.copy(), strict=True))
    pieces = designs.pieces(runs)
    unit = [designs.base_matrices(len(space.names), piece, problem.seed)[0] for piece in pieces]
    return space.values(np.concatenate(unit))
