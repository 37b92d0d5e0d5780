"""A table of joint draws, matched by name with a model's parameters and states."""

import json
import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs.headers import fold_name
from ppsens.inputs.source import Source
from ppsens.inputs.tables import MOST_NAMES_LISTED, Table, read_table
from ppsens.model.model import Model
from ppsens.notices import notify

#: The attribute of a calibration's tables of draws that holds its warnings.
WARNINGS = "ppsens_warnings"
_ATTRIBUTES = b"PANDAS_ATTRS"  # where pandas keeps them in a Parquet file
_OWN_FILES = ("draws.parquet", "draws_latest.parquet")
# Row names, and what samplers and a calibration write beside the model's inputs.
_BOOKKEEPING = re.compile(r"|\.?(chain|draw|iter(ation)?)|sigma_.*|.*__")
_WEIGHT = re.compile(r"\.?(log|ln|importance)?[_ .]?(weights?|wt)(__)?")
_WARM_UP = re.compile(r"(is_)?(warm_?up|burn_?in|tun(e|ing))(__)?")
_DIVERGENT = ("divergent__", "diverging")


def read_draws(source: Source, model: Model, ignored: Collection[object]) -> dict[str, np.ndarray]:
    """The values, each (draws,), of every input that the table holds and is not `ignored`."""
    table = read_table(source, "draws", model.input_names)
    columns = _match_columns(table, model.input_names, ignored)
    _check_sampler_columns(table, columns.values(), ignored)
    draws = {name: table.complete(column) for name, column in columns.items()}
    for name, values in draws.items():
        low, high = model.valid_range(name)
        outside = (values < low) | (values > high)
        fix = f"Correct the draws, or widen model.ranges.{name}."
        table.forbid(outside, columns[name], f"must be {checks.span(low, high)}", fix)
    return draws


def read_warnings(path: Path) -> tuple[str, ...]:
    """Those of the calibration that wrote a readable table of draws, wherever it has been copied.

    Version 0.1.0 kept them only in the manifest beside it.
    """
    import pyarrow
    import pyarrow.parquet

    try:
        with path.open("rb") as file:
            metadata = pyarrow.parquet.read_schema(file).metadata or {}
        warnings = json.loads(metadata.get(_ATTRIBUTES, "{}")).get(WARNINGS)
        if warnings is None and path.name in _OWN_FILES:
            manifest = json.loads(path.with_name("manifest.json").read_text("utf-8"))
            warnings = manifest["warnings"] if manifest.get("study") == "calibrate" else None
    except (pyarrow.ArrowException, OSError, ValueError, AttributeError, KeyError):
        return ()  # it is not a calibration's
    return tuple(map(str, warnings)) if isinstance(warnings, list) else ()


def _match_columns(
    table: Table, known: tuple[str, ...], ignored: Collection[object]
) -> dict[str, int]:
    """The position of each input's column. Case may differ where that leaves no doubt."""
    spellings = defaultdict(list)
    for name in known:
        spellings[fold_name(name)].append(name)

    columns: dict[str, int] = {}
    unused = []
    for position, heading in enumerate(table.header):
        # ppsens writes input.chain for a parameter called chain, beside the sampler's own column.
        if f"input.{heading}" in table.header:
            continue
        heading = heading.removeprefix("input.")
        alike = spellings[fold_name(heading)]
        if heading not in alike and len(alike) != 1:
            if not (
                _BOOKKEEPING.fullmatch(heading) or heading in ignored or position in table.chosen_by
            ):
                unused.append(heading)
            continue
        name = heading if heading in alike else alike[0]
        if name in columns:
            rule = f"columns {columns[name] + 1} and {position + 1} both give '{name}'"
            raise refuse(table.name, rule, fix="Rename or remove one.")
        if name != heading:
            notify(
                f"{table.name}: column '{heading}' gives the model's {name}. "
                f"If it is something else, add {name} to draws.ignore."
            )
        if name not in ignored:
            columns[name] = position

    if not columns:
        rule = f"{table.name} must have columns named after parameters or states"
        example = table.source.option(f"columns: {{{next(iter(unused), 1)}: {known[0]}}}")
        fix = f"The model has {', '.join(known[:MOST_NAMES_LISTED])}. Name them as in {example}."
        raise refuse("draws", rule, got=", ".join(table.header), fix=fix)
    if unused:
        notify(
            f"{table.name}: the model has no {', '.join(unused)}; left out of the draws. "
            f"To use one, rename it as in {table.source.option('columns: {OLD: NEW}')}."
        )
    return columns


def _check_sampler_columns(
    table: Table, used: Collection[int], ignored: Collection[object]
) -> None:
    """Those that say that the rows are not all draws of equal worth."""
    for column, heading in enumerate(table.header):
        if column in used or column in table.chosen_by or heading in ignored:
            continue
        name = fold_name(heading)
        if name in _DIVERGENT and (count := int(np.nansum(table.numbers(column)))):
            notify(f"{table.name}: {count:,} draws diverged, so they may not show the posterior.")
        if _WEIGHT.fullmatch(name) and len(set(table.texts(column))) > 1:
            rule = f"draws count equally, but column '{heading}' gives them weights"
            other = table.source.option(f"ignore: [{heading}]")
            fix = f"Resample the rows by weight. If it is no such weight, write {other}."
            raise refuse(table.name, rule, fix=fix)
        if _WARM_UP.fullmatch(name) and len(set(table.texts(column))) > 1:
            rule = f"column '{heading}' says that some rows are a sampler's warm-up"
            example = table.source.option(f"where: {{{heading}: false}}")
            raise refuse(table.name, rule, fix=f"Keep the others, as in {example}.")
