"""What the studies that write indices.csv share: running a design, and tabulating a method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.engine.parallel import Arrays
from ppsens.inputs.space import Inputs
from ppsens.sensitivity.intervals import Estimate
from ppsens.sensitivity.sobol import MOST_DROPPED, SIGNAL_TO_NOISE
from ppsens.simulation.ledger import Ledger, digest
from ppsens.simulation.problem import Context, Findings
from ppsens.simulation.simulator import Simulator

COLUMNS = ["method", "output", "parameter", "index", "value", "low", "high", "note"]
_RUNS_PER_TASK = 4096
_MOST_SENTENCES = 8
_WIDE = 0.3  # of the largest value


class Sample(NamedTuple):
    outputs: Sequence[str]
    y: np.ndarray  # (outputs, runs)
    noise: np.ndarray


@dataclass
class Measures:
    """A method's indices for one output. The first is the one that ranks the inputs."""

    indices: dict[str, Estimate]
    notes: list[str] | None = None
    warnings: list[str] = field(default_factory=list)


def _work(simulator: Simulator, inputs: Inputs) -> Arrays:
    result = simulator(inputs)
    return digest(inputs, result, True, True) | {"noise": result["noise"]}


def evaluate(simulator: Simulator, inputs: Inputs, context: Context) -> tuple[Sample, Findings]:
    count = len(next(iter(inputs.values())))
    starts = range(0, count, _RUNS_PER_TASK)
    tasks = [{name: x[i : i + _RUNS_PER_TASK] for name, x in inputs.items()} for i in starts]
    ledger, noise = Ledger(simulator, tuple(inputs), context.rows("runs")), []
    for part in context.workers.map(partial(_work, simulator), tasks, count):
        ledger.add(part)
        noise.append(part["noise"])
    return Sample(
        simulator.names, ledger.sample["y"], np.concatenate(noise, axis=1)
    ), ledger.findings()


def tabulate(
    method: str,
    factors: Sequence[str],
    sample: Sample,
    block: int,
    measure: Callable[[np.ndarray, np.ndarray], Measures],
    names: Sequence[str],
) -> Findings:
    """Call measure(y of the complete blocks, which those are) for each output that can be measured.

    `names` are the method's indices, for the rows of an output that cannot.
    """
    found, rows = Findings(), []
    for output, values, noise in zip(*sample, strict=True):
        blocks = values.reshape(-1, block)
        whole = np.isfinite(blocks).all(axis=1)
        lost = (
            f"{(~whole).sum():,} of {len(whole):,} {'runs' if block == 1 else 'blocks of runs'} "
            "lack a value"
        )
        blank = Estimate(*np.full((3, len(factors)), np.nan))
        result = Measures(dict.fromkeys(names, blank))
        if (~whole).mean() > MOST_DROPPED:
            result.notes = [f"no index: {lost}"] * len(factors)
            found.warnings.append(
                f"{output} has no {method} indices: {lost}, and the rest would mislead. Mend "
                "those runs or narrow the ranges."
            )
        elif _constant(blocks[whole], noise.reshape(-1, block)[whole]):
            result.notes = ["no index: the output is constant, up to numerical error"] * len(
                factors
            )
            found.sentences.append(f"{output} is the same in every run, so it has no indices.")
        else:
            result = measure(blocks[whole], whole)
            found.warnings += [f"{output}: {warning}" for warning in result.warnings]
            if not whole.all():
                found.warnings.append(
                    f"{output}: {lost} and were left out, so the indices describe the rest."
                )
            found.include(_ranking(method, output, factors, result))
        for index, estimate in result.indices.items():
            notes = result.notes or [""] * len(factors)
            rows += [
                (method, output, f, index, *numbers, note)
                for f, *numbers, note in zip(factors, *estimate, notes, strict=True)
            ]
    del found.sentences[_MOST_SENTENCES:]
    found.tables["indices"] = pd.DataFrame(rows, columns=COLUMNS)
    return found


def _constant(y: np.ndarray, noise: np.ndarray) -> bool:
    unit = abs(y).max() or 1.0
    error = np.sqrt(np.mean((np.nan_to_num(noise, posinf=0) / unit) ** 2)) + 1e-15
    return bool((y / unit).std() <= SIGNAL_TO_NOISE * error)


def _ranking(method: str, output: str, factors: Sequence[str], result: Measures) -> Findings:
    index, (value, low, high) = next(iter(result.indices.items()))
    order = np.argsort(-np.nan_to_num(abs(value)), kind="stable")
    title = method if index == method else f"{method} {index}"
    ranked = words.listed(f"{factors[i]} ({value[i]:.2g})" for i in order[:3])
    found = Findings(sentences=[f"By {title}, {output} depends most on {ranked}."])
    found.headline = {
        f"{index}({output}, {factor})": x for factor, x in zip(factors, value, strict=True)
    }
    if not (high - low)[order[0]] <= 2 * _WIDE * abs(value[order[0]]):
        found.warnings.append(
            f"{output}: even the largest {title} is too uncertain to rank. Use more runs (study.n)."
        )
    return found
