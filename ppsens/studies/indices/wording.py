"""indices.csv, and the findings and warnings that go with it whatever the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.inputs.asides import lines_in_words
from ppsens.sensitivity import hidden
from ppsens.sensitivity.distances import Distances
from ppsens.sensitivity.intervals import Estimate, proportion
from ppsens.sensitivity.ranking import rank, sizes
from ppsens.simulation.given import Given
from ppsens.simulation.problem import Findings
from ppsens.simulation.wording import account
from ppsens.studies.indices import claims
from ppsens.studies.indices.compute import Among, Analysis, Found, Measured

COLUMNS = ["method", "output", "parameter", "index", "value", "low", "high", "note"]
SIGNED = ("prcc",)  # methods whose first index ranks inputs by its size
MOST_SENTENCES = 8  # about outputs; the rest are left to the table
_WIDE = 0.3  # half-width of the leading index's interval, as a share of that index

CONSTANT_NOTE = "no index: the output is constant, up to numerical error"
BIAS_NOTE = "the interval leaves out the method's bias"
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
    bias: float = 0.0  # that the first index may have, beyond its interval
    bounds: tuple[float, float] = (-np.inf, np.inf)  # that no limit may pass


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
            notes = [_why_none(analysis, measured)] * len(factors)
            reading = Reading([Estimate.unknown(len(factors))] * len(names), notes)
        else:
            reading = _supported(analysis, measured, read(measured.found))
            found.include(_of_output(method, names[0], analysis, measured, reading))
        notes = list(reading.notes or [""] * len(factors))
        for name, estimate in zip(names, reading.indices, strict=True):
            for i, factor in enumerate(factors):
                rows.append((method, measured.output, factor, name, *estimate.at(i), notes[i]))
    del found.sentences[MOST_SENTENCES:]
    if analysis.part:
        found.sentences.insert(0, _among(analysis.part))
        found.counts["given"] = analysis.part.kept
    found.tables["indices"] = pd.DataFrame(rows, columns=COLUMNS)
    return found


def sampling_method(analysis: Analysis) -> str:
    """For a method that needs only a sample."""
    said = f"{analysis.n:,} runs were sampled with SALib (Herman and Usher 2017)."
    if isinstance(analysis.source, Given):
        said = f"The {analysis.n:,} rows of the given table were treated as a random sample."
    if analysis.inflation > 1:
        said += f" Some rows are copies, so intervals are {analysis.inflation:.2g} times as wide."
    return said


def notes_where(marked: np.ndarray, note: str) -> list[str]:
    return [note if mark else "" for mark in marked]


def floor_notes(distances: Distances) -> list[str]:
    return notes_where(distances.estimate.value <= distances.noise_floor, UNDER_FLOOR_NOTE)


def _among(part: Among) -> str:
    share = words.chance(*map(float, proportion(part.kept, part.total)))
    return f"These indices are among the runs in which {part.name} is not 0: {share} of all."


def _of_source(analysis: Analysis) -> Findings:
    source = analysis.source
    found = Findings(counts={"runs": analysis.n}) if isinstance(source, Given) else account(source)
    if analysis.stride > 1:
        found.warnings.append(
            "Successive rows are alike, as in a Markov chain or a structured design, so only one "
            f"in {analysis.stride} was used. More rows would narrow the intervals."
        )
    if isinstance(source, Given) and source.skipped_lines:
        lines = lines_in_words(source.skipped_lines)
        found.warnings.append(
            f"{source.name}: {lines} lack an input and were left out. Fill them in."
        )
    return found


def _lost(analysis: Analysis, measured: Measured) -> str:
    things = "runs" if analysis.block == 1 else "blocks of runs"
    return f"{measured.dropped:,} of {analysis.blocks:,} {things} lack a value"


def _size_key(analysis: Analysis) -> str:
    return "a table" if isinstance(analysis.source, Given) else "study.n"


def _why_none(analysis: Analysis, measured: Measured) -> str:
    if measured.tail:
        return claims.few_runs_note(measured.tail, analysis.n)
    return f"no index: {_lost(analysis, measured)}" if measured.incomplete else CONSTANT_NOTE


def _without_indices(method: str, analysis: Analysis, measured: Measured) -> Findings:
    if measured.tail:
        return Findings(warnings=[_few_runs(analysis, measured)])
    if not measured.incomplete:
        return Findings(sentences=[claims.constant(measured.output, analysis.blocks)])
    warning = (
        f"{measured.output} has no {method} indices: {_lost(analysis, measured)}, "
        "and the rest would mislead. Mend those runs, narrow the ranges, or use study.given."
    )
    return Findings(warnings=[warning])


def _few_runs(analysis: Analysis, measured: Measured) -> str:
    assert measured.tail
    return claims.few_runs_warning(
        measured.output, analysis.factors, measured.tail, analysis.n, _size_key(analysis)
    )


def _supported(analysis: Analysis, measured: Measured, reading: Reading) -> Reading:
    """With intervals only as the runs bear them out."""
    tail = measured.tail
    estimates = [own.stretched(analysis.inflation) for own in reading.indices]
    if measured.hidden is not None:
        estimates = [hidden.allowing(own, measured.hidden) for own in estimates]
    estimates = [own.within(*reading.bounds) for own in estimates]
    if tail is None or tail.bears_interval:
        return replace(reading, indices=estimates)
    estimates = [own.borne_by(tail) for own in estimates]
    notes = [claims.few_runs_note(tail, analysis.n)] * len(analysis.factors)
    return replace(reading, indices=estimates, notes=notes)


def _of_output(
    method: str, index: str, analysis: Analysis, measured: Measured, reading: Reading
) -> Findings:
    output = measured.output
    factors = analysis.factors
    estimate = reading.indices[0]
    found = Findings(warnings=[f"{output}: {warning}" for warning in reading.warnings])
    if measured.dropped:
        found.warnings.append(
            f"{output}: {_lost(analysis, measured)} and were left out, "
            "so the indices describe the rest."
        )
    if np.isnan(estimate.value).all():
        return found
    found.headline = {
        f"{index}({output}, {factor})": value
        for factor, value in zip(factors, estimate.value, strict=True)
    }
    if measured.tail and not measured.tail.bears_interval:
        found.warnings.append(_few_runs(analysis, measured))
        return found
    unmeasured = [factors[i] for i in np.flatnonzero(np.isnan(estimate.value)).tolist()]
    if unmeasured:
        found.warnings.append(
            f"{output}: the runs give no {index} for {words.listed(unmeasured)}, which may "
            "matter most, so the inputs are not ranked. Use another method, such as first_order."
        )
        return found

    title = method if index == method else f"{method} {index}"
    size = sizes(estimate) if method in SIGNED else estimate
    ranking = rank(size, bias=reading.bias)
    found.sentences.append(
        f"By {title}, {claims.dependence(output, factors, estimate.value, ranking)}."
    )
    best = size.at(int(np.nanargmax(size.value)))
    if ranking.leader is None and not best.half_width <= _WIDE * best.value:
        found.warnings.append(
            f"{output}: even the largest {title} is too uncertain to rank. Use more runs (study.n)."
        )
    return found
