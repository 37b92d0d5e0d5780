"""Methods that need only a sample of inputs and outputs: a model's, or the user's own table."""

from collections.abc import Callable

import numpy as np

from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.inputs.space import Inputs
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Context, Problem
from ppsens.simulation.responses import ROUND_OFF
from ppsens.studies.indices.compute import Analysis, Found, Sample, measure_each, simulate
from ppsens.studies.indices.settings import Settings

# So that half of the sample can still be regressed on the inputs, with runs to spare.
_RUNS_PER_INPUT = 4
_SPARE_RUNS = 8


def analyse(
    problem: Problem,
    settings: Settings,
    context: Context,
    method: Callable[[np.ndarray, np.ndarray, np.random.Generator], Found],
) -> Analysis[Found]:
    """`method` takes x, (inputs, runs), and one output, (runs,)."""
    source = settings.simulator
    if isinstance(source, Given):
        inputs = dict(zip(source.inputs, source.x, strict=True))
        sample = Sample(source.outputs, source.y, ROUND_OFF * abs(source.y), source)
    else:
        inputs = _draw(problem, settings.runs)
        sample = simulate(source, inputs, context)
    x = np.array(list(inputs.values()))
    _require_runs(*x.shape)

    def measure(y: np.ndarray, whole: np.ndarray) -> Found:
        return method(x[:, whole], y[:, 0], np.random.default_rng(problem.seed))

    return measure_each(sample, list(inputs), 1, measure)


def _draw(problem: Problem, runs: int) -> Inputs:
    space = problem.space
    if space.draws is not None and len(space.draws) <= runs:
        # Repeated draws would look like a larger sample than there is.
        return dict(zip(space.names, space.draws.T, strict=True))
    pieces = designs.pieces(runs)
    unit = [designs.base_matrices(len(space.names), piece, problem.seed)[0] for piece in pieces]
    return space.values(np.concatenate(unit))


def _require_runs(inputs: int, runs: int) -> None:
    least = _RUNS_PER_INPUT * inputs + _SPARE_RUNS
    if runs < least:
        rule = f"{inputs} inputs need at least {least} runs"
        raise refuse("study", rule, got=runs, fix="Use more runs, or fewer inputs.")
