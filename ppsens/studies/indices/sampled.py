"""Studies that need only a sample of inputs and outputs: a model's, or the user's own table."""

from collections.abc import Callable

import numpy as np

from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.indices import tables as indices
from ppsens.studies.indices.settings import Settings

Method = Callable[[np.ndarray, np.ndarray, np.random.Generator], indices.Measures]


def run(
    problem: Problem, settings: Settings, context: Context, method: Method, names: tuple[str, ...]
) -> Findings:
    source, space = settings.simulator, problem.space
    if isinstance(source, Given):
        factors, x = source.inputs, source.x
        sample = indices.Sample(source.outputs, source.y, 1e-14 * abs(source.y))
        account = Findings(warnings=list(source.warnings), counts={"runs": x.shape[1]})
        account.methods.append(
            f"The {x.shape[1]:,} rows of the given table were treated as a random sample."
        )
    else:
        unit = np.concatenate(
            [
                designs.base_matrices(len(space.names), piece, problem.seed)[0]
                for piece in designs.pieces(settings.runs)
            ]
        )
        # Repeated draws would look like a larger sample than there is.
        few = space.draws is not None and len(space.draws) <= settings.runs
        inputs = (
            dict(zip(space.names, space.draws.T, strict=True))
            if few and space.draws is not None
            else space.values(unit)
        )
        factors, x = list(inputs), np.array(list(inputs.values()))
        sample, account = indices.evaluate(source, inputs, context)
        account.methods.insert(
            0, f"{x.shape[1]:,} runs were sampled with SALib (Herman and Usher 2017)."
        )
    if x.shape[1] < 4 * len(x) + 8:
        rule = f"{len(x)} inputs need at least {4 * len(x) + 8} runs"
        raise refuse("study", rule, got=x.shape[1], fix="Use more runs, or fewer inputs.")

    def measure(y: np.ndarray, whole: np.ndarray) -> indices.Measures:
        return method(x[:, whole], y[:, 0], np.random.default_rng(problem.seed))

    account.include(indices.tabulate(problem.kind, factors, sample, 1, measure, names))
    return account


def over_floor(found: dict[str, Estimate], floor: float) -> indices.Measures:
    values = next(iter(found.values())).value
    return indices.Measures(
        found,
        ["cannot be told from zero (under the noise floor)" * bool(v <= floor) for v in values],
    )


FLOOR_METHOD = (
    "Intervals come from random halves of the sample, and reach further down by the value that "
    "dummy inputs get, since sampling noise alone makes a distance positive."
)
