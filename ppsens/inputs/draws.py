"""A table of joint draws, matched by name with a model's parameters and states."""

import json
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs.headers import fold_name
from ppsens.inputs.tables import MOST_NAMES_LISTED, Table, read_table
from ppsens.model.model import Model
from ppsens.notices import notify

#: The attribute of a calibration's tables of draws that holds its warnings.
WARNINGS = "ppsens_warnings"
_ATTRIBUTES = b"PANDAS_ATTRS"  # where pandas keeps them in a Parquet file
_OWN_FILES = ("draws.parquet", "draws_latest.parquet")


def read_draws(source: object, model: Model, ignored: Collection[object]) -> dict[str, np.ndarray]:
    """The values, each (draws,), of every input that the table holds and is not `ignored`."""
    table = read_table(source, "draws", model.input_names)
    columns = _match_columns(table, model.input_names, ignored)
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
        alike = spellings[fold_name(heading)]
        if heading not in alike and len(alike) != 1:
            if not _is_bookkeeping(heading):
                unused.append(heading)
            continue
        name = heading if heading in alike else alike[0]
        if name in columns:
            rule = f"columns {columns[name] + 1} and {position + 1} both give '{name}'"
            raise refuse(table.name, rule, fix="Rename or remove one.")
        if name not in ignored:
            columns[name] = position

    if not columns:
        rule = f"{table.name} must have columns named after parameters or states"
        fix = f"The model has {', '.join(known[:MOST_NAMES_LISTED])}."
        raise refuse("draws", rule, got=", ".join(table.header), fix=fix)
    if unused:
        notify(f"{table.name}: the model has no {', '.join(unused)}; left out of the draws.")
    return columns


def _is_bookkeeping(heading: str) -> bool:
    """Row names, and what a calibration writes beside the model's inputs."""
    return heading in ("", "chain", "draw") or heading.startswith("sigma_")
