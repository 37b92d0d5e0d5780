"""indices.csv, and the findings and warnings that go with it whatever the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.inputs.tables import lines_in_words
from ppsens.sensitivity.distances import Distances
from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Findings
from ppsens.simulation.wording import account
from ppsens.studies.indices.compute import Analysis, Found, Measured

COLUMNS = ["method", "output", "parameter", "index", "value", "low", "high", "note"]
MOST_SENTENCES = 8  # about outputs; the rest are left to the table
_MOST_INPUTS_NAMED = 3
_WIDE = 0.3  # half-width of the leading index's interval, as a share of that index

CONSTANT_NOTE = "no index: the output is constant, up to numerical error"
UNDER_FLOOR_NOTE = "cannot be told from zero (under the noise floor)"
FLOOR_METHOD = (
    "Intervals come from random halves of the sample, and reach further down by the value that "
    "dummy inputs get, since sampling noise alone makes a distance positive."
)


@dataclass(frozen=True)
class Reading:
    """What a method has to show for one output."""

    indices: Sequence[Estimate]  # each (factors,)
    notes: Sequence[str] = ()  # for each factor, if any has one
    warnings: Sequence[str] = ()  # each follows the output's name and a colon


def describe(
    method: str,
    names: Sequence[str],
    analysis: Analysis[Found],
    read: Callable[[Found], Reading],
) -> Findings:
    """`names` are those of the indices that `read` gives. The first ranks the factors."""
    found = _of_source(analysis)
    factors = analysis.factors
    rows = []
    for measured in analysis.measured:
        if measured.found is None:
            found.include(_without_indices(method, analysis, measured))
            lost_note = f"no index: {_lost(analysis, measured)}"
            note = lost_note if measured.incomplete else CONSTANT_NOTE
            reading = Reading([Estimate.unknown(len(factors))] * len(names), [note] * len(factors))
        else:
            reading = read(measured.found)
            found.warnings += [f"{measured.output}: {warning}" for warning in reading.warnings]
            if measured.dropped:
                found.warnings.append(
                    f"{measured.output}: {_lost(analysis, measured)} and were left out, "
                    "so the indices describe the rest."
                )
            found.include(_ranking(method, names[0], measured.output, factors, reading.indices[0]))
        notes = reading.notes or [""] * len(factors)
        for name, estimate in zip(names, reading.indices, strict=True):
            for i, factor in enumerate(factors):
                rows.append((method, measured.output, factor, name, *estimate.at(i), notes[i]))
    del found.sentences[MOST_SENTENCES:]
    found.tables["indices"] = pd.DataFrame(rows, columns=COLUMNS)
    return found


def sampling_method(analysis: Analysis) -> str:
    """For a method that needs only a sample."""
    if isinstance(analysis.source, Given):
        return f"The {analysis.blocks:,} rows of the given table were treated as a random sample."
    return f"{analysis.blocks:,} runs were sampled with SALib (Herman and Usher 2017)."


def constant_sentence(output: str) -> str:
    return f"{output} is the same in every run, so it has no indices."


def notes_where(marked: np.ndarray, note: str) -> list[str]:
    return [note if mark else "" for mark in marked]


def floor_notes(distances: Distances) -> list[str]:
    return notes_where(distances.estimate.value <= distances.noise_floor, UNDER_FLOOR_NOTE)


def _of_source(analysis: Analysis) -> Findings:
    source = analysis.source
    if not isinstance(source, Given):
        return account(source)
    found = Findings(counts={"runs": source.x.shape[1]})
    if source.skipped_lines:
        lines = lines_in_words(source.skipped_lines)
        found.warnings.append(
            f"{source.name}: {lines} lack an input and were left out. Fill them in."
        )
    return found


def _lost(analysis: Analysis, measured: Measured) -> str:
    things = "runs" if analysis.block == 1 else "blocks of runs"
    return f"{measured.dropped:,} of {analysis.blocks:,} {things} lack a value"


def _without_indices(method: str, analysis: Analysis, measured: Measured) -> Findings:
    if not measured.incomplete:
        return Findings(sentences=[constant_sentence(measured.output)])
    warning = (
        f"{measured.output} has no {method} indices: {_lost(analysis, measured)}, "
        "and the rest would mislead. Mend those runs or narrow the ranges."
    )
    return Findings(warnings=[warning])


def _ranking(
    method: str, index: str, output: str, factors: Sequence[str], estimate: Estimate
) -> Findings:
    value = estimate.value
    order = np.argsort(-np.nan_to_num(abs(value)), kind="stable")
    title = method if index == method else f"{method} {index}"
    leaders = words.listed(f"{factors[i]} ({value[i]:.2g})" for i in order[:_MOST_INPUTS_NAMED])
    found = Findings(sentences=[f"By {title}, {output} depends most on {leaders}."])
    found.headline = {f"{index}({output}, {factor})": value[i] for i, factor in enumerate(factors)}
    best = estimate.at(order[0])
    narrow = best.half_width <= _WIDE * abs(best.value)  # false of NaN too
    if not narrow:
        found.warnings.append(
            f"{output}: even the largest {title} is too uncertain to rank. Use more runs (study.n)."
        )
    return found
